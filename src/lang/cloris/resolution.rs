//! What [`super::resolve`] finds out about the names of a file.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::ast::{Class, Function};
use super::layout::Layout;
use crate::ir::entity::{Table, entity};
use crate::source::Span;

entity!(LocalId, "l");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Local(LocalId),
    /// A member of the object that this local holds.
    Member(LocalId),
    Global,
}

#[derive(Debug, Default)]
pub struct Lookup {
    /// An assignment that finds none of them set goes to the first.
    pub slots: SmallVec<[Slot; 2]>,
    /// Whether one of them is sure to be set, so that the last needs no test.
    pub certain: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Local {
    pub assigned: bool,
    pub captured: bool,
    pub tested: bool,
}

/// The variables of a function, or of the code that initialises an object.
#[derive(Debug, Default)]
pub struct Frame {
    /// The object comes first, if there is one.
    pub parameters: Vec<LocalId>,
    pub locals: Vec<LocalId>,
    pub captures: Vec<LocalId>,
}

#[derive(Debug, Default)]
pub struct Global<'a> {
    pub name: &'a str,
    /// How many places in the text may bind it.
    pub binders: usize,
    /// The last of them that gives it a function or a class as written there.
    pub definition: Option<FunctionOrClass<'a>>,
    /// Whether it is read for anything but to make an object of it or to extend it.
    pub is_read: bool,
    pub tested: bool,
    /// Whether only the top level uses it, which then keeps it in a variable.
    pub is_private: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum FunctionOrClass<'a> {
    /// With the name that reports call it.
    Function(&'a str, &'a Function<'a>),
    Class(&'a Class<'a>),
}

/// A class whose objects are made whole.
pub struct Blueprint<'a> {
    pub parent: Option<&'a Class<'a>>,
    pub layout: Layout<'a>,
}

/// Its maps are by the span of a name, of a function, or of a class's name.
#[derive(Default)]
pub struct Resolution<'a> {
    pub lookups: FxHashMap<Span, Lookup>,
    pub frames: FxHashMap<Span, Frame>,
    pub blueprints: FxHashMap<Span, Blueprint<'a>>,
    pub locals: Table<LocalId, Local>,
    /// In the order of their first mention.
    pub globals: Vec<Global<'a>>,
    pub global_indices: FxHashMap<&'a str, usize>,
    /// The names of members that are read for anything but a call.
    pub members_read: FxHashSet<&'a str>,
    /// The names of the methods of classes that have a blueprint, and of those that have none.
    pub methods_in_tables: FxHashSet<&'a str>,
    pub methods_in_fields: FxHashSet<&'a str>,
    /// Whether some class that has a parent has no blueprint.
    pub any_subclass_grows: bool,
    /// The first mentions of names that exist nowhere, each with its nearest spelling.
    pub strangers: FxHashMap<Span, Option<&'a str>>,
}

impl<'a> Resolution<'a> {
    pub fn global(&self, name: &str) -> &Global<'a> {
        &self.globals[self.global_indices[name]]
    }
}
