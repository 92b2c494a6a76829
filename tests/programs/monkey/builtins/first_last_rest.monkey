let xs = [1, "two", 3];
puts([first(xs), last(xs), rest(xs), rest(rest(rest(xs))), xs]); // expect: [1, 3, [two, 3], [], [1, two, 3]]
puts([first([]), last([]), rest([])]); // expect: [null, null, null]
first("text"); // error: `first` needs a list, not a string
