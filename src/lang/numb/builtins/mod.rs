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
    /// Starts with the name.
    pub usage: &'static str,
    pub help: &'static str,
    pub topic: Topic,
    pub meaning: Meaning,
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
        self.usage.split_once('(').map_or(self.usage, |(name, _)| name)
    }
}

pub fn all(dialect: Dialect) -> &'static [Builtin] {
    match dialect {
        Dialect::Numb => &NUMB,
        Dialect::Monkey => MONKEY,
    }
}

pub fn find(dialect: Dialect, name: &str) -> Option<&'static Builtin> {
    let has_name = |builtin: &&Builtin| {
        builtin.usage.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
    };
    all(dialect).iter().find(has_name)
}

static NUMB: LazyLock<Vec<Builtin>> = LazyLock::new(|| {
    let have_one_role = |a: &Prim, b: &Prim| a.row().role == b.row().role;
    let mut all: Vec<Builtin> = Prim::ALL.chunk_by(have_one_role).filter_map(from_rows).collect();
    all.extend(FROM_PRELUDE);
    all.sort_by_key(|builtin| builtin.topic as u8);
    all
});

/// The built-in whose forms these primitives are, if they are any.
fn from_rows(prims: &[Prim]) -> Option<Builtin> {
    let shortest = prims.first()?;
    let longest = prims.last()?;
    let Role::Builtin(name, topic) = shortest.row().role else { return None };
    let parameters = longest.row().parameters.iter().enumerate().map(|(index, parameter)| {
        let is_optional = index >= shortest.arity();
        if is_optional { format!("[{}]", parameter.name) } else { parameter.name.to_owned() }
    });
    let usage = format!("{name}({})", parameters.collect::<Vec<_>>().join(", "));
    let help = prims.iter().map(|prim| prim.row().help).collect::<Vec<_>>().join(" ");
    let forms: Vec<Form> = prims.iter().copied().map(Form::Prim).collect();
    // The table is made once, and lasts as long as the process.
    Some(Builtin { usage: usage.leak(), help: help.leak(), topic, meaning: Meaning::Forms(forms.leak()) })
}

const fn row(topic: Topic, usage: &'static str, meaning: Meaning, help: &'static str) -> Builtin {
    Builtin { usage, help, topic, meaning }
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
        "A new list of each `f(x)`."),
    row(Lists, "filter(xs, f)", Forms(&[Prelude("filter")]),
        "A new list of each `x` for which `f(x)` is truthy."),
    row(Lists, "reduce(xs, start, f)", Forms(&[Prelude("reduce")]),
        "`f(f(start, xs[0]), xs[1])` and so on."),
    row(Lists, "sum(xs)", Forms(&[Prelude("sum")]),
        "The sum of the elements, which is 0 for none."),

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
