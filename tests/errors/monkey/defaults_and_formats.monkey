let f = fn(a, b = 1) { a };
puts(f"{1:x}");
