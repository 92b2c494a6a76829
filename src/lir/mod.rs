//! The low IR: typed machine values, explicit memory and explicit checks.
//!
//! Specialisation makes it from the IR and its inferred types, the optimiser rewrites it, and the code generator
//! translates it one instruction at a time. Blocks, jumps and handlers follow the rules of the IR once a function is
//! [normalised](Function::normalize).

mod graph;
mod memory;
mod op;
mod print;
mod verify;

use smallvec::SmallVec;

pub use graph::{Graph, Loop};
pub use memory::{Allocation, Boxing, Field, Format, Region, Regions};
pub use op::{Comparison, FloatOp, IntOp, Op};
pub use verify::verify;

use crate::ir::cfg::Edges;
use crate::ir::entity::{Table, entity};
use crate::ir::range::Range;
pub use crate::ir::{BlockId, Operands, ValueId};
use crate::ir::{FuncId, Place};
use crate::runtime::abi::image::{Image, Shape};

entity!(FunctionId, "fn");
entity!(AllocationId, "layout");
entity!(SiteId, "site");

/// Further parameters pass through the context: a machine's calling convention has room for only so many.
const MAX_DIRECT_PARAMS: usize = 256;

#[derive(Default)]
pub struct Module {
    /// The first is the program's top level.
    pub functions: Table<FunctionId, Function>,
    pub allocations: Table<AllocationId, Allocation>,
    pub sites: Sites,
    pub shapes: Vec<Shape>,
    pub cache_count: u32,
    pub max_arguments: u32,
}

impl Module {
    pub const MAIN: FunctionId = FunctionId(0);

    /// Whether a function must look at the stack's limit when it starts.
    pub fn checks_stack(&self, function: &Function) -> bool {
        let is_helper = |callee: FunctionId| self.functions[callee].is_helper;
        function.insts().any(|inst| inst.op.is_call() && !inst.op.callee().is_some_and(is_helper))
    }

    /// What the runtime must load, after the program's strings and sources, before this module's code.
    pub fn into_image(self) -> Image {
        let buffered =
            self.functions.values().iter().map(|function| direct_and_buffered(function.params()).1.len() as u32);
        Image {
            shapes: self.shapes,
            max_arguments: buffered.fold(self.max_arguments, u32::max),
            cache_count: self.cache_count,
            ..Image::default()
        }
    }
}

/// Divides parameters, or arguments, into those that pass directly and those that pass through the context.
pub fn direct_and_buffered(values: &[ValueId]) -> (&[ValueId], &[ValueId]) {
    values.split_at(values.len().min(MAX_DIRECT_PARAMS))
}

/// Chains of places: each is where an instruction came from, then the calls that it was inlined through.
#[derive(Default)]
pub struct Sites(Table<SiteId, (Place, Option<SiteId>)>);

impl Sites {
    pub fn add(&mut self, place: Place, caller: Option<SiteId>) -> SiteId {
        self.0.push((place, caller))
    }

    /// The places of `inner`, followed by those of `call`.
    pub fn called_from(&mut self, inner: Option<SiteId>, call: Option<SiteId>) -> Option<SiteId> {
        self.places(inner).into_iter().rev().fold(call, |caller, place| Some(self.add(place, caller)))
    }

    pub fn places(&self, site: Option<SiteId>) -> Vec<Place> {
        std::iter::successors(site, |&site| self.0[site].1).map(|site| self.0[site].0).collect()
    }
}

/// How a value is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repr {
    /// An integer, or an address inside an object, which is valid only until the next collection.
    Int,
    Float,
    Bool,
    /// A reference word.
    Ref,
    /// A tag and a payload.
    Tagged,
    /// The result of an instruction that has none.
    Void,
}

impl Repr {
    /// Whether the collector must find and may change such a value.
    pub fn is_traced(self) -> bool {
        matches!(self, Repr::Ref | Repr::Tagged)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ValueInfo {
    pub repr: Repr,
    /// Where an integer lies, on every path.
    pub range: Range,
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub result: Repr,
    pub blocks: Table<BlockId, Block>,
    pub values: Table<ValueId, ValueInfo>,
    /// Set if it is the generic entry of that function's closures. It then takes a closure and an argument count.
    pub entry_of: Option<FuncId>,
    pub runs_once: bool,
    /// Whether the optimiser found it frugal as a whole. It then gets few passes, and the quick register allocator.
    pub is_frugal: bool,
    /// Whether it does one operation for frugal code. Its frame is small, and it calls no generated code.
    pub is_helper: bool,
    /// What a call of it may change.
    pub writes: Regions,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vec<ValueId>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    pub on_error: Option<BlockId>,
    /// Whether it is expected to run rarely.
    pub is_cold: bool,
    /// Whether it matters more to compile it quickly than to run it quickly.
    pub is_frugal: bool,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub result: ValueId,
    pub op: Op,
    pub args: Operands,
    pub site: Option<SiteId>,
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    Jump {
        target: BlockId,
        args: Operands,
    },
    Branch {
        condition: ValueId,
        then: BlockId,
        otherwise: BlockId,
    },
    Switch {
        value: ValueId,
        cases: Vec<(u32, BlockId)>,
        otherwise: BlockId,
    },
    Try {
        body: BlockId,
        handler: BlockId,
    },
    Return(ValueId),
    #[default]
    Unreachable,
}

impl Function {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn new(name: String, result: Repr) -> Function {
        Function {
            name,
            result,
            blocks: Table::from_iter([Block::default()]),
            values: Table::new(),
            entry_of: None,
            runs_once: false,
            is_frugal: false,
            is_helper: false,
            writes: Regions::ALL,
        }
    }

    pub fn new_value(&mut self, repr: Repr) -> ValueId {
        self.values.push(ValueInfo { repr, range: Range::FULL })
    }

    /// A new value of which the same is known.
    pub fn new_value_like(&mut self, value: ValueId) -> ValueId {
        self.values.push(self.values[value])
    }

    /// Adds to a block an instruction that has no site.
    pub fn append(&mut self, block: BlockId, op: Op, args: &[ValueId], repr: Repr) -> ValueId {
        let result = self.new_value(repr);
        self.blocks[block].insts.push(Inst { result, op, args: args.into(), site: None });
        result
    }

    pub fn repr(&self, value: ValueId) -> Repr {
        self.values[value].repr
    }

    pub fn params(&self) -> &[ValueId] {
        &self.blocks[Function::ENTRY].params
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().iter().flat_map(|block| &block.insts)
    }

    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.insts().filter_map(|inst| inst.op.callee())
    }

    /// A rough measure of its machine code.
    pub fn size(&self) -> usize {
        self.blocks.values().iter().map(Block::size).sum()
    }

    pub fn replace_operands(&mut self, mut replacement: impl FnMut(ValueId) -> ValueId) {
        for operand in self.blocks.values_mut().iter_mut().flat_map(Block::operands_mut) {
            *operand = replacement(*operand);
        }
    }
}

impl Block {
    pub fn size(&self) -> usize {
        1 + self.insts.iter().map(|inst| inst.op.size()).sum::<usize>()
    }

    pub fn definitions(&self) -> impl Iterator<Item = ValueId> {
        self.params.iter().copied().chain(self.insts.iter().map(|inst| inst.result))
    }

    pub fn operands(&self) -> impl Iterator<Item = ValueId> {
        self.insts.iter().flat_map(|inst| &inst.args).chain(self.terminator.operands()).copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut ValueId> {
        self.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(self.terminator.operands_mut())
    }

    /// Every block that it names, its handler too.
    pub fn block_references_mut(&mut self) -> impl Iterator<Item = &mut BlockId> {
        self.terminator.successors_mut().into_iter().chain(&mut self.on_error)
    }
}

impl Terminator {
    pub fn jump(target: BlockId) -> Terminator {
        Terminator::Jump { target, args: Operands::new() }
    }

    pub fn successors(&self) -> Edges {
        match *self {
            Terminator::Jump { target, .. } => smallvec::smallvec![target],
            Terminator::Branch { then, otherwise, .. } => smallvec::smallvec![then, otherwise],
            Terminator::Switch { ref cases, otherwise, .. } => {
                cases.iter().map(|case| case.1).chain([otherwise]).collect()
            }
            Terminator::Try { body, handler } => smallvec::smallvec![body, handler],
            Terminator::Return(_) | Terminator::Unreachable => Edges::new(),
        }
    }

    pub fn successors_mut(&mut self) -> SmallVec<[&mut BlockId; 2]> {
        match self {
            Terminator::Jump { target, .. } => smallvec::smallvec![target],
            Terminator::Branch { then, otherwise, .. } => smallvec::smallvec![then, otherwise],
            Terminator::Switch { cases, otherwise, .. } => {
                cases.iter_mut().map(|case| &mut case.1).chain([otherwise]).collect()
            }
            Terminator::Try { body, handler } => smallvec::smallvec![body, handler],
            Terminator::Return(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }

    pub fn operands(&self) -> &[ValueId] {
        match self {
            Terminator::Jump { args, .. } => args,
            Terminator::Branch { condition: value, .. }
            | Terminator::Switch { value, .. }
            | Terminator::Return(value) => std::slice::from_ref(value),
            Terminator::Try { .. } | Terminator::Unreachable => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [ValueId] {
        match self {
            Terminator::Jump { args, .. } => args,
            Terminator::Branch { condition: value, .. }
            | Terminator::Switch { value, .. }
            | Terminator::Return(value) => std::slice::from_mut(value),
            Terminator::Try { .. } | Terminator::Unreachable => &mut [],
        }
    }
}
