//! Moves the blocks of a function into its pieces, and joins those by calls.
//!
//! A piece without exits returns the function's result. Any other returns the number of the block at which to go on,
//! and leaves that block's arguments in the context's buffer for arguments. Nothing collects before they are read.

use rustc_hash::FxHashMap;

use super::plan::{Cut, Cuts, is_rematerialized};
use crate::ir::entity::Table;
use crate::lir::{
    Block, BlockId, Field, Format, Function, FunctionId, Graph, Inst, Module, Op, Operands, Region, Repr, Terminator,
    ValueId,
};
use crate::runtime::abi::layout::{Storage, context};

/// Nothing jumps to the entry, so its number can stand for returning. The result is then the one argument.
const RETURN: BlockId = Function::ENTRY;
const BUFFER: Field = Field { offset: context::ARGUMENTS, format: Format::INT, region: Region::IMMUTABLE };

/// The function that is being taken apart.
struct Whole<'a> {
    function: Function,
    graph: &'a Graph,
    cuts: &'a Cuts,
    /// The piece that starts at each cut.
    pieces: FxHashMap<BlockId, FunctionId>,
    rematerialized: FxHashMap<ValueId, Op>,
    /// The most values that pass through the buffer at once.
    max_arguments: usize,
}

pub fn make(module: &mut Module, id: FunctionId, graph: &Graph, cuts: &Cuts) {
    let function = std::mem::replace(&mut module.functions[id], Function::new(String::new(), Repr::Void));
    let starts: Vec<BlockId> = function.blocks.ids().filter(|block| cuts.contains_key(block)).collect();
    let mut whole = Whole {
        graph,
        cuts,
        pieces: starts.iter().copied().zip((module.functions.len() as u32..).map(FunctionId)).collect(),
        rematerialized: function
            .insts()
            .filter(|inst| is_rematerialized(inst.op))
            .map(|inst| (inst.result, inst.op))
            .collect(),
        max_arguments: 0,
        function,
    };
    let members = members(&whole);
    module.functions[id] = Piece::make(&mut whole, Function::ENTRY, &members[&Function::ENTRY]);
    for start in starts {
        module.functions.push(Piece::make(&mut whole, start, &members[&start]));
    }
    module.max_arguments = module.max_arguments.max(whole.max_arguments as u32);
}

/// By its start, the blocks of each piece, among them the starts of the pieces that it calls.
fn members(whole: &Whole) -> FxHashMap<BlockId, Vec<BlockId>> {
    let mut owners = Table::filled(whole.function.blocks.len(), Function::ENTRY);
    let mut members: FxHashMap<BlockId, Vec<BlockId>> = FxHashMap::default();
    for id in owners.ids() {
        owners[id] = owners[whole.graph.dominators.parent(id)];
        members.entry(owners[id]).or_default().push(id);
        if whole.cuts.contains_key(&id) {
            owners[id] = id;
            members.insert(id, vec![id]);
        }
    }
    members
}

struct Piece<'a, 'b> {
    whole: &'a mut Whole<'b>,
    function: Function,
    has_exits: bool,
    /// The counterparts here of the whole's blocks and values.
    blocks: FxHashMap<BlockId, BlockId>,
    values: FxHashMap<ValueId, ValueId>,
}

impl<'b> Piece<'_, 'b> {
    fn make(whole: &mut Whole<'b>, start: BlockId, members: &[BlockId]) -> Function {
        let cuts = whole.cuts;
        let original = &whole.function;
        let cut = cuts.get(&start);
        let mut function = Function {
            entry_of: original.entry_of.filter(|_| cut.is_none()),
            runs_once: original.runs_once && !cut.is_some_and(|cut| cut.is_in_loop),
            ..Function::new(original.name.clone(), cut.map_or(original.result, |cut| whole.result_of(cut)))
        };
        let args: Operands =
            original.blocks[start].params.iter().map(|&param| function.values.push(original.values[param])).collect();
        function.blocks[Function::ENTRY].tier = original.blocks[start].tier;
        let blocks = members.iter().map(|&id| (id, function.blocks.push(Block::default()))).collect();
        let has_exits = cut.is_some_and(|cut| !cut.exits.is_empty());
        let mut piece = Piece { whole, function, has_exits, blocks, values: FxHashMap::default() };

        let inputs = cut.into_iter().flat_map(|cut| &cut.inputs).map(|&input| piece.value(input));
        let params = args.iter().copied().chain(inputs).collect();
        let entry = &mut piece.function.blocks[Function::ENTRY];
        entry.params = params;
        entry.terminator = Terminator::Jump { target: piece.blocks[&start], args };
        for &id in members {
            match cuts.get(&id).filter(|_| id != start) {
                Some(inner) => piece.call(id, inner),
                None => piece.take(id),
            }
        }
        piece.function.normalize();
        piece.function
    }

    fn value(&mut self, original: ValueId) -> ValueId {
        let whole = &*self.whole;
        let function = &mut self.function;
        *self.values.entry(original).or_insert_with(|| {
            let value = function.values.push(whole.function.values[original]);
            let inst = whole.rematerialized.get(&original).map(|&op| Inst {
                result: value,
                op,
                args: Operands::new(),
                site: None,
            });
            function.blocks[Function::ENTRY].insts.extend(inst);
            value
        })
    }

    /// Starts the counterpart of a block. The parameters stay in the whole too, for the other pieces to see.
    fn begin(&mut self, id: BlockId, on_error: Option<BlockId>) -> BlockId {
        let Block { ref params, is_cold, tier, .. } = self.whole.function.blocks[id];
        let params = params.clone().into_iter().map(|param| self.value(param)).collect();
        let block = self.blocks[&id];
        let on_error = on_error.and_then(|handler| self.blocks.get(&handler).copied());
        self.function.blocks[block] = Block { params, on_error, is_cold, tier, ..Block::default() };
        block
    }

    fn take(&mut self, id: BlockId) {
        let block = self.begin(id, self.whole.function.blocks[id].on_error);
        let original = &mut self.whole.function.blocks[id];
        let mut insts = std::mem::take(&mut original.insts);
        let mut terminator = std::mem::take(&mut original.terminator);
        insts.retain(|inst| !is_rematerialized(inst.op));
        for value in insts.iter_mut().flat_map(|inst| inst.args.iter_mut().chain([&mut inst.result])) {
            *value = self.value(*value);
        }
        self.function.blocks[block].insts = insts;
        terminator.operands_mut().iter_mut().for_each(|value| *value = self.value(*value));
        match terminator {
            Terminator::Jump { target, args } => self.go(block, target, args),
            Terminator::Return(value) => self.go(block, RETURN, smallvec::smallvec![value]),
            _ => {
                terminator.successors_mut().into_iter().for_each(|target| *target = self.blocks[target]);
                self.function.blocks[block].terminator = terminator;
            }
        }
    }

    /// Ends a block by going to one of the whole's, which may be in another piece.
    fn go(&mut self, block: BlockId, target: BlockId, args: Operands) {
        self.function.blocks[block].terminator = match self.blocks.get(&target) {
            _ if target == RETURN && !self.has_exits => Terminator::Return(args[0]),
            Some(&target) => Terminator::Jump { target, args },
            None => {
                let buffer = self.buffer(block, args.len());
                for (index, arg) in args.into_iter().enumerate() {
                    let store = Op::Store { field: slot(index, self.function.repr(arg)), barrier: false };
                    self.function.append(block, store, &[buffer, arg], Repr::Void);
                }
                Terminator::Return(self.function.append(block, Op::Int(target.0.into()), &[], Repr::Int))
            }
        };
    }

    /// Makes the block that stands for an inner piece.
    fn call(&mut self, start: BlockId, cut: &Cut) {
        let block = self.begin(start, cut.on_error.flatten());
        let mut args = self.function.blocks[block].params.clone();
        args.extend(cut.inputs.iter().map(|&input| self.value(input)));
        let has_exits = !cut.exits.is_empty();
        let tail = self.function.blocks[block].on_error.is_none()
            && has_exits == self.has_exits
            && !cut.exits.iter().any(|exit| self.blocks.contains_key(exit));
        let call = Op::Call { function: self.whole.pieces[&start], tail };
        let result = self.function.append(block, call, &args, self.whole.result_of(cut));
        if tail {
            self.function.blocks[block].terminator = Terminator::Return(result);
        } else if has_exits {
            let targets = cut.exits.iter().copied().chain(cut.returns.then_some(RETURN));
            let mut cases: Vec<(u32, BlockId)> = targets.map(|target| (target.0, self.resume(block, target))).collect();
            if let Some((_, otherwise)) = cases.pop() {
                self.function.blocks[block].terminator = Terminator::Switch { value: result, cases, otherwise };
            }
        } else if cut.returns {
            self.go(block, RETURN, smallvec::smallvec![result]);
        }
    }

    /// A block that goes on at `target` with what the piece that `caller` called has left.
    fn resume(&mut self, caller: BlockId, target: BlockId) -> BlockId {
        let whole = &self.whole.function;
        let reprs: Vec<Repr> = match target {
            RETURN => vec![whole.result],
            _ => whole.blocks[target].params.iter().map(|&param| whole.repr(param)).collect(),
        };
        let block = self.function.blocks.push(Block { tier: self.function.blocks[caller].tier, ..Block::default() });
        let buffer = self.buffer(block, reprs.len());
        let load = |(index, repr)| self.function.append(block, Op::Load(slot(index, repr)), &[buffer], repr);
        let args = reprs.into_iter().enumerate().map(load).collect();
        self.go(block, target, args);
        block
    }

    /// The address of the buffer, with room for this many values.
    fn buffer(&mut self, block: BlockId, count: usize) -> ValueId {
        self.whole.max_arguments = self.whole.max_arguments.max(count);
        let context = self.function.append(block, Op::Context, &[], Repr::Int);
        self.function.append(block, Op::Load(BUFFER), &[context], Repr::Int)
    }
}

impl Whole<'_> {
    fn result_of(&self, cut: &Cut) -> Repr {
        if cut.exits.is_empty() { self.function.result } else { Repr::Int }
    }
}

fn slot(index: usize, repr: Repr) -> Field {
    let storage = match repr {
        Repr::Int | Repr::Void => Storage::Int,
        Repr::Float => Storage::Float,
        Repr::Bool => Storage::Bool,
        Repr::Ref => Storage::Ref,
        Repr::Tagged => Storage::Tagged,
    };
    let offset = index as i32 * Storage::Tagged.field_size() as i32;
    Field { offset, format: Format::Plain(storage), region: Region::UNKNOWN }
}
