// stress: no
let upto = fn(i, n, out) { if (i == n) { out } else { upto(i + 1, n, push(out, i)) } };
let total = fn(xs, sum) { if (len(xs) == 0) { sum } else { total(rest(xs), sum + first(xs)) } };
puts(total(upto(0, 300000, []), 0)); // expect: 44999850000
