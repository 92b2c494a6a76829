let h = {"a": 1};
h["a"] = 2;
