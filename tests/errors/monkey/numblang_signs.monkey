puts(2 ** 3);
let a = [1];
puts([...a]);
a |= 1;
puts(r"x");
puts(a?.b);
