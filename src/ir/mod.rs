//! The SSA IR that front ends make, the interpreter runs, and inference starts from.
//!
//! Every value is tagged and every operation generic: the IR is right without any types. Blocks take parameters in
//! place of phi nodes.
//!
//! An instruction that raises goes to its block's `on_error`, or leaves the function. That edge carries no values, so
//! a handler sees only what dominates its [`Terminator::Try`]: a variable that is assigned in the body and read in or
//! after the handler must live in a cell or a global.

#![forbid(unsafe_code)]

mod builder;
pub mod cfg;
pub mod entity;
pub mod generator;
pub mod loops;
mod print;
pub mod range;
pub mod ssa;
mod verify;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub use builder::{Builder, Variable};
use entity::{Table, entity};
#[cfg(test)]
pub use verify::verify;
pub use verify::{Addition, verify_addition};

pub use crate::runtime::abi::image::{Arity, Place, RecordKind};
pub use crate::runtime::abi::value::{Tag, Tags};
pub use crate::runtime::prim::Prim;

entity!(FuncId, "f");
entity!(GlobalId, "g");
entity!(StrId, "s");
entity!(KeysId, "k");
entity!(ScriptClassId, "c");
entity!(PlaceId, "p");
entity!(BlockId, "b");
entity!(ValueId, "v");

/// Everything that was lowered. It only grows, so ids stay valid from one REPL input to the next.
#[derive(Debug, Default)]
pub struct Program {
    pub functions: Table<FuncId, Function>,
    /// The name of each global, for dumps. A global starts as `null`, but must not be read before it is set.
    pub globals: Table<GlobalId, StrId>,
    pub strings: Table<StrId, Arc<str>>,
    /// The keys of record literals. Those of one literal are all different.
    pub keys: Table<KeysId, Vec<StrId>>,
    /// What the literal with those keys makes.
    pub record_kinds: Table<KeysId, RecordKind>,
    /// The key of each position in a tuple, as far as the longest literal.
    pub positions: Vec<StrId>,
    pub classes: Table<ScriptClassId, ScriptClass>,
    pub places: Table<PlaceId, Place>,
    pub exports: Vec<Export>,
    /// The functions that stand in the source, and where. A front end makes others for its own ends.
    pub definitions: Vec<(FuncId, Place)>,
    pub generators: FxHashSet<FuncId>,
    /// The step functions that [`generator`] has made.
    pub steps: FxHashSet<FuncId>,
    string_ids: FxHashMap<Arc<str>, StrId>,
    keys_ids: FxHashMap<(RecordKind, Vec<StrId>), KeysId>,
}

impl Program {
    pub fn intern(&mut self, text: &str) -> StrId {
        if let Some(&id) = self.string_ids.get(text) {
            return id;
        }
        let text: Arc<str> = text.into();
        let id = self.strings.push(text.clone());
        self.string_ids.insert(text, id);
        id
    }

    /// The keys of a dict's literal.
    pub fn intern_keys(&mut self, keys: Vec<StrId>) -> KeysId {
        self.intern_literal(RecordKind::Dict, keys)
    }

    /// The keys of a tuple's literal.
    pub fn tuple_keys(&mut self, length: usize) -> KeysId {
        for position in self.positions.len()..length {
            let key = self.intern(&position.to_string());
            self.positions.push(key);
        }
        self.intern_literal(RecordKind::Tuple, self.positions[..length].to_vec())
    }

    /// The keys of the objects of a class.
    pub fn object_keys(&mut self, class: ScriptClassId, fields: Vec<StrId>) -> KeysId {
        self.intern_literal(RecordKind::Object(class.0), fields)
    }

    /// The class that is a closure of this function.
    pub fn class_made_by(&self, function: FuncId) -> Option<ScriptClassId> {
        self.classes.ids().find(|&class| self.classes[class].constructor == function)
    }

    /// A class, its base, the base of that, and so on.
    pub fn lineage(&self, class: ScriptClassId) -> impl Iterator<Item = ScriptClassId> {
        std::iter::successors(Some(class), |&class| self.classes[class].base)
    }

    fn intern_literal(&mut self, kind: RecordKind, keys: Vec<StrId>) -> KeysId {
        *self.keys_ids.entry((kind, keys)).or_insert_with_key(|(_, keys)| {
            self.record_kinds.push(kind);
            self.keys.push(keys.clone())
        })
    }

    pub fn add_global(&mut self, name: &str) -> GlobalId {
        let name = self.intern(name);
        self.globals.push(name)
    }

    /// Reserves the id of a function, which has no blocks until a [`Builder`] finishes it.
    pub fn declare(&mut self, name: &str, kind: FunctionKind, arity: Arity) -> FuncId {
        let name = self.intern(name);
        self.functions.push(Function { name, kind, arity, capture_count: 0, blocks: Table::new(), value_count: 0 })
    }
}

/// A class that a script declares. Its objects are records that can neither gain nor lose a key.
#[derive(Clone, Debug)]
pub struct ScriptClass {
    pub name: StrId,
    /// The function that makes its objects. As a value, the class is a closure of that.
    pub constructor: FuncId,
    /// Each is also the key of a field.
    pub parameters: Vec<StrId>,
    pub base: Option<ScriptClassId>,
    pub fields: KeysId,
    /// Those that it inherits are among them.
    pub methods: Vec<Method>,
}

impl ScriptClass {
    pub fn method(&self, key: StrId) -> Option<Method> {
        self.methods.iter().copied().find(|method| method.key == key)
    }
}

/// What `Prim::FindMethod` finds.
#[derive(Clone, Copy, Debug)]
pub struct Method {
    pub key: StrId,
    /// Its first parameter is the object. It has no captures.
    pub function: FuncId,
    /// Holds its closure from before the first object is made.
    pub global: GlobalId,
}

/// A function that an object file offers to C. Once the top level has run, `global` holds its closure.
#[derive(Clone, Debug)]
pub struct Export {
    pub name: String,
    pub global: GlobalId,
    pub parameters: Vec<(String, Tag)>,
    pub result: Option<Tag>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// A file's top level. It runs once, so only its loops are worth optimising.
    TopLevel,
    Script,
    /// Part of the language's definition. It has no places, so that reports show its caller, and it is specialised
    /// for each call. Script code never calls it by a tail call.
    Prelude,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: StrId,
    pub kind: FunctionKind,
    pub arity: Arity,
    pub capture_count: u32,
    /// The first is the entry: its parameters are the function's, and nothing jumps to it. All are reachable, and
    /// they are in reverse postorder, so a jump to the same or an earlier block closes a loop.
    pub blocks: Table<BlockId, Block>,
    pub value_count: u32,
}

impl Function {
    pub const ENTRY: BlockId = BlockId(0);
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vec<ValueId>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    pub on_error: Option<BlockId>,
}

pub type Operands = SmallVec<[ValueId; 4]>;

#[derive(Clone, Debug)]
pub struct Inst {
    /// An operation that is only an effect evaluates to `null`.
    pub result: ValueId,
    pub op: Op,
    pub args: Operands,
    /// What a report shows for this frame. With none, it shows nothing.
    pub place: Option<PlaceId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Str(StrId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Const(Constant),
    /// The value of a variable that is not set. It may be passed to a block, put in a cell or captured, but a
    /// flag of the front end's own must keep anything else from using it. It adds nothing to a type.
    Undef,
    GetGlobal(GlobalId),
    /// `(value)`
    SetGlobal(GlobalId),
    /// `(value)`
    NewCell,
    /// `(cell)`
    GetCell,
    /// `(cell, value)`
    SetCell,
    /// `(captures..)`: a closure with an identity of its own.
    Closure(FuncId),
    /// A capture of the running closure.
    Capture(u32),
    /// The running closure.
    Callee,
    /// `(callee, arguments..)`. It raises what `Prim::CheckCall` does.
    Call {
        tail: bool,
    },
    /// `(arguments..)`, one for each parameter, to a function that uses neither `Capture` nor `Callee`.
    CallDirect {
        function: FuncId,
        tail: bool,
    },
    /// `(elements..)`, at most [`MAX_LITERAL_OPERANDS`].
    NewList,
    /// `(values..)`, at most [`MAX_LITERAL_OPERANDS`]: a record of the literal's kind, which may have no keys.
    NewRecord(KeysId),
    /// `(value)`: whether it has one of these tags.
    Is(Tags),
    Prim(Prim),
}

/// Longer literals start short and grow by `Push` or `SetIndex`.
pub const MAX_LITERAL_OPERANDS: usize = 64;
/// An object cannot grow, so it may have as many fields as generated code can allocate at once.
pub const MAX_OBJECT_FIELDS: usize = 255;

impl Op {
    /// A tail call is last in a block that has no handler and returns its result. It takes no stack, and once it has
    /// begun, reports do not show the frame that made it.
    pub fn is_tail_call(self) -> bool {
        matches!(self, Op::Call { tail: true } | Op::CallDirect { tail: true, .. })
    }
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    /// Only a jump passes arguments, and only a jump leads to a block that has another predecessor.
    Jump {
        target: BlockId,
        args: Operands,
    },
    /// `null` and `false` go to `otherwise`.
    Branch {
        condition: ValueId,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Goes to `body`. The blocks whose `on_error` is `handler` are reached only through here. The handler starts
    /// with `Prim::Catch` or `Prim::ReportCaught`.
    Try {
        body: BlockId,
        handler: BlockId,
    },
    Return(ValueId),
    /// Follows an instruction that always raises.
    #[default]
    Unreachable,
}

impl Terminator {
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match *self {
            Terminator::Jump { target, .. } => smallvec::smallvec![target],
            Terminator::Branch { then, otherwise, .. } => smallvec::smallvec![then, otherwise],
            Terminator::Try { body, handler } => smallvec::smallvec![body, handler],
            Terminator::Return(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }

    pub fn operands(&self) -> &[ValueId] {
        match self {
            Terminator::Jump { args, .. } => args,
            Terminator::Branch { condition: value, .. } | Terminator::Return(value) => std::slice::from_ref(value),
            Terminator::Try { .. } | Terminator::Unreachable => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [ValueId] {
        match self {
            Terminator::Jump { args, .. } => args,
            Terminator::Branch { condition: value, .. } | Terminator::Return(value) => std::slice::from_mut(value),
            Terminator::Try { .. } | Terminator::Unreachable => &mut [],
        }
    }

    pub fn successors_mut(&mut self) -> SmallVec<[&mut BlockId; 2]> {
        match self {
            Terminator::Jump { target, .. } => smallvec::smallvec![target],
            Terminator::Branch { then, otherwise, .. } => smallvec::smallvec![then, otherwise],
            Terminator::Try { body, handler } => smallvec::smallvec![body, handler],
            Terminator::Return(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }
}
