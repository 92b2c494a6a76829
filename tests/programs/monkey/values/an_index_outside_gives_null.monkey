let xs = [1, 2];
puts([xs[0], xs[2], xs[-1], [][0], {}["k"]]); // expect: [1, null, null, null, null]
xs["0"]; // error: string
