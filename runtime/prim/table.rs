//! The table of primitives. A row reads:
//!
//! ```text
//! /// What it does. For a built-in, this is its help and its line in the manual.
//! @builtin("trim", Strings)
//! Trim(s: Str) -> Str, [ALLOCATES] = edges::trim;
//! ```
//!
//! - The line with `@` is its [`Role`], and is left out if only front ends use it.
//! - The operands have the types of [`Operand`], and are checked before the function runs.
//! - The result is an [`Outcome`]. The function returns that, or a `Result` of it. With `as`, the row promises more
//!   than the Rust type says.
//! - The brackets hold the [`Effects`] that the types do not already imply.
//! - After the function, `after` may name one of the [`shortcuts`].
//!
//! The compiler relies on each row, so a row that promises too much, or leaves an effect out, is a miscompilation.

use std::convert::Infallible;

use super::entry::{entry, finish, value_of};
use super::operand::Operand;
use super::outcome::Outcome;
use super::row::{Effects, Parameter, Returns, Role, Row, Topic, primitives};
use super::shortcuts;
#[cfg(test)]
use super::tests as probes;
use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Tags, Value};
use crate::runtime::context::Context;
use crate::runtime::languages::{cloris, fldw, lachesis, monkey, ve};
use crate::runtime::library::big::{self, Big};
use crate::runtime::library::{edges, files, indented_json, json, math, sequence, sort, text, world};
use crate::runtime::objects::dict::Dict;
use crate::runtime::objects::list::List;
use crate::runtime::objects::set::Set;
use crate::runtime::objects::string::Str;
use crate::runtime::operations::number::{self, Number};
use crate::runtime::operations::{call, classes, compare, container, errors, format, iterate, print, sets};

const RULE: Returns = Returns::ByRule;
const STRINGS: Returns = Returns::Strings;
const SCALAR: Returns = Returns::Plain(Tags::NULL.or(Tags::BOOL).or(Tags::NUMBER).or(Tags::STR));

primitives! {
    // Operators.
    /// Numbers, two strings, or two lists into a new one.
    @operator("+")
    Add(a: Value, b: Value) -> Value as RULE, [ALLOCATES READS OVERLOADED] = number::add, after add;
    @operator("-")
    Sub(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::sub;
    @operator("*")
    Mul(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::mul;
    @operator("/")
    Div(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::div;
    @operator("%")
    Rem(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::rem;
    @operator("-")
    Neg(a: Value) -> Value as RULE, [OVERLOADED] = number::neg;
    /// The negative of a number, or the other boolean.
    @operator("~")
    Opposite(a: Value) -> Value as RULE, [FAILS] = number::opposite;
    /// Whether a value is falsy.
    Not(a: Value) -> bool, [] = number::not;
    @operator("&")
    BitAnd(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::bit_and;
    @operator("|")
    BitOr(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::bit_or;
    @operator("^")
    BitXor(a: Value, b: Value) -> Value as RULE, [OVERLOADED] = number::bit_xor;
    @operator("<<")
    Shl(a: Value, b: Value) -> i64, [FAILS] = number::shl;
    @operator(">>")
    Shr(a: Value, b: Value) -> i64, [FAILS] = number::shr;
    /// Equality by content. It fails only if the script is asked to stop.
    Eq(a: Value, b: Value) -> bool, [FAILS READS] = compare::eq, after eq;
    @operator("<")
    Lt(a: Value, b: Value) -> bool, [FAILS READS] = compare::lt, after lt;
    @operator("<=")
    Le(a: Value, b: Value) -> bool, [FAILS READS] = compare::le, after le;
    @operator(">")
    Gt(a: Value, b: Value) -> bool, [FAILS READS] = compare::gt, after gt;
    @operator(">=")
    Ge(a: Value, b: Value) -> bool, [FAILS READS] = compare::ge, after ge;
    SaturatingAdd(a: Value, b: Value) -> i64, [FAILS] = number::saturating_add;

    // Any value.
    /// The number of elements, keys or code points, or of the parameters that a function requires. For a number or a
    /// boolean, the value itself.
    @builtin("len", AnyValue)
    Len(v: Value) -> Value as RULE, [FAILS READS] = container::len;
    /// `"null"`, `"boolean"`, `"integer"`, `"float"`, `"big"`, `"string"`, `"list"`, `"tuple"`, `"dict"`,
    /// `"set"`, `"function"`, `"iterator"`, or the name of an object's class.
    @builtin("type", AnyValue)
    TypeName(v: Value) -> Str, [] = container::type_name;
    /// The text that `print` writes.
    @builtin("str", AnyValue)
    ToStr(v: Value) -> Str, [ALLOCATES READS] = print::to_str, after to_str;
    /// Whether two containers are one object. For other values, `a == b`.
    Same(a: Value, b: Value) -> bool, [] = compare::same;
    /// As `Same`, for a pattern's test of a length or a `PartCount`. Inference also proves it false by their ranges.
    SameCount(count: Value, wanted: Value) -> bool, [] = compare::same;
    /// A new list, dict or object with the same elements or fields. Any other value is itself.
    @builtin("copy", AnyValue)
    Copy(v: Value) -> Value as RULE, [ALLOCATES READS] = container::copy;
    /// Whether `v` is an object of the class, or of one that extends it.
    @builtin("is_a", AnyValue)
    IsA(v: Value, class: Value) -> bool, [FAILS] = classes::is_a;
    /// Lays a value out by a specification such as `>8.2`.
    @behind("format")
    Format(value: Value, specification: Str) -> Str, [ALLOCATES READS] = format::format;

    // Numbers.
    /// The number without its fraction, or the integer that a string spells,
    @builtin("int", Numbers)
    ToInt(v: Value) -> i64, [FAILS] = math::to_int;
    /// in a base from 2 to 36 if one is given. A prefix such as `0x` is an error.
    @builtin("int", Numbers)
    ToIntInBase(v: Str, base: i64) -> i64, [] = math::parse_in_base;
    /// The number as a float, or the float that a string spells.
    @builtin("float", Numbers)
    ToFloat(v: Value) -> f64, [FAILS] = math::to_float;
    /// `x` without its sign.
    @builtin("abs", Numbers)
    Abs(x: Number) -> Number, [] = math::abs;
    /// The greatest integer that is not above `x`.
    @builtin("floor", Numbers)
    Floor(x: Number) -> i64, [] = math::floor;
    /// The least integer that is not below `x`.
    @builtin("ceil", Numbers)
    Ceil(x: Number) -> i64, [] = math::ceil;
    /// The nearest integer. A half goes away from zero.
    @builtin("round", Numbers)
    Round(x: Number) -> i64, [] = math::round;
    /// With `digits`, a float: `x` as it prints, rounded to that many places after the point.
    @builtin("round", Numbers)
    RoundToDigits(x: Number, digits: i64) -> f64, [] = math::round_to_digits;
    /// The square root.
    @builtin("sqrt", Numbers)
    Sqrt(x: f64) -> f64, [] = math::sqrt;
    /// The sine of an angle in radians.
    @builtin("sin", Numbers)
    Sin(x: f64) -> f64, [] = math::sin;
    /// The cosine of an angle in radians.
    @builtin("cos", Numbers)
    Cos(x: f64) -> f64, [] = math::cos;
    /// The tangent of an angle in radians.
    @builtin("tan", Numbers)
    Tan(x: f64) -> f64, [] = math::tan;
    /// The angle of the point (`x`, `y`), in radians.
    @builtin("atan2", Numbers)
    Atan2(y: f64, x: f64) -> f64, [] = math::atan2;
    /// e to the power `x`.
    @builtin("exp", Numbers)
    Exp(x: f64) -> f64, [] = math::exp;
    /// The natural logarithm.
    @builtin("log", Numbers)
    Log(x: f64) -> f64, [] = math::log;
    /// `a` to the power `b`. It is an integer for two integers with `b >= 0`, and else a float.
    @builtin("pow", Numbers)
    Pow(a: Number, b: Number) -> Number, [] = math::pow;
    /// The sum of two integers modulo 2^64, in place of `integer overflow`.
    @builtin("wrapping_add", Numbers)
    WrappingAdd(a: Value, b: Value) -> i64, [FAILS] = number::wrapping_add;
    /// The product of two integers modulo 2^64.
    @builtin("wrapping_mul", Numbers)
    WrappingMul(a: Value, b: Value) -> i64, [FAILS] = number::wrapping_mul;
    /// A float with `0 <= x < 1`. It is not fit for secrets.
    @builtin("random", Numbers)
    Random() -> f64, [EXTERNAL] = math::random;
    /// Makes `random` repeat the sequence of this number.
    @builtin("random_seed", Numbers)
    RandomSeed(n: Number) -> (), [EXTERNAL] = math::random_seed;
    /// An integer of any size, from an integer or from a string of decimal digits.
    @builtin("big", BigIntegers)
    MakeBig(v: Value) -> Big, [] = big::make;

    // Containers.
    /// An element of a list, a tuple or a string, or a dict's value, which is `null` for a missing key.
    GetIndex(subject: Value, index: Value) -> Value as RULE, [FAILS READS] = container::get_index, after get_index;
    GetOrDefault(dict: Dict, key: Value, default: Value) -> Value as RULE, [READS]
        = container::get_or_default, after get_or_default;
    SetIndex(subject: Value, index: Value, value: Value) -> () as RULE, [ALLOCATES WRITES]
        = container::set_index, after set_index;
    /// A dict's value or an object's field, which must be there. The key of these five is a constant string.
    GetField(dict: Value, key: Value) -> Value as RULE, [FAILS READS] = container::get_field, after get_field;
    SetField(dict: Value, key: Value, value: Value) -> () as RULE, [ALLOCATES WRITES]
        = container::set_field, after set_index;
    /// Whether a value is a dict with this key, or an object with this field.
    HasField(value: Value, key: Value) -> bool, [READS] = container::has_field, after has_field;
    /// The index of a key's entry in a table, `offset << 8 | storage` of its field in a record, or else -1.
    FindField(dict: Value, key: Value) -> i64, [READS] = container::find_field;
    /// The closure of an object's method, which takes the object first. It is `null` if the value has no such method.
    FindMethod(value: Value, key: Value) -> Option<Value> as RULE, [READS] = classes::find_method;
    /// The index of the global in which `FindMethod` finds that closure, or else -1.
    FindMethodGlobal(value: Value, key: Value) -> i64, [] = classes::find_method_global;
    /// The number of the class that a value is, or `null` if it is no class.
    ClassNumber(value: Value) -> Option<usize>, [] = classes::class_number;
    /// How many parameters a class has, or `null` for what is no class.
    PartCount(class: Value) -> Option<usize>, [] = classes::part_count;
    /// The field of an object that is named by this parameter of its class, or of a base of that.
    GetPart(object: Value, class: Value, position: usize) -> Value as RULE, [FAILS READS] = classes::get_part;
    /// A new table of an object's fields.
    FieldsOf(object: Value) -> Dict as RULE, [ALLOCATES READS] = classes::fields_of;
    /// Adds `v` to the end of the list.
    @builtin("push", Lists)
    Push(xs: List, v: Value) -> () as RULE, [ALLOCATES WRITES] = container::push;
    /// Makes room in a new list for this many elements.
    Reserve(list: Value, count: Value) -> (), [ALLOCATES WRITES] = container::reserve;
    /// Takes the last element out of the list, and returns it.
    @builtin("pop", Lists)
    Pop(xs: List) -> Value as RULE, [FAILS WRITES] = container::pop;
    /// Puts `v` into the list at index `i`, which may be its length.
    @builtin("insert", Lists)
    Insert(xs: List, i: Value, v: Value) -> () as RULE, [ALLOCATES WRITES] = container::insert;
    /// Takes an index out of a list, or a key out of a dict, and returns its value. A missing key returns `null`.
    /// For a set, it returns whether the element was there.
    @builtin("remove", Lists)
    Remove(xs: Value, i: Value) -> Option<Value> as RULE, [ALLOCATES WRITES] = container::remove, after remove;
    /// Takes everything out of a list, a set or a dict.
    @builtin("clear", Lists)
    Clear(v: Value) -> () as RULE, [ALLOCATES WRITES] = container::clear;
    /// Whether a list has an element that is `== v`, a dict or a set the key `v`, or a string the substring `v`.
    @builtin("contains", Lists)
    Contains(xs: Value, v: Value) -> bool, [FAILS READS] = container::contains, after contains;
    /// The first index of an element that is `== v`, or of a substring. It is -1 if there is none.
    @builtin("find", Lists)
    Find(xs: Value, v: Value) -> i64, [FAILS READS] = container::find;
    /// With `from`, the search of a string, a list or a tuple starts at that index, which counts from the end if it is negative.
    @builtin("find", Lists)
    FindFrom(xs: Value, v: Value, from: i64) -> i64, [READS] = sequence::find_from;
    @behind("range")
    Range(from: i64, to: i64, step: i64) -> List as RULE, [ALLOCATES] = sequence::range;
    /// A list of `n` times the same `v`.
    @builtin("fill", Lists)
    Fill(n: usize, v: Value) -> List as RULE, [ALLOCATES] = sequence::fill;
    /// Part of a list or a string. Bounds are clamped, so `i64::MAX` stands for the end.
    @behind("slice")
    Slice(subject: Value, from: i64, to: i64) -> Value as RULE, [ALLOCATES READS] = sequence::slice, after slice;
    /// A new list of the elements backwards, or a string backwards.
    @builtin("reverse", Lists)
    Reverse(xs: Value) -> Value as RULE, [ALLOCATES READS] = sequence::reverse;
    /// A new list of the elements, in the stable order of the equally long list `keys`.
    @behind("sort")
    SortBy(list: List, keys: List) -> List as RULE, [ALLOCATES READS] = sort::sort_by;
    /// The `str` of each element, with the separator between them.
    @builtin("join", Lists)
    Join(xs: List, separator: Str) -> Str, [ALLOCATES READS] = text::join;
    /// A tuple of the elements that the list has now.
    ListToTuple(list: List) -> Value as RULE, [ALLOCATES READS] = sequence::list_to_tuple;
    /// A new list of the keys.
    @builtin("keys", Dicts)
    Keys(d: Dict) -> List as RULE, [ALLOCATES READS] = container::keys;
    /// A new list of the values.
    @builtin("values", Dicts)
    Values(d: Dict) -> List as RULE, [ALLOCATES READS] = container::values;
    NewSet() -> Value as RULE, [ALLOCATES] = sets::new_set;
    /// Puts `k` at the end of the set unless it is there, and returns whether it was new.
    @builtin("add", Sets)
    AddToSet(s: Set, k: Value) -> bool as RULE, [ALLOCATES WRITES] = sets::add, after add_to_set;

    // A loop over a list, a tuple, a string, a dict or a set is:
    //     stamp = IterStart(v); cursor = 0; count = 0
    //     loop { at = IterSeek(v, cursor, stamp); if !(at < IterEnd(v)) break
    //            IterItem(v, at), or IterKey(v, at, count) and IterValue(v, at)
    //            count = WrappingAdd(count, 1); body; cursor = IterStep(v, at) }
    // A position is a list's index, a string's byte offset, or the index of a dict's entry.
    /// Fails on what cannot be walked. The stamp of a list or a string is 0.
    IterStart(value: Value) -> i64, [FAILS READS] = iterate::start;
    /// The first position from `cursor` on that holds something. Fails if a dict's keys changed since the stamp.
    IterSeek(value: Value, cursor: Value, stamp: Value) -> usize, [FAILS READS] = iterate::seek;
    IterEnd(value: Value) -> usize, [READS] = iterate::end;
    /// The element, the character, or a dict's key.
    IterItem(value: Value, position: Value) -> Option<Value> as RULE, [READS] = iterate::item;
    /// A dict's key, else `count`.
    IterKey(value: Value, position: Value, count: Value) -> Option<Value> as RULE, [READS] = iterate::key;
    /// The element, the character, or a dict's value.
    IterValue(value: Value, position: Value) -> Option<Value> as RULE, [READS] = iterate::value;
    IterStep(value: Value, position: Value) -> usize, [] = iterate::step;

    // Strings.
    @behind("len")
    ByteLen(s: Str) -> usize, [] = text::byte_len;
    /// The words between runs of white space,
    @builtin("split", Strings)
    SplitWhitespace(s: Str) -> List as STRINGS, [ALLOCATES] = text::split_whitespace;
    /// or the parts between separators.
    @builtin("split", Strings)
    Split(s: Str, separator: Str) -> List as STRINGS, [ALLOCATES] = text::split;
    /// After `most_cuts` cuts, the rest stays whole.
    @builtin("split", Strings)
    SplitAtMost(s: Str, separator: Str, most_cuts: usize) -> List as STRINGS, [ALLOCATES] = text::split_at_most;
    /// The lines of `s`, without their ends, as `lines` reads them.
    @builtin("split_lines", Strings)
    SplitLines(s: Str) -> List as STRINGS, [ALLOCATES] = text::split_lines;
    /// The index at which the last `part` in `s` starts, or -1.
    @builtin("find_last", Strings)
    FindLast(s: Str, part: Str) -> i64, [] = text::find_last;
    /// Whether `s` is not empty, and has only the digits 0 to 9.
    @builtin("is_digit", Strings)
    IsAllDigits(s: Str) -> bool, [] = text::is_digit;
    /// Whether `s` is not empty, and has only letters, of any script.
    @builtin("is_alpha", Strings)
    IsAllLetters(s: Str) -> bool, [] = text::is_alpha;
    /// Whether `s` is not empty, and has only white space.
    @builtin("is_space", Strings)
    IsAllSpace(s: Str) -> bool, [] = text::is_space;
    /// A list of the code points, each as a string.
    @builtin("chars", Strings)
    Chars(s: Str) -> List as STRINGS, [ALLOCATES] = text::chars;
    /// `s` without white space at its ends,
    @builtin("trim", Strings)
    Trim(s: Str) -> Str, [ALLOCATES] = edges::trim;
    /// or without any of `chars` there.
    @builtin("trim", Strings)
    TrimChars(s: Str, chars: Str) -> Str, [ALLOCATES] = edges::trim_chars;
    /// `s` without white space at its start,
    @builtin("trim_start", Strings)
    TrimStart(s: Str) -> Str, [ALLOCATES] = edges::trim_start;
    /// or without any of `chars` there.
    @builtin("trim_start", Strings)
    TrimStartChars(s: Str, chars: Str) -> Str, [ALLOCATES] = edges::trim_start_chars;
    /// `s` without white space at its end,
    @builtin("trim_end", Strings)
    TrimEnd(s: Str) -> Str, [ALLOCATES] = edges::trim_end;
    /// or without any of `chars` there.
    @builtin("trim_end", Strings)
    TrimEndChars(s: Str, chars: Str) -> Str, [ALLOCATES] = edges::trim_end_chars;
    /// `s` after as many spaces as it lacks to have `width` characters.
    @builtin("pad_left", Strings)
    PadLeft(s: Str, width: i64) -> Str, [ALLOCATES] = edges::pad_left;
    /// `fill` is a character to use instead.
    @builtin("pad_left", Strings)
    PadLeftWith(s: Str, width: i64, fill: Str) -> Str, [ALLOCATES] = edges::pad_left_with;
    /// `s` before as many spaces as it lacks to have `width` characters.
    @builtin("pad_right", Strings)
    PadRight(s: Str, width: i64) -> Str, [ALLOCATES] = edges::pad_right;
    /// `fill` is a character to use instead.
    @builtin("pad_right", Strings)
    PadRightWith(s: Str, width: i64, fill: Str) -> Str, [ALLOCATES] = edges::pad_right_with;
    /// `s` in upper case.
    @builtin("upper", Strings)
    Upper(s: Str) -> Str, [ALLOCATES] = text::upper;
    /// `s` in lower case.
    @builtin("lower", Strings)
    Lower(s: Str) -> Str, [ALLOCATES] = text::lower;
    /// `s` with each `old` replaced by `new`.
    @builtin("replace", Strings)
    Replace(s: Str, old: Str, new: Str) -> Str, [ALLOCATES] = text::replace;
    /// Whether `s` starts with the prefix.
    @builtin("starts_with", Strings)
    StartsWith(s: Str, prefix: Str) -> bool, [] = text::starts_with;
    /// Whether `s` ends with the suffix.
    @builtin("ends_with", Strings)
    EndsWith(s: Str, suffix: Str) -> bool, [] = text::ends_with;
    /// `s`, `n` times over.
    @builtin("repeat", Strings)
    Repeat(s: Str, n: usize) -> Str, [ALLOCATES] = text::repeat, after repeat;
    /// The code point of a string of one character.
    @builtin("ord", Strings)
    Ord(s: Str) -> i64, [] = text::ord;
    /// The string of one code point.
    @builtin("chr", Strings)
    Chr(n: i64) -> Str, [] = text::chr;
    /// The value that the text stands for. Objects become dicts, and arrays lists.
    @builtin("parse_json", Json)
    ParseJson(text: Str) -> Value, [ALLOCATES] = json::parse_json;
    /// The value as JSON, without spaces. A function is an error.
    @builtin("to_json", Json)
    ToJson(v: Value) -> Str, [ALLOCATES READS] = print::to_json;
    /// With `indent`, each element has a line of its own, and each level that many more spaces.
    @builtin("to_json", Json)
    ToIndentedJson(v: Value, indent: usize) -> Str, [ALLOCATES READS] = indented_json::to_json;

    // Input and output. A path that is `null` means standard input.
    /// Writes `ToStr` of a value to standard output.
    Write(value: Value) -> (), [FAILS READS EXTERNAL] = world::write;
    WriteLine(value: Value) -> (), [FAILS READS EXTERNAL] = world::write_line;
    WriteError(value: Value) -> (), [FAILS READS EXTERNAL] = world::write_error;
    /// Sends on at once what has been written to standard output, which otherwise waits in a buffer.
    @builtin("flush", InputAndOutput)
    Flush() -> (), [FAILS EXTERNAL] = world::flush;
    /// Starts reading by lines, and returns a handle. That of standard input is 0, and is always open.
    OpenLines(path: Value) -> i64, [FAILS EXTERNAL] = files::open_lines;
    /// The next line, or `null` at the end, which closes the handle.
    NextLine(handle: Value) -> Option<Str>, [ALLOCATES RESTARTABLE] = files::next_line;
    /// Closes a handle before its end.
    CloseLines(handle: Value) -> (), [EXTERNAL] = files::close_lines;
    /// Exempts a handle from `CloseLinesAfter`.
    KeepLines(handle: Value) -> (), [EXTERNAL] = files::keep_lines;
    /// The handle that `OpenLines` returned last. Handles only rise.
    LastHandle() -> i64, [EXTERNAL] = files::last_handle;
    /// Closes the handles that are later than this one: those of loops that an error has left.
    CloseLinesAfter(handle: Value) -> (), [EXTERNAL] = files::close_lines_after;
    ReadFile(path: Value) -> Str, [ALLOCATES RESTARTABLE] = files::read_file;
    /// Makes the text all that the file holds, making the file if need be.
    @builtin("write_file", InputAndOutput)
    WriteFile(path: Str, text: Str) -> (), [EXTERNAL] = files::write_file;
    /// Adds the text to the end of the file, making the file if need be. A UTF-16 file stays UTF-16.
    @builtin("append_file", InputAndOutput)
    AppendFile(path: Str, text: Str) -> (), [EXTERNAL] = files::append_file;
    /// Whether a file or a folder is there.
    @builtin("file_exists", InputAndOutput)
    FileExists(path: Str) -> bool, [EXTERNAL] = files::file_exists;

    // The process.
    /// The arguments after the script, as strings.
    @builtin("args", Process)
    Args() -> Vec<String>, [EXTERNAL] = world::args;
    /// An environment variable, or `null`.
    @builtin("env", Process)
    Env(name: Str) -> Option<String>, [EXTERNAL] = world::env;
    /// Seconds, as a float, on a clock that never goes back.
    @builtin("clock", Process)
    Clock() -> f64, [EXTERNAL] = world::clock;
    /// Seconds since the start of 1970, as a float.
    @builtin("time", Process)
    Time() -> f64, [EXTERNAL] = world::time;
    /// Calls the host's function of this index with a list of arguments.
    CallHost(index: usize, arguments: List) -> Value, [ALLOCATES READS EXTERNAL] = call::call_host;

    // Errors.
    /// Raises any value.
    Throw(value: Value) -> Infallible as RULE, [READS EXTERNAL] = errors::throw;
    /// Raises a built-in error with this message.
    Fail(message: Value) -> Infallible, [EXTERNAL] = errors::fail_with;
    /// Raises a built-in error that says what was `wanted`, such as "`f` needs a list", and the type that was found.
    WrongType(wanted: Str, found: Value) -> Infallible, [EXTERNAL] = errors::fail_with_type;
    /// Raises what `GetIndex` does for the index -1, with a hint.
    FailIndexFromEnd(subject: Value) -> Infallible, [READS EXTERNAL] = container::fail_index_from_end;
    /// As `Fail`, with the two sides of a comparison in the report.
    FailComparison(message: Str, left: Value, right: Value) -> Infallible, [READS EXTERNAL] = errors::fail_comparison;
    /// Raises a built-in error whose message is followed by the value that no pattern fits.
    Mismatch(message: Str, value: Value) -> Infallible, [READS EXTERNAL] = errors::mismatch;
    /// Ends the program by an error that nothing catches.
    @behind("exit")
    Exit(status: i64) -> Infallible, [EXTERNAL] = errors::exit;
    /// Takes the pending error: a thrown value, or a new table of a built-in error's message, file and line. It starts
    /// a handler, and fails again with an error that nothing may catch.
    Catch() -> Value as RULE, [ALLOCATES EXTERNAL] = errors::catch;
    /// Keeps the call stack of the error that `Catch` took last, and returns a number for it.
    SaveOrigin() -> usize, [EXTERNAL] = errors::save_origin;
    /// Gives the `Throw` that follows the call stack of this number, in place of its own.
    ReuseOrigin(number: Value) -> (), [EXTERNAL] = errors::reuse_origin;
    /// As `Catch`, but writes the error's report to standard error instead of returning it.
    ReportCaught() -> (), [FAILS READS EXTERNAL] = errors::report_caught;

    // For front ends.
    /// Stands for a value of which nothing is known, in a program that is only checked. It evaluates to `null`.
    Unknown() -> Value, [] = call::unknown;
    /// The list that a long literal's scalars were packed into, as JSON.
    UnpackLiteral(packed: Str) -> Value, [ALLOCATES] = json::parse_json;

    // For the engines.
    /// Fails unless `callee` is a function that takes this many arguments.
    CheckCall(callee: Value, count: usize) -> (), [] = call::check_call;
    /// A new list of the context's first `count` arguments.
    CollectArguments(count: usize) -> List, [ALLOCATES EXTERNAL] = call::collect_arguments;
    /// Raises `stack overflow`, or the reason for which the script was asked to stop.
    StackExhausted() -> Infallible, [EXTERNAL] = errors::stack_exhausted;
    /// Collects. Afterwards `bytes` may be taken from the nursery's top, whatever its limit says.
    Collect(bytes: Value) -> (), [ALLOCATES EXTERNAL] = call::collect;
    /// Gives a list the `Storage` of this number, which all its elements fit.
    SetStorage(list: Value, storage: Value) -> Value as RULE, [ALLOCATES WRITES] = container::set_storage;
    /// A new, empty dict that is a table.
    NewTable() -> Dict as RULE, [ALLOCATES] = container::new_table;

    // For single languages. Each function says what it does.
    ToBareStr(value: Value) -> Str, [ALLOCATES READS] = monkey::to_bare_str;
    @behind("rest")
    Rest(list: List) -> List as RULE, [ALLOCATES READS] = monkey::rest;
    @behind("push")
    Appended(list: List, value: Value) -> List as RULE, [ALLOCATES READS] = monkey::appended;
    @behind("import")
    ScanExpressions(text: Str, name: Str) -> Vec<String>, [] = lachesis::scan;
    ToOpaqueStr(value: Value) -> Str, [ALLOCATES READS] = cloris::to_opaque_str;
    FailAbout(template: Str, first: Value, second: Value) -> Infallible, [READS EXTERNAL] = cloris::fail_about;
    @behind("str")
    ToDecimalOrScientific(number: f64) -> String, [] = fldw::to_decimal_or_scientific;
    HasInputValue() -> bool, [ALLOCATES RESTARTABLE] = fldw::has_input_value;
    TakeInputValue() -> Value as SCALAR, [ALLOCATES RESTARTABLE] = fldw::take_input_value;
    Significant(number: f64, digits: i64) -> String, [] = ve::to_significant;

    // For the tests of this table.
    /// Its operands, in order.
    #[cfg(test)]
    @builtin("test_eight_operands", AnyValue)
    EightOperands(a: i64, b: f64, c: Str, d: Value, e: List, f: i64, g: f64, h: Str) -> String, [READS]
        = probes::eight_operands;
    /// Writes a dot, then makes a string of `n` bytes in the heap.
    #[cfg(test)]
    @builtin("test_write_then_allocate", AnyValue)
    WriteThenAllocate(n: usize) -> Str, [ALLOCATES EXTERNAL] = probes::write_then_allocate;
    /// Writes a dot, then returns `n` bytes of text.
    #[cfg(test)]
    @builtin("test_write_then_return", AnyValue)
    WriteThenReturn(n: usize) -> String, [EXTERNAL] = probes::write_then_return;
}
