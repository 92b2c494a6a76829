//! The built-ins of NumbLang and Monkey: how each is called, what it does, and what stands behind it.
//!
//! One that is a Rust function comes from its row in the runtime's table of primitives. The tables here hold those that
//! a prelude defines.

use std::sync::LazyLock;

use super::Dialect;
use crate::ir::Prim;
use crate::runtime::prim::Role;
use crate::runtime::prim::Topic::{self, *};

#[derive(Clone, Copy)]
pub struct Builtin {
    text: Text,
    pub topic: Topic,
    pub meaning: Meaning,
}

/// Where its name, usage and help come from. Every run looks names up, and few need the rest, so that is made on demand.
#[derive(Clone, Copy)]
enum Text {
    /// The usage starts with the name.
    Written { usage: &'static str, help: &'static str },
    /// A row for each of its forms, fewest operands first.
    Rows(&'static [Prim]),
}

#[derive(Clone, Copy)]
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
        match self.text {
            Text::Written { usage, .. } => usage.split_once('(').map_or(usage, |(name, _)| name),
            Text::Rows(prims) => prims[0].blamed_name(),
        }
    }

    fn is_named(&self, name: &str) -> bool {
        match self.text {
            Text::Written { usage, .. } => {
                usage.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
            }
            Text::Rows(_) => self.name() == name,
        }
    }

    /// Such as `split(s, [separator])`.
    pub fn usage(&self) -> String {
        let prims = match self.text {
            Text::Written { usage, .. } => return usage.to_owned(),
            Text::Rows(prims) => prims,
        };
        let longest = prims[prims.len() - 1];
        let parameters = longest.row().parameters.iter().enumerate().map(|(index, parameter)| {
            let is_optional = index >= prims[0].arity();
            if is_optional { format!("[{}]", parameter.name) } else { parameter.name.to_owned() }
        });
        format!("{}({})", self.name(), parameters.collect::<Vec<_>>().join(", "))
    }

    pub fn help(&self) -> String {
        match self.text {
            Text::Written { help, .. } => help.to_owned(),
            Text::Rows(prims) => prims.iter().map(|prim| prim.row().help).collect::<Vec<_>>().join(" "),
        }
    }
}

pub fn all(dialect: Dialect) -> &'static [Builtin] {
    match dialect {
        Dialect::Numb => &NUMB,
        Dialect::Monkey => MONKEY,
    }
}

/// In the order in which help lists them.
pub fn by_topic(dialect: Dialect) -> Vec<&'static Builtin> {
    let mut builtins: Vec<&Builtin> = all(dialect).iter().collect();
    builtins.sort_by_key(|builtin| (builtin.topic as u8, builtin.name()));
    builtins
}

pub fn find(dialect: Dialect, name: &str) -> Option<&'static Builtin> {
    all(dialect).iter().find(|builtin| builtin.is_named(name))
}

/// Whether reading a variable of this name that is not set yields the built-in.
///
/// That holds only for the built-ins of the first release. Otherwise each new one would turn some script's error
/// `not defined yet` into a function. So this list never grows.
pub fn stands_in_for_unset_variable(dialect: Dialect, name: &str) -> bool {
    const FIRST_RELEASE: &str = "\
        abs append_file args assert atan2 ceil chars chr clock contains copy cos ends_with env eprint exit exp \
        file_exists fill filter find float floor insert int items join keys len lines log lower map max min ord \
        parse_json pi pop pow print push random random_seed range read_file read_line reduce remove repeat replace \
        reverse round same sin slice sort split sqrt starts_with str sum tan time to_json trim type upper values \
        wrapping_add wrapping_mul write write_file";
    dialect == Dialect::Monkey || FIRST_RELEASE.split(' ').any(|first| first == name)
}

static NUMB: LazyLock<Vec<Builtin>> = LazyLock::new(|| {
    let have_one_role = |a: &Prim, b: &Prim| a.row().role == b.row().role;
    let mut all: Vec<Builtin> = Prim::ALL.chunk_by(have_one_role).filter_map(from_rows).collect();
    all.extend(FROM_PRELUDE);
    all
});

/// The built-in whose forms these primitives are, if they are any.
fn from_rows(prims: &'static [Prim]) -> Option<Builtin> {
    let Role::Builtin(_, topic) = prims[0].row().role else { return None };
    let forms: Vec<Form> = prims.iter().copied().map(Form::Prim).collect();
    // The table is made once, and lasts as long as the process.
    Some(Builtin { text: Text::Rows(prims), topic, meaning: Meaning::Forms(forms.leak()) })
}

const fn row(topic: Topic, usage: &'static str, meaning: Meaning, help: &'static str) -> Builtin {
    Builtin { text: Text::Written { usage, help }, topic, meaning }
}

const fn variadic(least: u32, all: &'static str, unrolled: Unrolled) -> Meaning {
    Meaning::Variadic { least, all, unrolled }
}

use Form::{Prelude, Prim as Primitive};
use Meaning::Forms;

#[rustfmt::skip]
const FROM_PRELUDE: &[Builtin] = &[
    row(AnyValue, "same(a, b)", Forms(&[Prelude("same")]),
        "Whether two lists or dicts are one object. For other values, `a == b`."),
    row(AnyValue, "assert(ok, [message])", Forms(&[Prelude("assert"), Prelude("assert_with")]),
        "Raises `assertion failed`, followed by the message, if `ok` is falsy."),

    row(Numbers, "min(a, b, ...)", variadic(1, "min_all", Unrolled::Fold { single: Prelude("min_of"), pair: Prelude("lesser") }),
        "The first least of the values, or of one list that is not empty. It is `nan` if any is."),
    row(Numbers, "max(a, b, ...)", variadic(1, "max_all", Unrolled::Fold { single: Prelude("max_of"), pair: Prelude("greater") }),
        "The first greatest of the values, or of one list that is not empty. It is `nan` if any is."),
    row(Numbers, "pi", Meaning::Constant(std::f64::consts::PI),
        "The ratio of a circle's circumference to its diameter."),

    row(Lists, "range([from], to, [step])", Forms(&[Prelude("range_to"), Prelude("range_between"), Primitive(Prim::Range)]),
        "A list of the integers from `from` (0) up or down to `to`, which is left out."),
    row(Lists, "first(xs)", Forms(&[Prelude("first")]),
        "The first element of a list, a tuple or a string. An empty one is `out of range`."),
    row(Lists, "last(xs)", Forms(&[Prelude("last")]),
        "The last element of a list, a tuple or a string. An empty one is `out of range`."),
    row(Lists, "slice(xs, from, [to])", Forms(&[Prelude("slice_from"), Primitive(Prim::Slice)]),
        "The part of a list or a string from `from` up to `to`. A negative bound counts from the end, and one outside is moved in."),
    row(Lists, "sort(xs, [key])", Forms(&[Prelude("sort"), Prelude("sort_by")]),
        "A new list in rising order, of the elements or of `key(x)`, with `nan` last. Equal ones keep their order, and `key` is called once for each."),
    row(Lists, "map(xs, f)", Forms(&[Prelude("map")]),
        "A new list of each `f(x)`. For an iterator, an iterator of them."),
    row(Lists, "filter(xs, f)", Forms(&[Prelude("filter")]),
        "A new list of each `x` for which `f(x)` is truthy. For an iterator, an iterator of them."),
    row(Lists, "reduce(xs, start, f)", Forms(&[Prelude("reduce")]),
        "`f(f(start, xs[0]), xs[1])` and so on."),
    row(Lists, "sum(xs)", Forms(&[Prelude("sum")]),
        "The sum of the elements, which is 0 for none."),
    row(Lists, "list(v)", Forms(&[Prelude("list")]),
        "A new list of what `for` finds in `v`."),
    row(Lists, "tuple(v)", Forms(&[Prelude("tuple")]),
        "A tuple of what `for` finds in `v`."),
    row(Lists, "get(v, key, [default])", Forms(&[Prelude("get_or_null"), Prelude("get_or")]),
        "`v[key]` of a list, a tuple, a string or a dict, or `default` (`null`) if it has no such index or key."),
    row(Lists, "extend(xs, more)", Forms(&[Prelude("extend")]),
        "Adds the elements of a sequence to a list or a set, or the entries of a dict to a dict."),

    row(Sequences, "any(xs, f)", Forms(&[Prelude("any")]),
        "Whether `f(x)` is truthy for some `x`. It stops at the first such."),
    row(Sequences, "all(xs, f)", Forms(&[Prelude("all")]),
        "Whether `f(x)` is truthy for every `x`. It stops at the first for which it is not."),
    row(Sequences, "count(xs, f)", Forms(&[Prelude("count")]),
        "For how many `x` `f(x)` is truthy."),
    row(Sequences, "min_by(xs, key)", Forms(&[Prelude("min_by")]),
        "The first element with the least `key(x)`. There must be one."),
    row(Sequences, "max_by(xs, key)", Forms(&[Prelude("max_by")]),
        "The first element with the greatest `key(x)`. There must be one."),
    row(Sequences, "flat_map(xs, f)", Forms(&[Prelude("flat_map")]),
        "The elements of each sequence `f(x)`, in turn."),
    row(Sequences, "take(xs, n)", Forms(&[Prelude("take")]),
        "The first `n` elements, or all if there are fewer."),
    row(Sequences, "chunks(xs, n)", Forms(&[Prelude("chunks")]),
        "The elements in lists of `n`. The last list may be shorter."),
    row(Sequences, "zip(xs, ys)", Forms(&[Prelude("zip")]),
        "A list of the tuples `(x, y)`, to the end of the shorter sequence."),
    row(Sequences, "unique(xs)", Forms(&[Prelude("unique")]),
        "A list of the elements, which must be keys, without repeats."),
    row(Sequences, "group_by(xs, key)", Forms(&[Prelude("group_by")]),
        "A dict from each `key(x)` to the list of the elements that have it."),
    row(Sequences, "counts(xs)", Forms(&[Prelude("counts")]),
        "A dict from each element to how often it occurs."),

    row(Sets, "set([xs])", Forms(&[Primitive(Prim::NewSet), Prelude("set_of")]),
        "A new set, empty or of the elements of a sequence."),

    row(Dicts, "dict(pairs)", Forms(&[Prelude("dict")]),
        "A new dict from a sequence of `(key, value)` tuples or lists. A later key wins."),    row(Lists, "next(it, [default])", Forms(&[Prelude("next"), Prelude("next_or")]),
        "The next value of an iterator. At its end, `default` or `null`."),

    row(Dicts, "items(d)", Forms(&[Prelude("items")]),
        "A new list of the `[key, value]` pairs."),

    row(InputAndOutput, "print(v, ...)", variadic(0, "print_all", Unrolled::Print),
        "Writes the values with spaces between them and a line end after."),
    row(InputAndOutput, "write(v, ...)", variadic(0, "write_all", Unrolled::Each(Primitive(Prim::Write))),
        "Writes the values and nothing else."),
    row(InputAndOutput, "eprint(v, ...)", variadic(0, "eprint_all", Unrolled::No),
        "As `print`, to standard error."),
    row(InputAndOutput, "read_line()", Forms(&[Prelude("read_line")]),
        "The next line of standard input, without its end, or `null` if there is none."),
    row(InputAndOutput, "lines([path])", Forms(&[Prelude("input_lines"), Prelude("file_lines")]),
        "The lines of the file or of standard input, without their ends. A `for` over it reads one at a time."),
    row(InputAndOutput, "read_file([path])", Forms(&[Prelude("read_input"), Prelude("read_file")]),
        "All the text of the file or of standard input."),

    row(Process, "exit([status])", Forms(&[Prelude("exit_normally"), Primitive(Prim::Exit)]),
        "Ends the program, with 0 by default. No `try` stops it."),
];

#[rustfmt::skip]
const MONKEY: &[Builtin] = &[
    row(InputAndOutput, "puts(v, ...)", variadic(0, "monkey_puts_all", Unrolled::Each(Prelude("monkey_puts"))),
        "Writes each value on a line."),
    row(AnyValue, "len(v)", Forms(&[Prelude("monkey_len")]), "The number of bytes of a string, or of elements of a list."),
    row(Lists, "first(xs)", Forms(&[Prelude("monkey_first")]), "The first element, or null."),
    row(Lists, "last(xs)", Forms(&[Prelude("monkey_last")]), "The last element, or null."),
    row(Lists, "rest(xs)", Forms(&[Prelude("monkey_rest")]), "A list of all elements but the first, or null."),
    row(Lists, "push(xs, v)", Forms(&[Prelude("monkey_push")]), "A new list with v at its end."),
];

#[cfg(test)]
mod listings;
