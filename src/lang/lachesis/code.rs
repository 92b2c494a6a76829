//! A program once it is settled which of its lists are code and which are data.
//!
//! The language has no special forms, but where a name such as `if` provably keeps its standard meaning, its call
//! becomes one here. A program is a set of [`Unit`]s, each of which is lowered to one function.

use std::rc::Rc;

use super::builtins::{BuiltinId, Native};
use crate::ir::Constant;
use crate::ir::entity::{Table, entity};
use crate::source::Span;

entity!(NameId, "name");
entity!(UnitId, "unit");
entity!(ListId, "list");

/// The empty list `{}`.
pub const EMPTY_LIST: Constant = Constant::Null;
/// The empty S-expression `[]`, which stands for no value.
pub const NOTHING: Constant = Constant::Bool(false);

/// Counts the top-level forms that run code. Code whose time is `t` runs after every definition that holds from `t`.
pub type Time = u32;
pub const NEVER: Time = Time::MAX;

#[derive(Default)]
pub struct Plan {
    pub names: Table<NameId, Name>,
    pub units: Table<UnitId, Unit>,
    /// The lists that are data, each after those inside it.
    pub lists: Table<ListId, Literal>,
    pub steps: Vec<Step>,
    /// Where code, not data, reads a name that it has not bound itself.
    pub free_reads: Vec<(NameId, Span)>,
    /// Code that the compiler has not seen may run, and use or bind any name.
    pub is_open: bool,
    pub imports_files: bool,
    /// Code other than a lambda's own may bind a name in that lambda's frame.
    pub binds_in_any_frame: bool,
    /// The library's `do`, if the program can hold it as a value.
    pub do_as_value: Option<BuiltinId>,
}

/// What the top level does, in order.
pub enum Step {
    /// `written` is the index of the form in the main file, if it is one of those.
    Form {
        unit: UnitId,
        written: Option<usize>,
    },
    BeginFile {
        key: String,
        span: Span,
    },
    EndFile,
}

/// What the whole program does with a symbol.
pub struct Name {
    pub text: Rc<str>,
    pub builtin: Option<BuiltinId>,
    /// It stands in a list that is data, so the evaluator may meet it.
    pub in_data: bool,
    /// It is a parameter of some lambda, or is set in one by `=`.
    pub is_local_somewhere: bool,
    /// It may be bound in a frame by code that is not a literal lambda's own.
    pub is_bound_at_large: bool,
    /// Whether the program itself defines it globally.
    pub is_redefined: bool,
    /// The time of the earliest code that reads it without having bound it.
    pub first_read: Time,
    /// From this time on it surely has a global binding.
    pub defined_from: Time,
    pub definitions: BindingSites,
}

impl Name {
    /// Whether anything may give it a binding.
    pub fn may_be_bound(&self) -> bool {
        self.definitions.count > 0 || self.is_local_somewhere || self.is_bound_at_large
    }
}

/// The places that give a name its global binding.
#[derive(Clone, Copy, Default)]
pub struct BindingSites {
    pub count: u32,
    /// Some may happen at any time, not being top-level forms.
    pub are_unordered: bool,
    /// The last one, if it is of a literal lambda, and the time from which it holds.
    pub last_lambda: Option<(UnitId, Time)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub required: usize,
    pub variadic: bool,
}

impl Signature {
    pub fn accepts(self, count: usize) -> bool {
        count == self.required || self.variadic && count > self.required
    }

    /// The list of the remaining arguments counts as one.
    pub fn parameter_count(self) -> usize {
        self.required + usize::from(self.variadic)
    }
}

pub struct Unit {
    /// What a call stack calls it.
    pub title: Rc<str>,
    pub kind: UnitKind,
    pub time: Time,
    pub body: Code,
    pub uses: Uses,
}

impl Unit {
    /// A block has none.
    pub fn signature(&self) -> Option<Signature> {
        if let UnitKind::Lambda { signature, .. } = self.kind { Some(signature) } else { None }
    }

    /// Whether it is a lambda that runs when it is given this many arguments.
    pub fn accepts(&self, count: usize) -> bool {
        self.signature().is_some_and(|signature| signature.accepts(count))
    }
}

pub enum UnitKind {
    /// A top-level form. No frame is open while it runs.
    Form,
    /// A list or a file that runs in whichever frame is current.
    Block { shortcut: Option<Shortcut> },
    /// `source` spells its parameter list and its body, and `span` is that of the body.
    Lambda { parameters: Vec<NameId>, signature: Signature, source: String, span: Span },
}

/// What a unit's own code does with names and with other units.
#[derive(Default)]
pub struct Uses {
    /// The names that it binds in its own frame.
    pub locals: Vec<NameId>,
    /// The names that it reads or sets where it has not surely bound them.
    pub free: Vec<NameId>,
    pub callees: Vec<UnitId>,
    /// The free names that it calls, each with a number of arguments.
    pub called_names: Vec<(NameId, usize)>,
    pub runs_unknown_code: bool,
}

/// A faster version of a block that is the body of a self-contained recursive function. It is right whenever the
/// names that the body uses mean what they seem to, and nothing that it does can change that.
pub struct Shortcut {
    pub unit: UnitId,
    pub builtins: Vec<(NameId, BuiltinId)>,
    pub function: NameId,
    pub parameters: Vec<NameId>,
    pub body: ListId,
}

#[derive(Clone)]
pub enum Atom {
    Constant(Constant),
    Text(Rc<str>),
    List(ListId),
}

pub enum Literal {
    /// `block` is the compiled form of running the list.
    Built { elements: Vec<Element>, block: Option<UnitId> },
    /// A long list without symbols, which is cheaper to read from its source than to build by code.
    Spelled(String),
}

pub enum Element {
    Atom(Atom),
    Symbol(NameId),
    Call(ListId),
}

pub enum Code {
    Atom(Atom),
    /// A name that this unit has surely bound.
    Local(NameId),
    Free(NameId, Span),
    Builtin(BuiltinId),
    Lambda(UnitId),
    Sequence(Vec<Code>),
    If {
        condition: Box<Code>,
        then: Box<Code>,
        otherwise: Box<Code>,
        span: Span,
    },
    Loop {
        count: Box<Code>,
        body: Box<Code>,
        span: Span,
    },
    Assign {
        scope: Scope,
        names: Vec<NameId>,
        values: Vec<Code>,
    },
    Primitive {
        builtin: BuiltinId,
        native: Native,
        args: Vec<Code>,
        span: Span,
    },
    /// A call of a lambda, or with no arguments a run of a block.
    Direct {
        unit: UnitId,
        args: Vec<Code>,
        span: Span,
    },
    Call(Box<Call>),
    Import(Vec<Module>, Span),
    LoadLibrary,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Global,
    Frame,
}

/// A call of a function that is not known to be standard.
pub struct Call {
    pub callee: Code,
    pub args: Vec<Code>,
    pub span: Span,
    /// The builtin whose name the callee has, and which it most likely still is.
    pub likely: Option<BuiltinId>,
    /// What the arguments stand for if the callee is `import`, when they are all literal.
    pub modules: Option<Vec<Module>>,
}

pub enum Module {
    Library,
    /// `key` is the same for every path to the file.
    Compiled {
        key: String,
        block: UnitId,
    },
    /// A file that is not there yet, to be read when it is asked for.
    Missing(String),
    Faulty {
        message: String,
        span: Span,
    },
}

impl NameId {
    /// The builtins' names are the first of every plan.
    pub fn of_builtin(builtin: BuiltinId) -> NameId {
        NameId(builtin.0)
    }
}
