let xs = [1];
puts("before"); // expect: before
xs[0] = 2; // error: never change
