let map = fn(xs, f) {
  let step = fn(xs, done) {
    if (len(xs) == 0) { done } else { step(rest(xs), push(done, f(first(xs)))) }
  };
  step(xs, []);
};
let adder = fn(a) { fn(b) { a + b } };
puts(map([1, 2], adder(10)), map([[1], "ab"], len));
// expect: [11, 12]
// expect: [1, 2]
