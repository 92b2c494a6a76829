puts([1, "a", ["b"]], {"k": "v", 1: true}, fn() {});
// expect: [1, a, [b]]
// expect: {k: v, 1: true}
// expect: <function>
puts(puts()); // expect: null
