let size = fn(n) { if (n <= 1 || n >= 100) { "edge" } else if (n % 2 == 0 && n != 4) { "even" } else { "other" } };
puts([size(1), size(100), size(2), size(4)]); // expect: [edge, edge, even, other]
