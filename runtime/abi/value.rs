//! How a value is represented.
//!
//! A value of unknown type is two words, a tag and a payload. That holds every `i64` and `f64`, and making one never
//! allocates. Where the type is proved, the payload travels alone.
//!
//! The payload of `null`, a string, a container, a function, a foreign value or a cell is a *reference word*, which
//! describes itself: zero is `null`, an odd word is a short string, and any other points to an object whose header
//! starts with its tag.
//!
//! A string of up to seven bytes is always short: its bytes fill the word from the top, and the low byte is
//! `length << 1 | 1`. Two short strings therefore compare, for equality and for order, as unsigned integers.

/// The kind of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u64)]
pub enum Tag {
    Null = 0,
    Bool = 1,
    Int = 2,
    Float = 3,
    Str = 4,
    List = 5,
    Dict = 6,
    Function = 7,
    Tuple = 8,
    Set = 9,
    /// A value of a type that the library defines, such as `big`.
    Foreign = 10,
    /// What calling a class makes.
    Object = 11,
    /// The box of a captured variable. Scripts never see one.
    Cell = 12,
    /// Not a value: the status of a call that raised. The error itself is pending in the context.
    Error = 13,
}

/// A set of tags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tags(pub u16);

impl Tags {
    pub const NULL: Tags = Tags::of(Tag::Null);
    pub const BOOL: Tags = Tags::of(Tag::Bool);
    pub const INT: Tags = Tags::of(Tag::Int);
    pub const FLOAT: Tags = Tags::of(Tag::Float);
    pub const STR: Tags = Tags::of(Tag::Str);
    pub const LIST: Tags = Tags::of(Tag::List);
    pub const DICT: Tags = Tags::of(Tag::Dict);
    pub const TUPLE: Tags = Tags::of(Tag::Tuple);
    pub const SET: Tags = Tags::of(Tag::Set);
    pub const OBJECT: Tags = Tags::of(Tag::Object);
    /// What `x.name` can be asked of.
    pub const WITH_FIELDS: Tags = Tags::DICT.or(Tags::OBJECT);
    /// What the built-ins that only read through a list take in its place. An object needs a method `iter`.
    pub const SEQUENCE: Tags = Tags::LIST.or(Tags::TUPLE).or(Tags::SET).or(Tags::OBJECT);
    pub const FUNCTION: Tags = Tags::of(Tag::Function);
    pub const FOREIGN: Tags = Tags::of(Tag::Foreign);
    pub const NUMBER: Tags = Tags::INT.or(Tags::FLOAT);
    /// The operands of an operator that a foreign value defines, and its result, have one of these.
    pub const OVERLOADABLE: Tags = Tags::NUMBER.or(Tags::FOREIGN);
    pub const ALL: Tags = Tags((1 << Tag::Error as u16) - 1);

    pub const fn of(tag: Tag) -> Tags {
        Tags(1 << tag as u16)
    }

    pub const fn or(self, other: Tags) -> Tags {
        Tags(self.0 | other.0)
    }

    pub const fn has(self, tag: Tag) -> bool {
        self.meets(Tags::of(tag))
    }

    pub const fn meets(self, other: Tags) -> bool {
        self.0 & other.0 != 0
    }
}

/// A value of any type. The payload of `null` is 0, and that of a boolean 0 or 1.
///
/// Its fields are private, so that safe code cannot pair a tag with a word that is no such object.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Value {
    tag: Tag,
    payload: u64,
}

impl Value {
    pub const NULL: Value = Value { tag: Tag::Null, payload: 0 };
    pub const ERROR: Value = Value { tag: Tag::Error, payload: 0 };

    /// # Safety
    /// The payload must be one that a value with this tag can have, and any object that it refers to must be live.
    #[inline(always)]
    pub const unsafe fn from_words(tag: Tag, payload: u64) -> Value {
        Value { tag, payload }
    }

    /// Reads the two words one by one. One wide read of words that have just been written apart stalls the processor.
    ///
    /// # Safety
    /// A value must lie at `address`.
    #[inline(always)]
    pub unsafe fn read_by_words(address: *const Value) -> Value {
        // SAFETY: the caller vouches for the address. The reads are volatile only so that they are not merged.
        unsafe {
            let tag = (&raw const (*address).tag).read_volatile();
            let payload = (&raw const (*address).payload).read_volatile();
            Value { tag, payload }
        }
    }

    #[inline(always)]
    pub const fn tag(self) -> Tag {
        self.tag
    }

    #[inline(always)]
    pub const fn payload(self) -> u64 {
        self.payload
    }

    pub const fn bool(value: bool) -> Value {
        Value { tag: Tag::Bool, payload: value as u64 }
    }

    pub const fn int(value: i64) -> Value {
        Value { tag: Tag::Int, payload: value as u64 }
    }

    pub const fn float(value: f64) -> Value {
        Value { tag: Tag::Float, payload: value.to_bits() }
    }

    #[inline]
    pub fn as_int(self) -> Option<i64> {
        (self.tag == Tag::Int).then_some(self.payload as i64)
    }

    /// A float, or an integer as the nearest float.
    #[inline]
    pub fn to_float(self) -> Option<f64> {
        match self.tag {
            Tag::Int => Some(self.payload as i64 as f64),
            Tag::Float => Some(f64::from_bits(self.payload)),
            _ => None,
        }
    }

    pub const fn is_truthy(self) -> bool {
        self.tag as u64 > Tag::Bool as u64 || self.payload != 0
    }
}

/// The longest string that lives in its reference word.
pub const SHORT_STRING_MAX: usize = 7;

/// The reference word of `bytes`, if they are few enough to live in it.
#[inline]
pub const fn short_string(bytes: &[u8]) -> Option<u64> {
    let length = bytes.len();
    // The loads overlap, so that no length needs a loop.
    let text = match (bytes.first_chunk(), bytes.last_chunk()) {
        _ if length > SHORT_STRING_MAX => return None,
        _ if length == 0 => 0,
        (Some(first), Some(last)) => {
            (u32::from_be_bytes(*first) as u64) << 32 | (u32::from_be_bytes(*last) as u64) << (64 - 8 * length)
        }
        _ => {
            let middle = length / 2;
            let last = length - 1;
            (bytes[0] as u64) << 56
                | (bytes[middle] as u64) << (56 - 8 * middle)
                | (bytes[last] as u64) << (56 - 8 * last)
        }
    };
    Some(text | (length as u64) << 1 | 1)
}

/// The tags whose values all have one type name, in the order of their numbers.
pub const NAMED_TAGS: [Tag; 10] =
    [Tag::Null, Tag::Bool, Tag::Int, Tag::Float, Tag::Str, Tag::List, Tag::Dict, Tag::Function, Tag::Tuple, Tag::Set];

/// The name of the class of iterators. No class of a script has it.
pub const ITERATOR: &str = "iterator";

/// What `Prim::TypeName` calls a value with this tag, but that foreign values and objects have names of their own.
pub const fn type_name(tag: Tag) -> &'static str {
    match tag {
        Tag::Null => "null",
        Tag::Bool => "boolean",
        Tag::Int => "integer",
        Tag::Float => "float",
        Tag::Str => "string",
        Tag::List => "list",
        Tag::Dict => "dict",
        Tag::Function => "function",
        Tag::Tuple => "tuple",
        Tag::Set => "set",
        Tag::Foreign => "library value",
        Tag::Object => "object",
        Tag::Cell => "cell",
        Tag::Error => "error",
    }
}
