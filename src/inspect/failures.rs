//! The operations that inference proves will fail if they are reached.
//!
//! An operation is reported only if it fails in every specialisation that reaches it. What a `try` guards may be meant
//! to fail, and is left alone, as is a function that is called only under one.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::typed::{TypedProgram, has_operands, name_of, running, running_insts};
use crate::infer::body::{Action, NodeId};
use crate::infer::types::{ClosureSetId, Kinds, Type};
use crate::infer::{EntryPoints, Spec, SpecId, accepts, infer};
use crate::ir::{BlockId, FuncId, Function, GlobalId, Inst, Op, Place, PlaceId, Prim, Program, StrId, Terminator};
use crate::runtime::prim::Role;
use crate::runtime::text::spelling::nearest_spelling;

/// How many blocks are followed in search of the instruction that raises.
const MAX_PATH: usize = 32;
/// How many calls of prelude functions are.
const MAX_PRELUDE_DEPTH: usize = 4;

#[derive(Clone)]
pub struct Failure {
    pub place: Place,
    pub message: String,
    pub hint: Option<String>,
}

/// In the order of the source.
pub fn certain_failures(program: &Program, main: FuncId) -> Vec<Failure> {
    let exports: Vec<GlobalId> = program.exports.iter().map(|export| export.global).collect();
    let entry_points = EntryPoints { main, host_calls: &exports, history: None, also_called: &[] };
    let inference = infer(program, &entry_points);
    let typed = TypedProgram { program, inference: &inference };
    let called: FxHashSet<FuncId> = typed.live_specs().into_iter().map(|id| typed.spec(id).function).collect();
    let mut failures = Checker::new(typed).failures(|_| true);

    // Calling the other functions loses types elsewhere, so only their own failures are taken from that.
    let defined = program.definitions.iter().map(|&(function, _)| function);
    let uncalled: Vec<FuncId> = defined.filter(|function| !called.contains(function)).collect();
    if !uncalled.is_empty() {
        let inference = infer(program, &EntryPoints { also_called: &uncalled, ..entry_points });
        let checker = Checker::new(TypedProgram { program, inference: &inference });
        failures.extend(checker.failures(|spec| !called.contains(&spec.function)));
    }
    failures.sort_by_key(|failure| (failure.place.file, failure.place.start));
    failures.dedup_by_key(|failure| (failure.place.file, failure.place.start));
    failures
}

struct Checker<'a> {
    typed: TypedProgram<'a>,
    /// The keys that the program asks some dict for. Reading one may be guarded by the answer.
    tested_keys: FxHashSet<StrId>,
}

impl<'a> Checker<'a> {
    fn new(typed: TypedProgram<'a>) -> Checker<'a> {
        let mut tested_keys = FxHashSet::default();
        for spec in typed.inference.specs.values() {
            let tests = running_insts(spec).filter(|(_, inst)| inst.op == Op::Prim(Prim::Contains));
            tested_keys.extend(tests.filter_map(|(_, test)| spec.body.strings[test.args[1]]));
        }
        Checker { typed, tested_keys }
    }

    fn failures(&self, is_wanted: impl Fn(&Spec) -> bool) -> Vec<Failure> {
        let is_guarded = |spec: &Spec, node: NodeId| {
            let blocks = &spec.body.blocks;
            // The outermost handler of a generator's step only passes its error on.
            let is_step = self.typed.program.steps.contains(&spec.function);
            let handler = blocks[spec.body.nodes[node].block].on_error;
            handler.is_some_and(|handler| !is_step || blocks[handler].on_error.is_some())
        };
        let unguarded = self.typed.specs_called(|spec, node| !is_guarded(spec, node));
        let mut verdicts: BTreeMap<(FuncId, NodeId), Option<Failure>> = BTreeMap::new();
        // A front end may lower one operation to several, of which a test picks one. Then all of them must fail.
        let mut successes = FxHashSet::default();
        for id in self.typed.live_specs() {
            let spec = self.typed.spec(id);
            if !is_wanted(spec) || self.typed.is_prelude(spec) {
                continue;
            }
            let is_reported = unguarded.binary_search(&id).is_ok();
            for (node, action) in running(spec) {
                let failure =
                    (is_reported && !is_guarded(spec, node)).then(|| self.failure(spec, node, action)).flatten();
                let verdict = verdicts.entry((spec.function, node)).or_insert_with(|| failure.clone());
                *verdict = verdict.take().filter(|_| failure.is_some());
            }
            let succeeding = running_insts(spec).filter(|(_, inst)| may_succeed(inst.op, spec.types[inst.result]));
            successes.extend(succeeding.filter_map(|(_, inst)| Some(self.typed.program.places[inst.place?])));
        }
        verdicts.into_values().flatten().filter(|failure| !successes.contains(&failure.place)).collect()
    }

    fn failure(&self, spec: &Spec, node: NodeId, action: &Action) -> Option<Failure> {
        let (place, (message, hint)) = match action {
            Action::Inst(inst) if !raises(inst.op) || !only_raises(spec, spec.body.nodes[node].block) => {
                (inst.place?, self.complaint(spec, node, inst, 0)?)
            }
            Action::End(terminator) => self.failed_test(spec, node, terminator)?,
            _ => return None,
        };
        Some(Failure { place: self.typed.program.places[place], message, hint })
    }

    /// A front end's own test, which here always leads to a block that only raises.
    fn failed_test(&self, spec: &Spec, node: NodeId, terminator: &Terminator) -> Option<(PlaceId, Complaint)> {
        let block = spec.body.nodes[node].block;
        let only_passes_on = insts_of(spec, block).next().is_none() && matches!(terminator, Terminator::Jump { .. });
        let mut path = certain_path(spec, only_successor(spec, terminator).filter(|_| !only_passes_on)?);
        let block =
            path.find(|&block| insts_of(spec, block).next().is_some()).filter(|&block| only_raises(spec, block))?;
        let (node, inst) = insts_of(spec, block).last()?;
        inst.place.zip(self.complaint(spec, node, inst, 0))
    }

    /// Why an instruction always fails, if it does. `depth` counts the prelude functions that have been entered.
    fn complaint(&self, spec: &Spec, node: NodeId, inst: &Inst, depth: usize) -> Option<Complaint> {
        (spec.types[inst.result].is_never() && has_operands(spec, inst)).then_some(())?;
        let args: Vec<Type> = inst.args.iter().map(|&arg| spec.types[arg]).collect();
        let text = |index: usize| spec.body.strings[inst.args[index]].map(|text| &*self.typed.program.strings[text]);
        let message = match inst.op {
            Op::Call { .. } if !args[0].may_be(Kinds::FUNCTION) => {
                format!("cannot call {}: it is not a function", name_of(args[0]))
            }
            Op::Call { .. } if !spec.targets.contains_key(&node) => self.wrong_count(args[0], args.len() - 1)?,
            Op::CallDirect { .. } => return self.complaint_within(spec.targets.get(&node)?.first()?.spec, depth),
            Op::Prim(Prim::GetField | Prim::SetField) if args[0].kinds & Kinds::WITH_FIELDS == Kinds::OBJECT => {
                return self.missing_member(
                    args[0],
                    spec.body.strings[inst.args[1]]?,
                    inst.op == Op::Prim(Prim::SetField),
                );
            }
            Op::Prim(Prim::GetField) if args[0].may_be(Kinds::DICT) => {
                return self.missing_field(args[0], spec.body.strings[inst.args[1]]?);
            }
            Op::Prim(Prim::GetIndex) if args[0].may_be(Kinds::TUPLE) && args[1].may_be(Kinds::INT) => return None,
            Op::Prim(Prim::WrongType) => format!("{}, not {}", text(0)?, name_of(args[1])),
            Op::Prim(Prim::Mismatch) => format!("{} {}", text(0)?, self.typed.describe(args[1])),
            Op::Prim(Prim::FailAbout) => {
                args[1..].iter().fold(text(0)?.to_owned(), |message, &arg| message.replacen("{}", &name_of(arg), 1))
            }
            // In the prelude it may be what the script asked for, as with `assert`.
            Op::Prim(Prim::Fail) if depth == 0 => text(0)?.to_owned(),
            Op::Prim(prim) => wrong_operands(prim, &args)?,
            _ => return None,
        };
        Some((message, None))
    }

    /// Why a prelude function always fails, if it does so before it makes any choice.
    fn complaint_within(&self, callee: SpecId, depth: usize) -> Option<Complaint> {
        let spec =
            Some(self.typed.spec(callee)).filter(|spec| self.typed.is_prelude(spec) && depth < MAX_PRELUDE_DEPTH)?;
        let mut insts = certain_path(spec, Function::ENTRY).flat_map(|block| insts_of(spec, block));
        let (node, inst) = insts.find(|(_, inst)| inst.op != Op::Undef && spec.types[inst.result].is_never())?;
        self.complaint(spec, node, inst, depth + 1)
    }

    fn wrong_count(&self, callee: Type, given: usize) -> Option<String> {
        let program = self.typed.program;
        let heap = &self.typed.inference.heap;
        let closure =
            heap.closures_in(callee.functions).first().filter(|_| callee.functions != ClosureSetId::UNKNOWN)?;
        let id = heap.closures[*closure].function;
        let function = &program.functions[id];
        let name = &program.strings[function.name];
        let mut methods = program.classes.values().iter().flat_map(|class| &class.methods);
        if methods.any(|method| method.function == id) {
            return function.arity.without_receiver().complaint(name, given as u64 - 1);
        }
        function.arity.complaint(name, given as u64)
    }

    fn missing_member(&self, object: Type, key: StrId, is_assigned: bool) -> Option<Complaint> {
        let program = self.typed.program;
        let heap = &self.typed.inference.heap;
        let classes = &heap.class(object.dict).script_classes;
        let methods = classes.iter().flat_map(|&class| &program.classes[class].methods);
        // A call or a read asks for the field only of what lacks the method.
        let is_method = !is_assigned && methods.clone().any(|method| method.key == key);
        if classes.is_empty() || is_method || heap.field(object.dict, key).is_some() {
            return None;
        }
        let name = &*program.strings[key];
        let methods = methods.filter(|_| !is_assigned).map(|method| &*program.strings[method.key]);
        let names = self.typed.keys(object.dict).into_iter().chain(methods.filter(|key| !key.starts_with('&')));
        let hint = nearest_spelling(name, names).map(|nearest| format!("did you mean `{nearest}`?"));
        Some((format!("`{}` has no field `{name}`", self.typed.class_names(object.dict).join("` or `")), hint))
    }

    fn missing_field(&self, dict: Type, key: StrId) -> Option<Complaint> {
        let heap = &self.typed.inference.heap;
        let class = heap.class(dict.dict);
        let has_computed_keys = heap.slot_type(class.computed_keys).may_be(Kinds::STR);
        if class.fields.contains_key(&key) || has_computed_keys || self.tested_keys.contains(&key) {
            return None;
        }
        let key = &self.typed.program.strings[key];
        let hint =
            nearest_spelling(key, self.typed.keys(dict.dict)).map(|nearest| format!("did you mean `{nearest}`?"));
        Some((format!("no dict that comes here has the field `{key}`"), hint))
    }
}

/// A message, and a way to mend it.
type Complaint = (String, Option<String>);

fn raises(op: Op) -> bool {
    matches!(op, Op::Prim(Prim::WrongType | Prim::FailAbout | Prim::Fail))
}

/// Whether a block does no more than raise a message. The question is then whether the test before it can pass.
fn only_raises(spec: &Spec, block: BlockId) -> bool {
    let ops: Vec<Op> = insts_of(spec, block).take(3).map(|(_, inst)| inst.op).collect();
    matches!(ops[..], [Op::Const(_), last] if raises(last))
}

/// Whether it can be the whole of an operation that succeeds, or is a test that may choose another way of doing that.
fn may_succeed(op: Op, result: Type) -> bool {
    let is_a_step = match op {
        // A front end may count a function's parameters before it calls, to word the error in its own way.
        Op::Prim(Prim::Len | Prim::Same) => return false,
        // It has a place only where it marks the way past a `Mismatch`.
        Op::Undef => return true,
        Op::Prim(prim) => matches!(prim, Prim::GetField | Prim::HasField | Prim::Not),
        _ => !matches!(op, Op::Call { .. } | Op::CallDirect { .. }),
    };
    if is_a_step { result.kinds == Kinds::BOOL } else { !result.is_never() }
}

fn insts_of(spec: &Spec, block: BlockId) -> impl Iterator<Item = (NodeId, &Inst)> {
    spec.body.blocks[block].nodes().filter_map(|node| match &spec.body.nodes[node].action {
        Action::Inst(inst) => Some((node, inst)),
        _ => None,
    })
}

fn only_successor(spec: &Spec, terminator: &Terminator) -> Option<BlockId> {
    match *terminator {
        Terminator::Jump { target, .. } => Some(target),
        Terminator::Branch { condition, then, otherwise } => {
            match [!Kinds::FALSY, Kinds::FALSY].map(|kinds| spec.types[condition].may_be(kinds)) {
                [true, false] => Some(then),
                [false, true] => Some(otherwise),
                _ => None,
            }
        }
        _ => None,
    }
}

/// A block, and those that are certain to follow it.
fn certain_path(spec: &Spec, start: BlockId) -> impl Iterator<Item = BlockId> {
    let next = |&block: &BlockId| match &spec.body.nodes[spec.body.blocks[block].nodes().last()?].action {
        Action::End(terminator) => only_successor(spec, terminator),
        _ => None,
    };
    std::iter::successors(Some(start), next).take(MAX_PATH)
}

/// The message for a primitive that has no result because of its operands' types.
fn wrong_operands(prim: Prim, args: &[Type]) -> Option<String> {
    let subject = *args.first()?;
    let all = || args.iter().map(|&arg| name_of(arg)).collect::<Vec<_>>().join(" and ");
    let name = prim.blamed_name();
    let message = match prim {
        // An element of a container that is always empty has no type either, but its reader may know that.
        Prim::GetIndex
            if subject.may_be(Kinds::DICT) || (subject.may_be(Kinds::LIST) && args[1].may_be(Kinds::INT)) =>
        {
            return None;
        }
        Prim::Pop | Prim::Remove if subject.may_be(Kinds::LIST) => return None,
        Prim::GetIndex => format!("cannot index {} by {}", name_of(subject), name_of(args[1])),
        Prim::SetIndex => format!("cannot assign to {} indexed by {}", name_of(subject), name_of(args[1])),
        Prim::GetField | Prim::SetField => format!("only a dict has fields, not {}", name_of(subject)),
        Prim::IsA => format!("`is_a` needs a class, not {}", name_of(args[1])),
        Prim::IterStart => format!("a loop cannot walk {}", name_of(subject)),
        Prim::Slice if subject.may_be(Kinds::LIST | Kinds::STR) => format!("a bound of `{name}` must be an integer"),
        Prim::Len
        | Prim::Remove
        | Prim::Slice
        | Prim::Reverse
        | Prim::Push
        | Prim::Pop
        | Prim::Insert
        | Prim::Clear => {
            format!("`{name}` cannot be applied to {}", name_of(subject))
        }
        _ => match prim.row().role {
            Role::Internal => return None,
            // It may have no result for another reason than its operands, as with `exit`.
            Role::Builtin(..) | Role::Behind(_) if accepts(prim, args) => return None,
            _ => format!("`{name}` cannot be applied to {}", all()),
        },
    };
    Some(message)
}
