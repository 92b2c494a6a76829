// flags: --echo
let greeting = "hello";
[greeting, 1]; // expect: [hello, 1]
if (false) { 1 };
