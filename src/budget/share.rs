//! Turns the allocations, primitives and checked arithmetic of baseline blocks into calls of small, shared functions.
//!
//! Cranelift's time goes by the number of instructions and blocks, and a plain call has the fewest.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::lir::{
    Allocation, Field, Format, Function, FunctionId, Inst, Module, Op, Region, Repr, Terminator, Tier, ValueId,
};

const HEADER: Field = Field { offset: 0, format: Format::INT, region: Region::IMMUTABLE };

#[derive(PartialEq, Eq, Hash)]
enum Work {
    Plain(Op),
    /// The header is left out and passed last, or each kind of closure would need a function of its own.
    New(Allocation),
}

/// The functions made so far, by their work and the representations of their parameters.
#[derive(Default)]
pub struct Helpers(FxHashMap<(Work, SmallVec<[Repr; 4]>), FunctionId>);

impl Helpers {
    pub fn share(&mut self, function: &mut Function, module: &mut Module) -> bool {
        let mut changed = false;
        for id in function.blocks.ids() {
            if function.blocks[id].tier != Tier::Baseline {
                continue;
            }
            let mut insts = Vec::with_capacity(function.blocks[id].insts.len());
            for mut inst in std::mem::take(&mut function.blocks[id].insts) {
                let work = match inst.op {
                    Op::CallPrim { .. } | Op::Checked(_) if inst.op.may_raise() => Work::Plain(inst.op),
                    Op::New(allocation) => {
                        let allocation = &module.allocations[allocation];
                        let result = function.new_value(Repr::Int);
                        insts.push(Inst {
                            result,
                            op: Op::Int(allocation.header as i64),
                            args: smallvec![],
                            site: None,
                        });
                        inst.args.push(result);
                        Work::New(anonymous(allocation))
                    }
                    _ => {
                        insts.push(inst);
                        continue;
                    }
                };
                let params = inst.args.iter().map(|&arg| function.repr(arg)).collect();
                let helper =
                    self.0.entry((work, params)).or_insert_with_key(|(work, params)| make(work, params, module));
                insts.push(Inst { op: Op::Call { function: *helper, tail: false }, ..inst });
                changed = true;
            }
            function.blocks[id].insts = insts;
        }
        changed
    }
}

/// The layout alone. Regions do not matter to a helper, which is not optimised.
fn anonymous(allocation: &Allocation) -> Allocation {
    Allocation {
        header: 0,
        size: allocation.size,
        fields: allocation.fields.iter().map(|&field| Field { region: Region::UNKNOWN, ..field }).collect(),
        elements: allocation.elements.map(|(storage, _)| (storage, Region::UNKNOWN)),
    }
}

fn make(work: &Work, params: &[Repr], module: &mut Module) -> FunctionId {
    let (name, op, repr) = match *work {
        Work::Plain(op @ Op::Checked(_)) => (format!("<{op}>"), op, Repr::Int),
        Work::Plain(op) => (format!("<{op}>"), op, Repr::Tagged),
        Work::New(ref allocation) => ("<new>".into(), Op::New(module.allocations.push(allocation.clone())), Repr::Ref),
    };
    let mut helper = Function { writes: op.writes(&module.functions), is_helper: true, ..Function::new(name, repr) };
    let params: Vec<ValueId> = params.iter().map(|&repr| helper.new_value(repr)).collect();
    let result = match (work, &params[..]) {
        (Work::New(_), [contents @ .., header]) => {
            let object = helper.append(Function::ENTRY, op, contents, repr);
            helper.append(Function::ENTRY, Op::Store { field: HEADER, barrier: false }, &[object, *header], Repr::Void);
            object
        }
        _ => helper.append(Function::ENTRY, op, &params, repr),
    };
    let entry = &mut helper.blocks[Function::ENTRY];
    entry.params = params;
    entry.terminator = Terminator::Return(result);
    module.functions.push(helper)
}
