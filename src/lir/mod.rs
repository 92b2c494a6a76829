//! The low IR: typed machine values, explicit memory and explicit checks.
//!
//! Specialisation makes it from the IR and its inferred types, the optimiser rewrites it, and the code generator
//! translates it one instruction at a time. Blocks, jumps and handlers follow the rules of the IR once a function is
//! [normalised](Function::normalize).
//!
//! A pass asks [`Graph`] about loops and dominators and [`effects`] about operations. It changes a function with the
//! tools in [`edit`].

#![forbid(unsafe_code)]

mod edit;
mod effects;
mod graph;
mod memory;
mod op;
mod print;
mod verify;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub use edit::{Cursor, Duplicator, Variables};
pub use graph::Graph;
pub use memory::{Allocation, Boxing, Field, Format, Region, Regions};
pub use op::{Comparison, FloatOp, IntOp, Op};
pub use verify::verify;

use crate::ir::cfg::Edges;
use crate::ir::entity::{Table, entity};
pub use crate::ir::loops::Loop;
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

    /// Takes a function out, and leaves in its place what its callers need to know: its signature and its writes.
    pub fn take_body(&mut self, id: FunctionId) -> Function {
        let function = &self.functions[id];
        let mut signature = Function { writes: function.writes, ..Function::new(String::new(), function.result) };
        let params = function.params().iter().map(|&param| signature.new_value(function.repr(param))).collect();
        signature.blocks[Function::ENTRY].params = params;
        std::mem::replace(&mut self.functions[id], signature)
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
    /// Whether it makes or steps a generator. Only if both are inlined can the generator's state live in registers.
    pub is_part_of_generator: bool,
    /// Set by the optimiser, from the tiers of the blocks.
    pub tier: Tier,
    /// Whether it does one operation for baseline code. Its frame is small, and it calls no generated code.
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
    /// As specialisation chose it. A block that is made later needs none.
    pub tier: Tier,
}

/// How much work the compiler puts into some code. See [`crate::budget`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tier {
    #[default]
    Optimized,
    /// Short and quick to compile, but slower to run. Only huge programs have such code.
    Baseline,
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
            is_part_of_generator: false,
            tier: Tier::Optimized,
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

    pub fn repr(&self, value: ValueId) -> Repr {
        self.values[value].repr
    }

    /// The value of an integer that is known to have only one.
    pub fn constant(&self, value: ValueId) -> Option<i64> {
        self.values[value].range.constant()
    }

    pub fn params(&self) -> &[ValueId] {
        &self.blocks[Function::ENTRY].params
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().iter().flat_map(|block| &block.insts)
    }

    /// The values that are the tags of others.
    pub fn tags(&self) -> FxHashSet<ValueId> {
        self.insts().filter(|inst| inst.op == Op::TagOf).map(|inst| inst.result).collect()
    }

    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.insts().filter_map(|inst| inst.op.callee())
    }

    /// A rough measure of its machine code.
    pub fn size(&self) -> usize {
        self.blocks.values().iter().map(Block::size).sum()
    }
}

impl Block {
    pub fn size(&self) -> usize {
        1 + self.insts.iter().map(|inst| inst.op.size()).sum::<usize>()
    }

    pub fn definitions(&self) -> impl Iterator<Item = ValueId> {
        self.params.iter().copied().chain(self.insts.iter().map(|inst| inst.result))
    }

    pub fn definitions_mut(&mut self) -> impl Iterator<Item = &mut ValueId> {
        self.params.iter_mut().chain(self.insts.iter_mut().map(|inst| &mut inst.result))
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

impl Inst {
    /// One without a site.
    pub fn new(result: ValueId, op: Op, args: &[ValueId]) -> Inst {
        Inst { result, op, args: args.into(), site: None }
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
