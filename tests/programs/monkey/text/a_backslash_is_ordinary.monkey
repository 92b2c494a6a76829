puts("a\nb", "ends in \", len("\t"));
// expect: a\nb
// expect: ends in \
// expect: 2
