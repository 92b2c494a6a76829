//! The operations of the low IR. What the optimiser may assume about each is in [`super::effects`].

use super::memory::{Boxing, Field, Region, Regions};
use super::{AllocationId, FunctionId, Repr};
use crate::ir::{Prim, StrId};
use crate::runtime::abi::layout::Storage;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    /// The divisor is not zero, and the quotient fits.
    Div,
    /// The divisor is not zero.
    Rem,
    UnsignedDiv,
    UnsignedRem,
    /// These three also take booleans.
    And,
    Or,
    Xor,
    /// These three take a count from 0 to 63.
    Shl,
    Shr,
    UnsignedShr,
}

impl IntOp {
    pub fn divides(self) -> bool {
        matches!(self, IntOp::Div | IntOp::Rem | IntOp::UnsignedDiv | IntOp::UnsignedRem)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Sqrt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    /// Less, as unsigned integers.
    Below,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Int(i64),
    /// A float, by its bits.
    Float(u64),
    Bool(bool),
    /// A reference word that points nowhere: `null` or a short string.
    Word(u64),
    /// A long string of the program's text.
    String(StrId),
    /// The address of the context.
    Context,

    /// Wrapping arithmetic.
    Integer(IntOp),
    /// `Add`, `Sub` or `Mul`, which raises on overflow.
    Checked(IntOp),
    Floating(FloatOp),
    /// Of two values of any one representation but `Tagged`.
    Compare(Comparison),
    Not,
    /// `(condition, a, b)`
    Select,
    IntToFloat,
    /// Truncates a float that fits.
    FloatToInt,
    /// The bits of a reference word. Only those of `null` and short strings, and the lowest of any, mean anything.
    WordBits,
    /// The reference word of a short string with these bits.
    WordOfBits,

    Box(Boxing),
    /// Tags a reference word of any kind.
    BoxAny,
    /// The payload of a tagged value that is known to fit the result.
    Unbox(Repr),
    TagOf,
    Truthy,
    /// Whether two tagged values have the same tag and the same payload.
    Identical,
    /// A tagged integer or float, as a float.
    NumberToFloat,

    /// A string's length in code points.
    StringLength,
    ByteLength,
    /// `(string, index)`, in range.
    Character,
    /// `(string, offset)`, in range.
    StringByte,

    /// `(base)`, or `(base, further bytes)`
    Load(Field),
    /// `(base, value)`, or `(base, value, further bytes)`
    Store {
        field: Field,
        barrier: bool,
    },
    /// `(list, address of its elements, index)`
    LoadElement(Storage, Region),
    /// `(list, address of its elements, index, value)`
    StoreElement {
        storage: Storage,
        region: Region,
        barrier: bool,
    },
    New(AllocationId),
    /// One of the arguments that a generic entry was called with.
    Argument(u32),

    /// `(condition, operands..)`: unless the condition holds, calls the primitive, which raises.
    Check(Prim),
    /// Returns a tagged value. The operands of a primitive may be anything but bare reference words.
    CallPrim {
        prim: Prim,
        writes: Regions,
    },
    /// A tail call is last in a block that returns its result.
    Call {
        function: FunctionId,
        tail: bool,
    },
    /// `(closure, tagged arguments..)`, as many as it takes: calls its generic entry.
    CallUnknown {
        tail: bool,
    },
}

impl Op {
    pub fn is_constant(self) -> bool {
        matches!(self, Op::Int(_) | Op::Float(_) | Op::Bool(_) | Op::Word(_))
    }

    pub fn callee(self) -> Option<FunctionId> {
        match self {
            Op::Call { function, .. } => Some(function),
            _ => None,
        }
    }

    pub fn is_tail_call(self) -> bool {
        matches!(self, Op::Call { tail: true, .. } | Op::CallUnknown { tail: true })
    }

    /// Whether it calls generated code.
    pub fn is_call(self) -> bool {
        matches!(self, Op::Call { .. } | Op::CallUnknown { .. })
    }
}
