//! The table of primitives: every operation on values that the IR can name.
//!
//! A primitive has one generic meaning, implemented once in the runtime for operands of any type. The interpreter
//! calls it. Compiled code inlines the common cases, and calls it for the rest and to raise its errors. All have one
//! signature, `extern "C" fn(context, tag, payload, tag, payload, ..) -> Value`, and give `Value::ERROR` to raise.
//!
//! A row tells the compiler all it may assume, so a row that promises too much is a miscompilation. It ends with the
//! path, from the runtime's root, of the ordinary Rust function that does the work, as [`crate::runtime::operations`] describes.
//! After that it may name one of the [`shortcuts`].

mod entry;
mod shortcuts;

pub use entry::numb_remember;

use crate::runtime::abi::value::{Tags, Value};
use crate::runtime::context::Context;

/// What inference may assume about a primitive's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    /// Null, a boolean, a number or a string, as listed. It keeps and changes none of its operands.
    Plain(Tags),
    /// A new list of strings. It keeps and changes none of its operands.
    Strings,
    /// Inference has a rule for this primitive by name.
    ByRule,
    /// Anything, and it may keep or change its operands: what they reach is no longer typed.
    Anything,
    /// It always raises, and keeps none of its operands.
    Never,
}

/// What a primitive does besides giving its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effects(u8);

impl Effects {
    pub const NONE: Effects = Effects(0);
    pub const FAILS: Effects = Effects(1);
    /// It may collect before it returns, and so may also fail, with `out of memory`.
    pub const ALLOCATES: Effects = Effects(2 | 1);
    /// Its result depends on what lists and dicts hold.
    pub const READS: Effects = Effects(4);
    /// It changes the list or dict that is its first operand, or with `Returns::Anything` any that it can reach.
    pub const WRITES: Effects = Effects(8);
    /// It reads or changes the world, or state in the context.
    pub const EXTERNAL: Effects = Effects(16);

    pub const fn has(self, other: Effects) -> bool {
        self.0 & other.0 == other.0
    }
}

const NULL: Returns = Returns::Plain(Tags::NULL);
const BOOL: Returns = Returns::Plain(Tags::BOOL);
const INT: Returns = Returns::Plain(Tags::INT);
const FLOAT: Returns = Returns::Plain(Tags::FLOAT);
const NUMBER: Returns = Returns::Plain(Tags::NUMBER);
const STR: Returns = Returns::Plain(Tags::STR);
const STR_OR_NULL: Returns = Returns::Plain(Tags::STR.or(Tags::NULL));
const SCALAR: Returns = Returns::Plain(Tags::NULL.or(Tags::BOOL).or(Tags::NUMBER).or(Tags::STR));
const STRINGS: Returns = Returns::Strings;
const RULE: Returns = Returns::ByRule;
const ANYTHING: Returns = Returns::Anything;
const NEVER: Returns = Returns::Never;

macro_rules! primitives {
    ($(
        $(#[$doc:meta])*
        $name:ident($($operand:ident),*) -> $returns:expr, [$($effect:ident)*]
            = $($function:ident)::+ $(, after $shortcut:ident)?;
    )*) => {
        mod entries {
            use crate::runtime::prim::entry::entry;
            $(entry!($name, ($($function)::+, [$($shortcut)?]), [$($operand)*]);)*
        }

        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Prim {
            $($(#[$doc])* $name,)*
        }

        impl Prim {
            pub const ALL: &[Prim] = &[$(Prim::$name),*];

            pub const fn name(self) -> &'static str {
                match self {
                    $(Prim::$name => stringify!($name),)*
                }
            }

            pub const fn arity(self) -> usize {
                match self {
                    $(Prim::$name => <[&str]>::len(&[$(stringify!($operand)),*]),)*
                }
            }

            pub const fn returns(self) -> Returns {
                match self {
                    $(Prim::$name => $returns,)*
                }
            }

            pub const fn effects(self) -> Effects {
                match self {
                    $(Prim::$name => Effects(Effects::NONE.0 $(| Effects::$effect.0)*),)*
                }
            }

            /// The name of its `extern "C"` function in the runtime archive.
            pub const fn symbol(self) -> &'static str {
                match self {
                    $(Prim::$name => concat!("numb_prim_", stringify!($name)),)*
                }
            }

            /// The address of that function. An executable that asked for this would link every primitive.
            pub fn address(self) -> *const u8 {
                match self {
                    $(Prim::$name => entries::$name::on_words as *const u8,)*
                }
            }

            /// Calls that function with as many operands as it takes, while no machine code is running.
            #[inline]
            pub fn call(self, cx: &mut Context, operands: &[Value]) -> Value {
                const FUNCTIONS: &[fn(&mut Context, &[Value]) -> Value] = &[$(entries::$name::on_values),*];
                cx.heap.engine.leave_machine_code();
                FUNCTIONS[self as usize](cx, operands)
            }
        }
    };
}

primitives! {
    // Operators.
    /// Numbers, two strings, or two lists into a new one.
    Add(a, b) -> RULE, [ALLOCATES READS] = operations::number::add, after add;
    Sub(a, b) -> NUMBER, [FAILS] = operations::number::sub;
    Mul(a, b) -> NUMBER, [FAILS] = operations::number::mul;
    Div(a, b) -> NUMBER, [FAILS] = operations::number::div;
    Rem(a, b) -> NUMBER, [FAILS] = operations::number::rem;
    Neg(a) -> NUMBER, [FAILS] = operations::number::neg;
    /// The negative of a number, or the other boolean.
    Opposite(a) -> Returns::Plain(Tags::NUMBER.or(Tags::BOOL)), [FAILS] = operations::number::opposite;
    /// Whether a value is falsy.
    Not(a) -> BOOL, [] = operations::number::not;
    BitAnd(a, b) -> INT, [FAILS] = operations::number::bit_and;
    BitOr(a, b) -> INT, [FAILS] = operations::number::bit_or;
    BitXor(a, b) -> INT, [FAILS] = operations::number::bit_xor;
    Shl(a, b) -> INT, [FAILS] = operations::number::shl;
    Shr(a, b) -> INT, [FAILS] = operations::number::shr;
    /// Equality by content. It fails only on data that is nested too deeply.
    Eq(a, b) -> BOOL, [FAILS READS] = operations::compare::eq, after eq;
    /// Identity for lists and dicts, else `Eq`.
    Same(a, b) -> BOOL, [] = operations::compare::same;
    Lt(a, b) -> BOOL, [FAILS READS] = operations::compare::lt, after lt;
    Le(a, b) -> BOOL, [FAILS READS] = operations::compare::le, after le;
    Gt(a, b) -> BOOL, [FAILS READS] = operations::compare::gt, after gt;
    Ge(a, b) -> BOOL, [FAILS READS] = operations::compare::ge, after ge;

    // Numbers.
    WrappingAdd(a, b) -> INT, [FAILS] = operations::number::wrapping_add;
    WrappingMul(a, b) -> INT, [FAILS] = operations::number::wrapping_mul;
    SaturatingAdd(a, b) -> INT, [FAILS] = operations::number::saturating_add;
    ToInt(value) -> INT, [FAILS] = operations::number::to_int;
    ToFloat(value) -> FLOAT, [FAILS] = operations::number::to_float;
    Abs(a) -> NUMBER, [FAILS] = operations::number::abs;
    Floor(a) -> INT, [FAILS] = operations::number::floor;
    Ceil(a) -> INT, [FAILS] = operations::number::ceil;
    Round(a) -> INT, [FAILS] = operations::number::round;
    Sqrt(a) -> FLOAT, [FAILS] = operations::number::sqrt;
    Sin(a) -> FLOAT, [FAILS] = operations::number::sin;
    Cos(a) -> FLOAT, [FAILS] = operations::number::cos;
    Tan(a) -> FLOAT, [FAILS] = operations::number::tan;
    Atan2(y, x) -> FLOAT, [FAILS] = operations::number::atan2;
    Exp(a) -> FLOAT, [FAILS] = operations::number::exp;
    Log(a) -> FLOAT, [FAILS] = operations::number::log;
    Pow(a, b) -> NUMBER, [FAILS] = operations::number::pow;
    Random() -> FLOAT, [EXTERNAL] = operations::number::random;
    RandomSeed(seed) -> NULL, [FAILS EXTERNAL] = operations::number::random_seed;

    // Any value.
    /// Elements, keys, code points or required parameters; a number or a boolean gives itself.
    Len(value) -> Returns::Plain(Tags::NUMBER.or(Tags::BOOL)), [FAILS READS] = operations::container::len;
    /// One of the image's strings or a short one, never a new string.
    TypeName(value) -> STR, [] = operations::container::type_name;
    ToStr(value) -> STR, [ALLOCATES READS] = operations::print::to_str, after to_str;
    /// As `ToStr`, but strings inside containers are bare too.
    ToBareStr(value) -> STR, [ALLOCATES READS] = operations::print::to_bare_str;
    /// As `ToBareStr`, but without looking inside dicts and functions. A dict shows as its first key. A function shows
    /// as its name if that is in angle brackets, and else as `<fun>`.
    ToOpaqueStr(value) -> STR, [ALLOCATES READS] = operations::print::to_opaque_str;
    /// A number with at most this many significant digits, as `numeral::significant` writes it.
    Significant(number, digits) -> STR, [ALLOCATES] = operations::print::to_significant;
    /// Lays a value out by a specification such as `>8.2`.
    Format(value, specification) -> STR, [ALLOCATES READS] = operations::format::format;
    /// A float with at least one digit after its point: `0.5`, or outside 0.001 to ten million `2.5E-4`.
    ToDecimalOrScientific(value) -> STR, [ALLOCATES] = languages::fldw::to_decimal_or_scientific;
    /// A shallow copy, with the same storage or shape.
    Copy(value) -> RULE, [ALLOCATES READS] = operations::container::copy;

    // Containers.
    /// An element of a list or a string, or a dict's value, which is `null` for a missing key.
    GetIndex(container, index) -> RULE, [FAILS READS] = operations::container::get_index, after get_index;
    SetIndex(container, index, value) -> RULE, [ALLOCATES WRITES] = operations::container::set_index, after set_index;
    /// As `GetIndex` on a dict, but a missing key is an error. The key of these three is a constant string.
    GetField(dict, key) -> RULE, [FAILS READS] = operations::container::get_field, after get_field;
    SetField(dict, key, value) -> RULE, [ALLOCATES WRITES] = operations::container::set_field, after set_index;
    /// Whether a value is a dict with this key.
    HasField(value, key) -> BOOL, [READS] = operations::container::has_field, after contains;
    /// The index of a key's entry in a table, `offset << 8 | storage` of its field in a record, or else -1.
    FindField(dict, key) -> INT, [READS] = operations::container::find_field;
    Push(list, value) -> RULE, [ALLOCATES WRITES] = operations::container::push;
    /// Makes room in a new list for this many elements.
    Reserve(list, count) -> NULL, [ALLOCATES WRITES] = operations::container::reserve;
    Pop(list) -> RULE, [FAILS WRITES] = operations::container::pop;
    Insert(list, index, value) -> RULE, [ALLOCATES WRITES] = operations::container::insert;
    /// Takes an element out of a list, or a key out of a dict, and gives its value.
    Remove(container, index) -> RULE, [ALLOCATES WRITES] = operations::container::remove, after remove;
    Contains(container, value) -> BOOL, [FAILS READS] = operations::container::contains, after contains;
    Find(container, value) -> INT, [FAILS READS] = operations::container::find;
    Range(from, to, step) -> RULE, [ALLOCATES] = library::sequence::range;
    Fill(count, value) -> RULE, [ALLOCATES] = library::sequence::fill;
    /// Part of a list or a string. Bounds are clamped, so `i64::MAX` stands for the end.
    Slice(sequence, from, to) -> RULE, [ALLOCATES READS] = library::sequence::slice, after slice;
    Reverse(sequence) -> RULE, [ALLOCATES READS] = library::sequence::reverse;
    /// A new list of the elements, in the stable order of the equally long list `keys`.
    SortBy(list, keys) -> RULE, [ALLOCATES READS] = library::sort::sort_by;
    Join(list, separator) -> STR, [ALLOCATES READS] = library::text::join;
    Keys(dict) -> RULE, [ALLOCATES READS] = operations::container::keys;
    Values(dict) -> RULE, [ALLOCATES READS] = operations::container::values;
    /// An immutable view of all but the first element of a list that is never changed, in constant time.
    Rest(list) -> RULE, [ALLOCATES READS] = library::sequence::rest;
    /// An immutable view of a list that is never changed and one more element, in amortised constant time.
    Appended(list, value) -> RULE, [ALLOCATES READS] = library::sequence::appended;

    // A loop over a list, a string or a dict is:
    //     stamp = IterStart(v); cursor = 0; count = 0
    //     loop { at = IterSeek(v, cursor, stamp); if !(at < IterEnd(v)) break
    //            IterItem(v, at), or IterKey(v, at, count) and IterValue(v, at)
    //            count = WrappingAdd(count, 1); body; cursor = IterStep(v, at) }
    // A position is a list's index, a string's byte offset, or the index of a dict's entry.
    /// Fails on what cannot be walked. The stamp of a list or a string is 0.
    IterStart(value) -> INT, [FAILS READS] = operations::iterate::start;
    /// The first position from `cursor` on that holds something. Fails if a dict's keys changed since the stamp.
    IterSeek(value, cursor, stamp) -> INT, [FAILS READS] = operations::iterate::seek;
    IterEnd(value) -> INT, [READS] = operations::iterate::end;
    /// The element, the character, or a dict's key.
    IterItem(value, position) -> RULE, [READS] = operations::iterate::item;
    /// A dict's key, else `count`.
    IterKey(value, position, count) -> RULE, [READS] = operations::iterate::key;
    /// The element, the character, or a dict's value.
    IterValue(value, position) -> RULE, [READS] = operations::iterate::value;
    IterStep(value, position) -> INT, [] = operations::iterate::step;

    // Strings.
    ByteLen(text) -> INT, [FAILS] = library::text::byte_len;
    Split(text, separator) -> STRINGS, [ALLOCATES] = library::text::split;
    SplitWhitespace(text) -> STRINGS, [ALLOCATES] = library::text::split_whitespace;
    Chars(text) -> STRINGS, [ALLOCATES] = library::text::chars;
    Trim(text) -> STR, [ALLOCATES] = library::text::trim;
    Upper(text) -> STR, [ALLOCATES] = library::text::upper;
    Lower(text) -> STR, [ALLOCATES] = library::text::lower;
    Replace(text, old, new) -> STR, [ALLOCATES] = library::text::replace;
    StartsWith(text, prefix) -> BOOL, [FAILS] = library::text::starts_with;
    EndsWith(text, suffix) -> BOOL, [FAILS] = library::text::ends_with;
    Repeat(text, count) -> STR, [ALLOCATES] = library::text::repeat, after repeat;
    Ord(text) -> INT, [FAILS] = library::text::ord;
    Chr(code) -> STR, [FAILS] = library::text::chr;
    ParseJson(text) -> ANYTHING, [ALLOCATES] = library::json::parse_json;
    ToJson(value) -> STR, [ALLOCATES READS] = operations::print::to_json;
    /// The tokens of bracketed symbolic expressions, as `sexpr::flatten` spells them. Errors call the text `name`.
    ScanExpressions(text, name) -> STRINGS, [ALLOCATES] = languages::lachesis::scan;

    // The world. A path that is `null` means standard input.
    /// Writes `ToStr` of a value to standard output.
    Write(value) -> NULL, [FAILS READS EXTERNAL] = library::world::write;
    WriteLine(value) -> NULL, [FAILS READS EXTERNAL] = library::world::write_line;
    WriteError(value) -> NULL, [FAILS READS EXTERNAL] = library::world::write_error;
    /// Starts reading by lines, and gives a handle. That of standard input is 0, and is always open.
    OpenLines(path) -> INT, [FAILS EXTERNAL] = library::files::open_lines;
    /// The next line, or `null` at the end, which closes the handle.
    NextLine(handle) -> STR_OR_NULL, [ALLOCATES EXTERNAL] = library::files::next_line;
    /// Closes a handle before its end.
    CloseLines(handle) -> NULL, [EXTERNAL] = library::files::close_lines;
    /// The handle that `OpenLines` gave last. Handles only rise.
    LastHandle() -> INT, [EXTERNAL] = library::files::last_handle;
    /// Closes the handles that are later than this one: those of loops that an error has left.
    CloseLinesAfter(handle) -> NULL, [EXTERNAL] = library::files::close_lines_after;
    /// Whether standard input has another value, its lines being read as lists of constant expressions.
    HasInputValue() -> BOOL, [ALLOCATES EXTERNAL] = languages::fldw::has_input_value;
    /// Takes the value that `HasInputValue` found.
    TakeInputValue() -> SCALAR, [ALLOCATES EXTERNAL] = languages::fldw::take_input_value;
    ReadFile(path) -> STR, [ALLOCATES EXTERNAL] = library::files::read_file;
    WriteFile(path, text) -> NULL, [FAILS EXTERNAL] = library::files::write_file;
    AppendFile(path, text) -> NULL, [FAILS EXTERNAL] = library::files::append_file;
    FileExists(path) -> BOOL, [FAILS EXTERNAL] = library::files::file_exists;
    Args() -> STRINGS, [ALLOCATES EXTERNAL] = library::world::args;
    Env(name) -> STR_OR_NULL, [ALLOCATES EXTERNAL] = library::world::env;
    Clock() -> FLOAT, [EXTERNAL] = library::world::clock;
    Time() -> FLOAT, [EXTERNAL] = library::world::time;
    /// Calls the host's function of this index with a list of arguments.
    CallHost(index, arguments) -> ANYTHING, [ALLOCATES READS EXTERNAL] = operations::call::call_host;

    // Errors.
    /// Raises any value.
    Throw(value) -> RULE, [FAILS READS EXTERNAL] = context::error::throw;
    /// Raises a built-in error with this message.
    Fail(message) -> NEVER, [FAILS EXTERNAL] = context::error::fail_with;
    /// Raises a built-in error that says what was `wanted`, such as "`f` needs a list", and the type that was found.
    WrongType(wanted, found) -> NEVER, [FAILS EXTERNAL] = context::error::fail_with_type;
    /// As `Fail`, with the start of a value's `ToOpaqueStr` in place of each of the first two `{}`. A string is quoted.
    FailAbout(template, first, second) -> NEVER, [FAILS READS EXTERNAL] = operations::print::fail_about;
    /// Ends the program by an error that nothing catches.
    Exit(status) -> NEVER, [FAILS EXTERNAL] = context::error::exit;
    /// Takes the pending error: a thrown value, or a new table of a built-in error's message, file and line. It starts
    /// a handler, and fails again with an error that nothing may catch.
    Catch() -> RULE, [ALLOCATES EXTERNAL] = context::error::catch;
    /// Keeps the call stack of the error that `Catch` took last, and gives a number for it.
    SaveOrigin() -> INT, [EXTERNAL] = context::error::save_origin;
    /// Gives the `Throw` that follows the call stack of this number, in place of its own.
    ReuseOrigin(number) -> NULL, [EXTERNAL] = context::error::reuse_origin;
    /// As `Catch`, but writes the error's report to standard error instead of giving it.
    ReportCaught() -> NULL, [FAILS READS EXTERNAL] = context::error::report_caught;

    // For the engines.
    /// Fails unless `callee` is a function that takes this many arguments.
    CheckCall(callee, count) -> NULL, [FAILS] = operations::call::check_call;
    /// A new list of the context's first `count` arguments.
    CollectArguments(count) -> ANYTHING, [ALLOCATES EXTERNAL] = operations::call::collect_arguments;
    /// Raises `stack overflow`, or the reason for which the script was asked to stop.
    StackExhausted() -> NEVER, [FAILS EXTERNAL] = context::error::stack_exhausted;
    /// Collects. Afterwards `bytes` may be taken from the nursery's top, whatever its limit says.
    Collect(bytes) -> NULL, [ALLOCATES EXTERNAL] = operations::call::collect;
    /// Gives a list the `Storage` of this number, which all its elements fit.
    SetStorage(list, storage) -> RULE, [ALLOCATES WRITES] = operations::container::set_storage;
    /// A new, empty dict that is a table.
    NewTable() -> RULE, [ALLOCATES] = operations::container::new_table;
}
