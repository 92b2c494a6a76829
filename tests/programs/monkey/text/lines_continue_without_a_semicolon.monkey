let double = fn(x) { x * 2 };
let a = double
(4)
let b = [1, 2]
[1]
let c = 10
- 3
let d = 10;
-3
puts([a, b, c, d]) // expect: [8, 2, 7, 10]
