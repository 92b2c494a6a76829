//! The table of primitives: every operation on values that the IR can name.
//!
//! A primitive has one generic meaning, implemented once in the runtime for operands of any type. The interpreter
//! calls it. Compiled code inlines the common cases, and calls it for the rest and to raise its errors. All have one
//! signature, `extern "C" fn(context, tag, payload, tag, payload, ..) -> Value`, and give `Value::ERROR` to raise.
//!
//! A row tells the compiler all it may assume, so a row that promises too much is a miscompilation.

use super::value::Tags;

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
const STRINGS: Returns = Returns::Strings;
const RULE: Returns = Returns::ByRule;
const ANYTHING: Returns = Returns::Anything;
const NEVER: Returns = Returns::Never;

macro_rules! primitives {
    ($($(#[$doc:meta])* $name:ident($($operand:ident),*) -> $returns:expr, [$($effect:ident)*];)*) => {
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
        }
    };
}

primitives! {
    // Operators.
    /// Numbers, two strings, or two lists into a new one.
    Add(a, b) -> RULE, [ALLOCATES READS];
    Sub(a, b) -> NUMBER, [FAILS];
    Mul(a, b) -> NUMBER, [FAILS];
    Div(a, b) -> NUMBER, [FAILS];
    Rem(a, b) -> NUMBER, [FAILS];
    Neg(a) -> NUMBER, [FAILS];
    /// The negative of a number, or the other boolean.
    Opposite(a) -> Returns::Plain(Tags::NUMBER.or(Tags::BOOL)), [FAILS];
    /// Whether a value is falsy.
    Not(a) -> BOOL, [];
    BitAnd(a, b) -> INT, [FAILS];
    BitOr(a, b) -> INT, [FAILS];
    BitXor(a, b) -> INT, [FAILS];
    Shl(a, b) -> INT, [FAILS];
    Shr(a, b) -> INT, [FAILS];
    /// Equality by content. It fails only on data that is nested too deeply.
    Eq(a, b) -> BOOL, [FAILS READS];
    /// Identity for lists and dicts, else `Eq`.
    Same(a, b) -> BOOL, [];
    Lt(a, b) -> BOOL, [FAILS READS];
    Le(a, b) -> BOOL, [FAILS READS];
    Gt(a, b) -> BOOL, [FAILS READS];
    Ge(a, b) -> BOOL, [FAILS READS];

    // Numbers.
    WrappingAdd(a, b) -> INT, [FAILS];
    WrappingMul(a, b) -> INT, [FAILS];
    SaturatingAdd(a, b) -> INT, [FAILS];
    ToInt(value) -> INT, [FAILS];
    ToFloat(value) -> FLOAT, [FAILS];
    Abs(a) -> NUMBER, [FAILS];
    Floor(a) -> INT, [FAILS];
    Ceil(a) -> INT, [FAILS];
    Round(a) -> INT, [FAILS];
    Sqrt(a) -> FLOAT, [FAILS];
    Sin(a) -> FLOAT, [FAILS];
    Cos(a) -> FLOAT, [FAILS];
    Tan(a) -> FLOAT, [FAILS];
    Atan2(y, x) -> FLOAT, [FAILS];
    Exp(a) -> FLOAT, [FAILS];
    Log(a) -> FLOAT, [FAILS];
    Pow(a, b) -> NUMBER, [FAILS];
    Random() -> FLOAT, [EXTERNAL];
    RandomSeed(seed) -> NULL, [FAILS EXTERNAL];

    // Any value.
    /// Elements, keys, code points or required parameters; a number or a boolean gives itself.
    Len(value) -> Returns::Plain(Tags::NUMBER.or(Tags::BOOL)), [FAILS READS];
    /// One of the image's strings or a short one, never a new string.
    TypeName(value) -> STR, [];
    ToStr(value) -> STR, [ALLOCATES READS];
    /// As `ToStr`, but strings inside containers are bare too.
    ToBareStr(value) -> STR, [ALLOCATES READS];
    /// Lays a value out by a specification such as `>8.2`.
    Format(value, specification) -> STR, [ALLOCATES READS];
    /// A shallow copy, with the same storage or shape.
    Copy(value) -> RULE, [ALLOCATES READS];

    // Containers.
    /// An element of a list or a string, or a dict's value, which is `null` for a missing key.
    GetIndex(container, index) -> RULE, [FAILS READS];
    SetIndex(container, index, value) -> RULE, [ALLOCATES WRITES];
    /// As `GetIndex` on a dict, but a missing key is an error. The key of these three is a constant string.
    GetField(dict, key) -> RULE, [FAILS READS];
    SetField(dict, key, value) -> RULE, [ALLOCATES WRITES];
    /// Whether a value is a dict with this key.
    HasField(value, key) -> BOOL, [READS];
    /// The index of a key's entry in a table, `offset << 8 | storage` of its field in a record, or else -1.
    FindField(dict, key) -> INT, [READS];
    Push(list, value) -> RULE, [ALLOCATES WRITES];
    Pop(list) -> RULE, [FAILS WRITES];
    Insert(list, index, value) -> RULE, [ALLOCATES WRITES];
    /// Takes an element out of a list, or a key out of a dict, and gives its value.
    Remove(container, index) -> RULE, [ALLOCATES WRITES];
    Contains(container, value) -> BOOL, [FAILS READS];
    Find(container, value) -> INT, [FAILS READS];
    Range(from, to, step) -> RULE, [ALLOCATES];
    Fill(count, value) -> RULE, [ALLOCATES];
    /// Part of a list or a string. Bounds are clamped, so `i64::MAX` stands for the end.
    Slice(sequence, from, to) -> RULE, [ALLOCATES READS];
    Reverse(sequence) -> RULE, [ALLOCATES READS];
    /// A new list of the elements, in the stable order of the equally long list `keys`.
    SortBy(list, keys) -> RULE, [ALLOCATES READS];
    Join(list, separator) -> STR, [ALLOCATES READS];
    Keys(dict) -> RULE, [ALLOCATES READS];
    Values(dict) -> RULE, [ALLOCATES READS];
    /// An immutable view of all but the first element of a list that is never changed, in constant time.
    Rest(list) -> RULE, [ALLOCATES READS];
    /// An immutable view of a list that is never changed and one more element, in amortised constant time.
    Appended(list, value) -> RULE, [ALLOCATES READS];

    // A loop over a list, a string or a dict is:
    //     stamp = IterStart(v); cursor = 0; count = 0
    //     loop { at = IterSeek(v, cursor, stamp); if !(at < IterEnd(v)) break
    //            IterItem(v, at), or IterKey(v, at, count) and IterValue(v, at)
    //            cursor = IterStep(v, at); count = WrappingAdd(count, 1); body }
    // A position is a list's index, a string's byte offset, or the index of a dict's entry.
    /// Fails on what cannot be walked. The stamp of a list or a string is 0.
    IterStart(value) -> INT, [FAILS READS];
    /// The first position from `cursor` on that holds something. Fails if a dict's keys changed since the stamp.
    IterSeek(value, cursor, stamp) -> INT, [FAILS READS];
    IterEnd(value) -> INT, [READS];
    /// The element, the character, or a dict's key.
    IterItem(value, position) -> RULE, [READS];
    /// A dict's key, else `count`.
    IterKey(value, position, count) -> RULE, [READS];
    /// The element, the character, or a dict's value.
    IterValue(value, position) -> RULE, [READS];
    IterStep(value, position) -> INT, [];

    // Strings.
    ByteLen(text) -> INT, [FAILS];
    Split(text, separator) -> STRINGS, [ALLOCATES];
    SplitWhitespace(text) -> STRINGS, [ALLOCATES];
    Chars(text) -> STRINGS, [ALLOCATES];
    Trim(text) -> STR, [ALLOCATES];
    Upper(text) -> STR, [ALLOCATES];
    Lower(text) -> STR, [ALLOCATES];
    Replace(text, old, new) -> STR, [ALLOCATES];
    StartsWith(text, prefix) -> BOOL, [FAILS];
    EndsWith(text, suffix) -> BOOL, [FAILS];
    Repeat(text, count) -> STR, [ALLOCATES];
    Ord(text) -> INT, [FAILS];
    Chr(code) -> STR, [FAILS];
    ParseJson(text) -> ANYTHING, [ALLOCATES];
    ToJson(value) -> STR, [ALLOCATES READS];

    // The world. A path that is `null` means standard input.
    /// Writes `ToStr` of a value to standard output.
    Write(value) -> NULL, [FAILS READS EXTERNAL];
    WriteLine(value) -> NULL, [FAILS READS EXTERNAL];
    WriteError(value) -> NULL, [FAILS READS EXTERNAL];
    /// Starts reading by lines, and gives a handle. That of standard input is 0, and is always open.
    OpenLines(path) -> INT, [FAILS EXTERNAL];
    /// The next line, or `null` at the end, which closes the handle.
    NextLine(handle) -> STR_OR_NULL, [ALLOCATES EXTERNAL];
    /// Closes a handle before its end.
    CloseLines(handle) -> NULL, [EXTERNAL];
    ReadFile(path) -> STR, [ALLOCATES EXTERNAL];
    WriteFile(path, text) -> NULL, [FAILS EXTERNAL];
    AppendFile(path, text) -> NULL, [FAILS EXTERNAL];
    FileExists(path) -> BOOL, [FAILS EXTERNAL];
    Args() -> STRINGS, [ALLOCATES EXTERNAL];
    Env(name) -> STR_OR_NULL, [ALLOCATES EXTERNAL];
    Clock() -> FLOAT, [EXTERNAL];
    Time() -> FLOAT, [EXTERNAL];
    /// Calls the host's function of this index with a list of arguments.
    CallHost(index, arguments) -> ANYTHING, [ALLOCATES READS EXTERNAL];

    // Errors.
    /// Raises any value.
    Throw(value) -> RULE, [FAILS READS EXTERNAL];
    /// Raises a built-in error with this message.
    Fail(message) -> NEVER, [FAILS EXTERNAL];
    /// Ends the program by an error that nothing catches.
    Exit(status) -> NEVER, [FAILS EXTERNAL];
    /// Takes the pending error: a thrown value, or a new table of a built-in error's message, file and line. It starts
    /// a handler, and fails again with an error that nothing may catch.
    Catch() -> RULE, [ALLOCATES EXTERNAL];
    /// As `Catch`, but writes the error's report to standard error instead of giving it.
    ReportCaught() -> NULL, [FAILS READS EXTERNAL];

    // For the engines.
    /// Fails unless `callee` is a function that takes this many arguments.
    CheckCall(callee, count) -> NULL, [FAILS];
    /// A new list of the context's first `count` arguments.
    CollectArguments(count) -> ANYTHING, [ALLOCATES EXTERNAL];
    /// Raises `stack overflow`, or the reason for which the script was asked to stop.
    StackExhausted() -> NEVER, [FAILS EXTERNAL];
    /// Collects. Afterwards `bytes` may be taken from the nursery's top, whatever its limit says.
    Collect(bytes) -> NULL, [ALLOCATES EXTERNAL];
    /// Gives a list the `Storage` of this number, which all its elements fit.
    SetStorage(list, storage) -> RULE, [ALLOCATES WRITES];
    /// A new, empty dict that is a table.
    NewTable() -> RULE, [ALLOCATES];
}
