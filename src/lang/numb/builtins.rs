//! The table of built-ins: how each is called, what it does, and the primitive or prelude function behind it.

use super::Dialect;
use crate::ir::Prim;

pub struct Builtin {
    /// Starts with the name.
    pub usage: &'static str,
    pub help: &'static str,
    pub meaning: Meaning,
}

pub enum Meaning {
    Constant(f64),
    /// A form for each number of arguments that it takes, fewest first.
    Forms(&'static [Form]),
    /// It takes `least` or more arguments. The prelude function `all` takes a list of them.
    Variadic {
        least: u32,
        all: &'static str,
        unrolled: Unrolled,
    },
}

#[derive(Clone, Copy)]
pub enum Form {
    Prim(Prim),
    Prelude(&'static str),
}

/// How a direct call of a variadic built-in does without the list.
#[derive(Clone, Copy)]
pub enum Unrolled {
    No,
    /// Spaces between the arguments and a line end after them.
    Print,
    /// The form is applied to each argument.
    Each(Form),
    /// `pair` combines two or more arguments, and `single` takes one alone.
    Fold {
        single: Form,
        pair: Form,
    },
}

impl Builtin {
    pub fn name(&self) -> &'static str {
        self.usage.split_once('(').map_or(self.usage, |(name, _)| name)
    }
}

pub fn all(dialect: Dialect) -> &'static [Builtin] {
    match dialect {
        Dialect::Numb => NUMB,
        Dialect::Monkey => MONKEY,
    }
}

pub fn find(dialect: Dialect, name: &str) -> Option<&'static Builtin> {
    let has_name = |builtin: &&Builtin| {
        builtin.usage.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
    };
    all(dialect).iter().find(has_name)
}

const fn forms(usage: &'static str, forms: &'static [Form], help: &'static str) -> Builtin {
    Builtin { usage, help, meaning: Meaning::Forms(forms) }
}

const fn variadic(
    usage: &'static str,
    least: u32,
    all: &'static str,
    unrolled: Unrolled,
    help: &'static str,
) -> Builtin {
    Builtin { usage, help, meaning: Meaning::Variadic { least, all, unrolled } }
}

use Form::{Prelude as Lib, Prim as P};

#[rustfmt::skip]
const NUMB: &[Builtin] = &[
    variadic("print(v, ...)", 0, "print_all", Unrolled::Print, "Writes the values with spaces between and a line end after."),
    variadic("write(v, ...)", 0, "write_all", Unrolled::Each(P(Prim::Write)), "Writes the values with nothing between or after."),
    variadic("eprint(v, ...)", 0, "eprint_all", Unrolled::No, "As print, to standard error."),

    forms("len(v)", &[P(Prim::Len)], "The number of elements, keys, code points or parameters."),
    forms("type(v)", &[P(Prim::TypeName)], "The name of the value's type."),
    forms("str(v)", &[P(Prim::ToStr)], "The text that print writes for the value."),
    forms("same(a, b)", &[P(Prim::Same)], "Identity for lists and dicts, and == for all else."),
    forms("copy(v)", &[P(Prim::Copy)], "A shallow copy."),
    forms("assert(ok, [message])", &[Lib("assert"), Lib("assert_with")], "Raises an error unless ok is truthy."),

    forms("int(v)", &[P(Prim::ToInt)], "Truncates a float, or parses a string."),
    forms("float(v)", &[P(Prim::ToFloat)], "Converts an integer, or parses a string."),
    forms("abs(x)", &[P(Prim::Abs)], "The number without its sign."),
    forms("floor(x)", &[P(Prim::Floor)], "The greatest integer that is not above x."),
    forms("ceil(x)", &[P(Prim::Ceil)], "The least integer that is not below x."),
    forms("round(x)", &[P(Prim::Round)], "The nearest integer; a half goes away from zero."),
    forms("sqrt(x)", &[P(Prim::Sqrt)], "The square root."),
    forms("sin(x)", &[P(Prim::Sin)], "The sine of an angle in radians."),
    forms("cos(x)", &[P(Prim::Cos)], "The cosine of an angle in radians."),
    forms("tan(x)", &[P(Prim::Tan)], "The tangent of an angle in radians."),
    forms("atan2(y, x)", &[P(Prim::Atan2)], "The angle of the point (x, y), in radians."),
    forms("exp(x)", &[P(Prim::Exp)], "e to the power x."),
    forms("log(x)", &[P(Prim::Log)], "The natural logarithm."),
    forms("pow(a, b)", &[P(Prim::Pow)], "a to the power b: an integer for two integers with b >= 0."),
    variadic("min(a, b, ...)", 1, "min_all", Unrolled::Fold { single: Lib("min_of"), pair: Lib("lesser") }, "The least of the values, or of one list."),
    variadic("max(a, b, ...)", 1, "max_all", Unrolled::Fold { single: Lib("max_of"), pair: Lib("greater") }, "The greatest of the values, or of one list."),
    forms("wrapping_add(a, b)", &[P(Prim::WrappingAdd)], "The sum of two integers, modulo 2^64."),
    forms("wrapping_mul(a, b)", &[P(Prim::WrappingMul)], "The product of two integers, modulo 2^64."),
    forms("random()", &[P(Prim::Random)], "A float from 0 up to, but not including, 1."),
    forms("random_seed(n)", &[P(Prim::RandomSeed)], "Makes random repeat the sequence of this integer."),
    Builtin { usage: "pi", meaning: Meaning::Constant(std::f64::consts::PI), help: "The ratio of a circle's circumference to its diameter." },

    forms("push(xs, v)", &[P(Prim::Push)], "Adds v to the end of the list."),
    forms("insert(xs, i, v)", &[P(Prim::Insert)], "Puts v into the list before index i."),
    forms("pop(xs)", &[P(Prim::Pop)], "Takes the last element out of the list and gives it."),
    forms("remove(container, i)", &[P(Prim::Remove)], "Takes an index out of a list or a key out of a dict, and gives its value."),
    forms("range([from], to, [step])", &[Lib("range_to"), Lib("range_between"), P(Prim::Range)], "The integers from `from` up to, but not including, `to`."),
    forms("fill(n, v)", &[P(Prim::Fill)], "A list of n times v."),
    forms("slice(xs, from, [to])", &[Lib("slice_from"), P(Prim::Slice)], "Part of a list or a string; a negative bound counts from the end."),
    forms("reverse(xs)", &[P(Prim::Reverse)], "A list or a string, backwards."),
    forms("sort(xs, [key])", &[Lib("sort"), Lib("sort_by")], "A new list in stable rising order, of the elements or of key(element)."),
    forms("map(xs, f)", &[Lib("map")], "A new list of f(element)."),
    forms("filter(xs, f)", &[Lib("filter")], "A new list of the elements for which f is truthy."),
    forms("reduce(xs, start, f)", &[Lib("reduce")], "Combines start with each element in turn, by f(so_far, element)."),
    forms("sum(xs)", &[Lib("sum")], "The sum of a list of numbers."),
    forms("contains(container, v)", &[P(Prim::Contains)], "Whether a list has the element, a dict the key, or a string the substring."),
    forms("find(xs, v)", &[P(Prim::Find)], "The first index of an element or a substring, or -1."),
    forms("join(xs, separator)", &[P(Prim::Join)], "The texts of the elements, with the separator between them."),

    forms("keys(d)", &[P(Prim::Keys)], "A list of the dict's keys."),
    forms("values(d)", &[P(Prim::Values)], "A list of the dict's values."),
    forms("items(d)", &[Lib("items")], "A list of the dict's [key, value] pairs."),

    forms("split(s, [separator])", &[P(Prim::SplitWhitespace), P(Prim::Split)], "The parts between separators, or between runs of white space."),
    forms("chars(s)", &[P(Prim::Chars)], "A list of the code points, as strings."),
    forms("trim(s)", &[P(Prim::Trim)], "The string without white space at its ends."),
    forms("upper(s)", &[P(Prim::Upper)], "The string in upper case."),
    forms("lower(s)", &[P(Prim::Lower)], "The string in lower case."),
    forms("replace(s, old, new)", &[P(Prim::Replace)], "The string with every old replaced by new."),
    forms("starts_with(s, prefix)", &[P(Prim::StartsWith)], "Whether the string starts with the prefix."),
    forms("ends_with(s, suffix)", &[P(Prim::EndsWith)], "Whether the string ends with the suffix."),
    forms("repeat(s, n)", &[P(Prim::Repeat)], "The string, n times over."),
    forms("ord(s)", &[P(Prim::Ord)], "The code point of a string of one character."),
    forms("chr(n)", &[P(Prim::Chr)], "The string of one code point."),

    forms("parse_json(text)", &[P(Prim::ParseJson)], "The value that a JSON text stands for."),
    forms("to_json(v)", &[P(Prim::ToJson)], "The value as compact JSON."),

    forms("read_line()", &[Lib("read_line")], "The next line of standard input, or null at its end."),
    forms("lines([path])", &[Lib("input_lines"), Lib("file_lines")], "The lines of a file or of standard input; a for loop streams them."),
    forms("read_file([path])", &[Lib("read_input"), Lib("read_file")], "All the text of a file or of standard input."),
    forms("write_file(path, text)", &[P(Prim::WriteFile)], "Makes the text all that the file holds."),
    forms("append_file(path, text)", &[P(Prim::AppendFile)], "Adds the text to the end of the file."),
    forms("file_exists(path)", &[P(Prim::FileExists)], "Whether there is a file or a folder at the path."),

    forms("args()", &[P(Prim::Args)], "The command line's arguments after the script."),
    forms("env(name)", &[P(Prim::Env)], "An environment variable, or null."),
    forms("exit([status])", &[Lib("exit_normally"), P(Prim::Exit)], "Ends the program."),
    forms("clock()", &[P(Prim::Clock)], "Seconds on a clock that never goes back."),
    forms("time()", &[P(Prim::Time)], "Seconds since the start of 1970."),
];

#[rustfmt::skip]
const MONKEY: &[Builtin] = &[
    variadic("puts(v, ...)", 0, "monkey_puts_all", Unrolled::Each(Lib("monkey_puts")), "Writes each value on a line."),
    forms("len(v)", &[Lib("monkey_len")], "The number of bytes of a string, or of elements of a list."),
    forms("first(xs)", &[Lib("monkey_first")], "The first element, or null."),
    forms("last(xs)", &[Lib("monkey_last")], "The last element, or null."),
    forms("rest(xs)", &[Lib("monkey_rest")], "A list of all elements but the first, or null."),
    forms("push(xs, v)", &[Lib("monkey_push")], "A new list with v at its end."),
];
