let apply = fn(f) { f([1, 2]) };
puts(apply(fn(xs) { len(xs) })); // expect: 2
let len = fn(xs) { "hidden" };

let outer = fn(k) {
  puts(apply(fn(xs) { helper(xs) })); // error: `helper` is not defined yet
  let helper = fn(xs) { k[0] + xs[0] };
};
outer([3]);
