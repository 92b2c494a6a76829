let n = 0;
while (n < 3) { puts(n) }
