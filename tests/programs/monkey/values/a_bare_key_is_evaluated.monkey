let k = "colour";
puts({k: 1, true: 2}); // expect: {colour: 1, true: 2}
