puts([len(""), len("é"), len([1, 2])]); // expect: [0, 2, 2]
len(1); // error: `len` needs a string or a list, not an integer
