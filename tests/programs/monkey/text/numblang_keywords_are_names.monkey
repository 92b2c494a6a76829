let while = 1; let for = 2; let in = 3; let null = 4; let try = 5; let import = 6; let macro = 7;
puts(while + for + in + null + try + import + macro); // expect: 28
