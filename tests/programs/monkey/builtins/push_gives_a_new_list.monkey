let base = push([1], 2);
let a = push(base, 3);
let b = push(base, "b");
puts([base, a, b, push(rest(a), 4), push(a, 5), rest(a) == [2, 3]]); // expect: [[1, 2], [1, 2, 3], [1, 2, b], [2, 3, 4], [1, 2, 3, 5], true]
