let unless = macro(condition, body) { quote(if (!(unquote(condition))) { unquote(body) }) };
unless(false, puts("no"));
