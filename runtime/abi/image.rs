//! What the runtime must know about a program: its strings, shapes and source places, and its machine code's frames.
//!
//! Ids are indices that only grow. A context loads one [`Image`] after another, each continuing the numbering of the
//! last, so that the values made by one REPL input stay meaningful to the next.

use std::sync::Arc;

use super::layout::Storage;
use super::value::Tag;

/// The part of a program that a context does not know yet.
#[derive(Clone, Debug, Default)]
pub struct Image {
    pub sources: Vec<SourceText>,
    /// The string constants, all different.
    pub strings: Vec<Arc<str>>,
    /// The shapes, numbered from the context's next free shape id.
    pub shapes: Vec<Shape>,
    /// Each is numbered by its place among all that the context has loaded.
    pub classes: Vec<Class>,
    /// How many globals there are in all.
    pub global_count: u32,
    /// The most arguments that a call passes to an unknown function.
    pub max_arguments: u32,
    /// How many caches the code that follows uses. Loading the image empties them.
    pub cache_count: u32,
}

#[derive(Clone, Debug)]
pub struct SourceText {
    pub name: Arc<str>,
    pub text: Arc<str>,
}

/// A class of a script. Its fields are in the shapes of its objects.
#[derive(Clone, Debug)]
pub struct Class {
    /// The string that names it.
    pub name: u32,
    /// The function that makes its objects. As a value, the class is a closure of that.
    pub constructor: u32,
    /// The strings that name its parameters. Each is also the key of a field.
    pub parameters: Vec<u32>,
    pub base: Option<u32>,
    /// Those that it inherits are among them.
    pub methods: Vec<Method>,
}

#[derive(Clone, Copy, Debug)]
pub struct Method {
    /// The string that it is looked up by.
    pub key: u32,
    /// Its first parameter is the object.
    pub function: u32,
    /// The global that holds its closure.
    pub global: u32,
}

/// A place in the source at which an error can be raised, or a call be under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: u32,
    /// The range of bytes to mark.
    pub start: u32,
    pub end: u32,
    /// The string that names the function around it.
    pub function_name: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Record(RecordShape),
    Closure(ClosureShape),
}

/// What a record is to a script. Only a dict can gain or lose keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RecordKind {
    #[default]
    Dict,
    /// Its keys are `"0"`, `"1"` and so on. Scripts never see them.
    Tuple,
    /// An object of the class with this number.
    Object(u32),
}

impl RecordKind {
    pub fn tag(self) -> Tag {
        match self {
            RecordKind::Dict => Tag::Dict,
            RecordKind::Tuple => Tag::Tuple,
            RecordKind::Object(_) => Tag::Object,
        }
    }

    /// The header's detail for a new record, given the presence bit of each of its fields.
    pub fn detail(self, presence_bits: impl ExactSizeIterator<Item = u16>) -> u16 {
        match self {
            RecordKind::Dict => presence_bits.fold(0, |all, bit| all | bit),
            RecordKind::Tuple => presence_bits.len() as u16,
            RecordKind::Object(_) => 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RecordShape {
    pub kind: RecordKind,
    /// The object's size in bytes, with its header.
    pub size: u32,
    /// The keys that the record has, in order.
    pub fields: Vec<Field>,
    /// Keys that it has room for. Storing one gives the record a shape with that field last, and sets its presence
    /// bit. Until then the slot holds garbage.
    pub spare: Vec<Field>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// The string that is the key.
    pub key: u32,
    pub slot: Slot,
    /// The bit of the header's detail that says that the field is there, or 0 if it has none.
    pub presence: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ClosureShape {
    pub size: u32,
    /// The index of its function in the program.
    pub function: u32,
    /// The string that names it in errors.
    pub name: u32,
    pub arity: Arity,
    pub captures: Vec<Slot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    /// From the start of the object.
    pub offset: u32,
    pub storage: Storage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arity {
    Exactly(u32),
    /// The function has one parameter, which receives a new list of the arguments.
    AtLeast(u32),
    /// The fewest and the most arguments. The function has a parameter for each of the most, which is `null` if that
    /// argument is left out. Then comes a *marker* for each optional one: `true` if it is left out, and else `null`.
    /// The two differ in type, so a specialisation knows which arguments it has.
    Between(u32, u32),
}

impl Arity {
    /// The fewest arguments that a call may have, which is the length of a function.
    pub fn least(self) -> u32 {
        let (Arity::Exactly(count) | Arity::AtLeast(count) | Arity::Between(count, _)) = self;
        count
    }

    pub fn most(self) -> Option<u32> {
        match self {
            Arity::Exactly(count) | Arity::Between(_, count) => Some(count),
            Arity::AtLeast(_) => None,
        }
    }

    pub fn accepts(self, count: usize) -> bool {
        count >= self.least() as usize && self.most().is_none_or(|most| count <= most as usize)
    }

    /// How many parameters the function has in the IR.
    pub fn parameter_count(self) -> u32 {
        match self {
            Arity::Exactly(count) => count,
            Arity::AtLeast(_) => 1,
            Arity::Between(least, most) => most + (most - least),
        }
    }

    /// Adds to the arguments of a call what [`Arity::Between`] asks for. `left_out` stands for `true`.
    pub fn complete<T: Copy>(self, arguments: &[T], null: T, left_out: T) -> Vec<T> {
        let mut parameters = arguments.to_vec();
        if let Arity::Between(least, most) = self {
            parameters.resize(most as usize, null);
            parameters
                .extend((least..most).map(|index| if index as usize >= arguments.len() { left_out } else { null }));
        }
        parameters
    }

    /// That of a method, as its callers see it: without the object.
    pub fn without_receiver(self) -> Arity {
        match self {
            Arity::Exactly(count) => Arity::Exactly(count - 1),
            Arity::AtLeast(count) => Arity::AtLeast(count - 1),
            Arity::Between(least, most) => Arity::Between(least - 1, most - 1),
        }
    }

    /// The message for a call of `name` with `count` arguments, unless the function takes that many.
    pub fn complaint(self, name: &str, count: u64) -> Option<String> {
        let (bound, wanted) = match self {
            Arity::Exactly(wanted) if count != u64::from(wanted) => ("", wanted),
            Arity::AtLeast(wanted) | Arity::Between(wanted, _) if count < u64::from(wanted) => ("at least ", wanted),
            Arity::Between(_, wanted) if count > u64::from(wanted) => ("at most ", wanted),
            _ => return None,
        };
        let plural = if wanted == 1 { "" } else { "s" };
        Some(format!("`{name}` takes {bound}{wanted} argument{plural}, but was given {count}"))
    }
}

/// The machine code of a program, or of one input.
#[derive(Clone, Debug, Default)]
pub struct Code {
    pub functions: Vec<CodeFunction>,
}

#[derive(Clone, Debug, Default)]
pub struct CodeFunction {
    pub address: usize,
    /// The bytes of stack that a call of it takes, or 0 if it cannot be part of a recursion.
    pub frame_size: u32,
    /// Set if this is the generic entry of every closure, of whatever shape, of that function of the program.
    pub entry_of: Option<u32>,
    /// In order of id. Ids also rise from each function to the next.
    pub safepoints: Vec<Safepoint>,
}

/// The id that a stub announces. Its frame has no roots and no place.
pub const NO_SAFEPOINT: u32 = u32::MAX;

/// A call in machine code during which the stack may be walked.
///
/// A frame pointer addresses the caller's frame pointer, and the word after it is the address to return to.
#[derive(Clone, Debug, Default)]
pub struct Safepoint {
    pub id: u32,
    /// The return address less the function's, if this calls generated code. A call of a primitive is found by id.
    pub return_offset: Option<u32>,
    /// The frames that reports show for it, innermost first: several after inlining, none in the prelude.
    pub places: Vec<Place>,
    pub roots: Vec<Root>,
}

/// Stack slots of one kind, side by side, that the collector updates.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    /// From the frame pointer.
    pub offset: i32,
    pub count: u32,
    /// Whether they are tagged values rather than reference words.
    pub tagged: bool,
}
