//! Values of the types that the library defines, such as `big`.
//!
//! They all have one tag. Each is an ordinary Rust value that implements [`Foreign`], and the trait's table of methods
//! describes it to the rest of the runtime. So an executable links a type's code only if it can make such a value.
//!
//! The object that scripts refer to is small and moves like any other. It points to a block that never moves, and that
//! drops the Rust value when the collector frees it. A foreign value holds no reference to the heap.

use std::any::Any;
use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::TryReserveError;

use crate::runtime::abi::Raised;
use crate::runtime::abi::layout::header_word;
use crate::runtime::abi::value::{Tag, Tags, Value, type_name};
use crate::runtime::heap::Heap;
use crate::runtime::heap::object::{Header, Object, kind};
use crate::runtime::heap::owner;

/// What a type of the library says about itself. `Drop` frees what it holds.
///
/// The other operand of a comparison or an operator is always a number or a foreign value.
pub trait Foreign: Any + Send {
    /// What `type` returns for it.
    fn type_name(&self) -> &'static str;

    /// The memory that it holds beside its own size. It counts towards the next collection, and towards the limit.
    fn owned_bytes(&self) -> usize;

    /// Appends the text that `print` shows, unless the system refuses the memory for it.
    fn write(&self, out: &mut String) -> Result<(), TryReserveError>;

    /// A number is laid out as one, goes to JSON as it prints, and can be converted by `int` and `float`.
    fn is_number(&self) -> bool {
        false
    }

    /// A number's value, if that fits.
    fn to_int(&self) -> Option<i64> {
        None
    }

    /// A number's value, as nearly as a float holds it.
    fn to_float(&self) -> Option<f64> {
        None
    }

    /// A number's sign and its digits in another radix than ten, in lower case.
    fn digits_in(&self, _heap: &mut Heap, _radix: u32) -> Result<String, Raised> {
        Ok(String::new())
    }

    /// `None` if it cannot be compared with such a value, and `Some(None)` if they have no order, as with `nan`. A
    /// value that compares with nothing equals only itself.
    fn compare(&self, _other: Value) -> Option<Option<Ordering>> {
        None
    }

    /// Computes `a operator b`, of which at least one is this value. The result must be a number or a foreign value.
    fn apply(&self, _heap: &mut Heap, _operator: Operator, _a: Value, _b: Value) -> Result<Value, Declined> {
        Err(Declined::WrongTypes)
    }

    /// Computes prefix `-`, if it has that.
    fn negate(&self, _heap: &mut Heap) -> Option<Result<Value, Raised>> {
        None
    }
}

/// The operators that a foreign value may define.
#[derive(Clone, Copy)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
        }
    }
}

/// Why an operator has no result.
pub enum Declined {
    /// The other operand is asked next.
    WrongTypes,
    Error(&'static str),
    NoMemory(Raised),
}

impl From<Raised> for Declined {
    fn from(raised: Raised) -> Declined {
        Declined::NoMemory(raised)
    }
}

#[repr(C)]
struct Fields {
    header: Header,
    block: Cell<Object>,
}

/// A foreign value in the heap.
#[derive(Clone, Copy)]
pub struct ForeignValue(Object);

impl ForeignValue {
    pub const SIZE: usize = size_of::<Fields>();

    pub fn new(heap: &mut Heap, value: Box<dyn Foreign>) -> Result<ForeignValue, Raised> {
        let outside_bytes = size_of_val(&*value) + value.owned_bytes();
        let block = heap.allocate_owner(value, outside_bytes)?;
        let foreign = ForeignValue(heap.allocate(header_word(Tag::Foreign, 0, 0), ForeignValue::SIZE));
        foreign.fields().block.set(block);
        Ok(foreign)
    }

    #[inline]
    pub fn of(object: Object) -> Option<ForeignValue> {
        (object.kind.get() == kind::FOREIGN).then_some(ForeignValue(object))
    }

    fn fields(&self) -> &Fields {
        // SAFETY: the object is a foreign value.
        unsafe { self.0.fields() }
    }

    pub fn get(&self) -> &dyn Foreign {
        // SAFETY: `new` made the block own a value of this type, and it lives as long as this object.
        unsafe { &**owner::owned::<Box<dyn Foreign>>(self.block()) }
    }

    pub fn downcast<T: Foreign>(&self) -> Option<&T> {
        (self.get() as &dyn Any).downcast_ref()
    }

    pub fn block(self) -> Object {
        self.fields().block.get()
    }
}

/// The operands that may define an operator on this pair, in the order in which they are asked.
#[inline]
pub fn overloaders(a: Value, b: Value) -> [Option<ForeignValue>; 2] {
    let both_fit = Tags::OVERLOADABLE.has(a.tag()) && Tags::OVERLOADABLE.has(b.tag());
    [a, b].map(|operand| operand.as_foreign().filter(|_| both_fit))
}

impl From<ForeignValue> for Value {
    fn from(foreign: ForeignValue) -> Value {
        // SAFETY: the object is a foreign value.
        unsafe { Value::from_words(Tag::Foreign, foreign.0.address() as u64) }
    }
}

impl Value {
    #[inline]
    pub fn as_foreign(self) -> Option<ForeignValue> {
        // SAFETY: the payload of a foreign value is the address of its object.
        (self.tag() == Tag::Foreign).then(|| ForeignValue(unsafe { Object::at(self.payload() as usize) }))
    }

    /// As [`Value::to_float`], but a foreign number counts too.
    #[inline]
    pub fn any_number_to_float(self) -> Option<f64> {
        self.to_float().or_else(|| self.as_foreign()?.get().to_float())
    }

    /// What `type` returns for it.
    pub fn type_name(self) -> &'static str {
        self.as_foreign().map_or(type_name(self.tag()), |foreign| foreign.get().type_name())
    }
}
