//! The table of the names that the language and its standard library define.
//!
//! A row says how its function is called and what it can do to a program's names. Its meaning is in the prelude.

use std::f64::consts;

use super::code::Signature;
use crate::ir::Constant;
use crate::ir::entity::entity;

entity!(BuiltinId, "builtin");

pub struct Builtin {
    pub name: &'static str,
    /// The arguments, as help shows them.
    pub usage: &'static str,
    pub help: &'static str,
    pub meaning: Meaning,
}

#[derive(Clone, Copy)]
pub enum Meaning {
    Constant(Constant),
    Function(Native),
}

#[derive(Clone, Copy)]
pub struct Native {
    /// The prelude function. After the required arguments, a variadic one takes the list of the others.
    pub entry: &'static str,
    pub signature: Signature,
    pub form: Form,
    pub power: Power,
}

/// How a call is compiled, where it is known to be a call of this function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Plain,
    /// Its entry returns a boolean, which stands for 1 or 0.
    Test,
    /// This prelude function stands in for it when there are two arguments.
    Pairwise(&'static str),
    /// As `Pairwise`, and a call with more arguments is a fold.
    Arithmetic(&'static str),
    /// Each argument is put into words by itself, so that its type stays known.
    Print,
    // The others are compiled in place when their lists are literals.
    If,
    Eval,
    Loop,
    Lambda,
    Define,
    Set,
    Import,
    Func,
    Do,
    Namespace,
}

/// The most that a function can do with arguments that the compiler cannot see. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Power {
    #[default]
    Computes,
    /// It calls functions and evaluates the elements of lists.
    Calls,
    /// It runs lists as code.
    Runs,
    /// It binds the symbols that stand in lists.
    Binds,
    /// It reads code that may use any name.
    Loads,
}

const fn function(name: &'static str, entry: &'static str, required: usize) -> Row {
    let signature = Signature { required, variadic: false };
    Row { name, native: Native { entry, signature, form: Form::Plain, power: Power::Computes } }
}

const fn variadic(name: &'static str, entry: &'static str, required: usize) -> Row {
    let mut row = function(name, entry, required);
    row.native.signature.variadic = true;
    row
}

const fn constant(name: &'static str, value: Constant, help: &'static str) -> Builtin {
    Builtin { name, usage: "", help, meaning: Meaning::Constant(value) }
}

struct Row {
    name: &'static str,
    native: Native,
}

impl Row {
    const fn form(mut self, form: Form) -> Row {
        self.native.form = form;
        self
    }

    const fn power(mut self, power: Power) -> Row {
        self.native.power = power;
        self
    }

    const fn help(self, usage: &'static str, help: &'static str) -> Builtin {
        Builtin { name: self.name, usage, help, meaning: Meaning::Function(self.native) }
    }
}

pub const IMPORT: &str = "import";

#[rustfmt::skip]
const CORE: &[Builtin] = &[
    variadic("+", "add_all", 1).form(Form::Arithmetic("add")).help("x...", "The sum."),
    variadic("-", "subtract_all", 1).form(Form::Arithmetic("subtract"))
        .help("x...", "The first less the others; the negative of a lone one."),
    variadic("*", "multiply_all", 1).form(Form::Arithmetic("multiply")).help("x...", "The product."),
    variadic("/", "divide_all", 1).form(Form::Arithmetic("divide"))
        .help("x...", "The first divided by the others; integers truncate."),
    function("<", "less", 2).form(Form::Test).help("a b", "1 if a is less than b, else 0."),
    function(">", "greater", 2).form(Form::Test).help("a b", "1 if a is greater than b, else 0."),
    function("<=", "at_most", 2).form(Form::Test).help("a b", "1 if a is at most b, else 0."),
    function(">=", "at_least", 2).form(Form::Test).help("a b", "1 if a is at least b, else 0."),
    function("≤", "at_most", 2).form(Form::Test).help("a b", "The same as <=."),
    function("≥", "at_least", 2).form(Form::Test).help("a b", "The same as >=."),
    function("==", "equal", 2).form(Form::Test).help("a b", "1 if two values are equal, else 0."),
    function("!=", "unequal", 2).form(Form::Test).help("a b", "1 if two values differ, else 0."),
    variadic("list", "list_of", 0).help("v...", "The list of the arguments."),
    function("head", "head_of", 1).help("q", "A list of only the first element."),
    function("tail", "tail_of", 1).help("q", "The list without its first element."),
    variadic("join", "join_all", 0).form(Form::Pairwise("join_two")).help("q...", "The lists, one after another."),
    function("eval", "eval", 1).form(Form::Eval).power(Power::Runs).help("q", "Runs a list in the current frame."),
    function("if", "choose", 3).form(Form::If).power(Power::Runs).help("n q1 q2", "Runs q1 unless n is 0, else q2."),
    function("loop", "run_times", 2).form(Form::Loop).power(Power::Runs).help("n q", "Runs a list n times."),
    function("\\", "lambda", 2).form(Form::Lambda).power(Power::Binds)
        .help("params body", "A function; `& rest` takes the remaining arguments."),
    variadic("def", "define_all", 1).form(Form::Define).power(Power::Binds).help("{names} v...", "Sets global names."),
    variadic("=", "set_all", 1).form(Form::Set).power(Power::Binds)
        .help("{names} v...", "Sets names in the current frame."),
    variadic("print", "print_all", 0).form(Form::Print)
        .help("v...", "Writes the values on a line."),
    variadic("fprint", "print_to_file", 1).help("path v...", "Appends the values to a file."),
    variadic(IMPORT, "import_all", 0).form(Form::Import).power(Power::Loads)
        .help("path...", "Runs files; \"stdlib\" is the standard library."),
    function("error", "raise", 1).help("text", "Raises an error with this message."),
];

#[rustfmt::skip]
const LIBRARY: &[Builtin] = &[
    constant("nil", Constant::Null, "The empty list."),
    constant("true", Constant::Int(1), "1."),
    constant("false", Constant::Int(0), "0."),
    function("func", "define_function", 2).form(Form::Func).power(Power::Binds)
        .help("{name params...} body", "Defines a global function."),
    function("not", "negation", 1).form(Form::Test).help("a", "1 if a is 0, else 0."),
    function("and", "both", 2).form(Form::Test).help("a b", "1 if neither is 0, else 0."),
    function("or", "either", 2).form(Form::Test).help("a b", "0 if both are 0, else 1."),
    variadic("do", "last_argument", 0).form(Form::Do).help("v...", "The last argument."),
    function("namespace", "run_in_frame", 1).form(Form::Namespace).power(Power::Runs)
        .help("q", "Runs a list in a new frame."),
    function("len", "length_of", 1).help("q", "The number of elements."),
    function("first", "first_value", 1).power(Power::Calls).help("q", "The value of the first element."),
    function("last", "last_value", 1).power(Power::Calls).help("q", "The value of the last element."),
    function("at", "value_at", 2).power(Power::Calls).help("i q", "The value of element i, counted from 0."),
    function("iselem", "is_element", 2).power(Power::Calls).help("v q", "1 if an element's value equals v, else 0."),
    function("map", "map_values", 2).power(Power::Calls).help("f q", "The list of f applied to each element's value."),
    function("filter", "filter_values", 2).power(Power::Calls).help("f q", "The elements for whose value f is true."),
    variadic("join_eval", "run_arguments", 0).power(Power::Calls).help("v...", "Runs the list of its arguments."),
    function("unpack", "unpack", 2).power(Power::Calls).help("f q", "Runs q with f put in front."),
    function("curry", "unpack", 2).power(Power::Calls).help("f q", "The same as unpack."),
    variadic("pack", "pack", 1).power(Power::Calls).help("f v...", "Calls f with the list of the other arguments."),
    variadic("uncurry", "pack", 1).power(Power::Calls).help("f v...", "The same as pack."),
    function("abs", "magnitude", 1).help("x", "The absolute value."),
    function("square", "square", 1).help("x", "x times itself."),
    function("cube", "cube", 1).help("x", "x to the power 3."),
    function("exp", "power", 2).help("b n", "b to the power n."),
    function("fib", "fibonacci", 1).help("n", "The nth Fibonacci number."),
    function("range_sum", "sum_of_range", 2).help("lo hi", "The sum of the integers from lo to hi."),
    function("sum_square", "sum_of_squares", 2).help("lo hi", "The sum of the squares from lo to hi."),
    function("sum_cube", "sum_of_cubes", 2).help("lo hi", "The sum of the cubes from lo to hi."),
    constant("MATH_E", Constant::Float(consts::E), "e."),
    constant("MATH_PI", Constant::Float(consts::PI), "π."),
    constant("MATH_SQRT2", Constant::Float(consts::SQRT_2), "The square root of 2."),
    constant("MATH_LN2", Constant::Float(consts::LN_2), "The natural logarithm of 2."),
    constant("MATH_LN10", Constant::Float(consts::LN_10), "The natural logarithm of 10."),
    constant("MATH_LOG2", Constant::Float(consts::LOG2_E), "The logarithm of e to base 2."),
    constant("MATH_LOG10", Constant::Float(consts::LOG10_E), "The logarithm of e to base 10."),
];

impl BuiltinId {
    pub fn all() -> impl Iterator<Item = BuiltinId> {
        (0..(CORE.len() + LIBRARY.len()) as u32).map(BuiltinId)
    }

    pub fn row(self) -> &'static Builtin {
        CORE.get(self.0 as usize).unwrap_or_else(|| &LIBRARY[self.0 as usize - CORE.len()])
    }

    pub fn is_in_library(self) -> bool {
        self.0 as usize >= CORE.len()
    }

    pub fn native(self) -> Option<Native> {
        match self.row().meaning {
            Meaning::Function(native) => Some(native),
            Meaning::Constant(_) => None,
        }
    }
}
