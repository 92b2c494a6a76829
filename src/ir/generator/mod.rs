//! Turns a generator into a state machine, so that a step is a plain call and needs no stack of its own.
//!
//! A front end lowers the generator as an ordinary function, and notes where it is suspended. [`split`] makes two of
//! it. The function itself keeps what comes before the start, and returns an iterator over a closure of the *step*
//! function, which has all the rest. A value that outlives a suspension waits in a cell of that closure.
//!
//! ```text
//! fn upto(n) {                  fn upto(n) {
//!     let i = 0                     let state = 0; let saved_i
//!     while i < n {                 iterator(fn() {
//!         yield i       ──▶             let i = if state == 0 { 0 } else { saved_i + 1 }
//!         i += 1                        if i < n { saved_i = i; state = 1; (i,) } else { state = FINISHED; null }
//!     }                             })
//! }                             }
//! ```
//!
//! Both are ordinary IR. Once they are inlined, scalar replacement makes variables of the cells again.

mod copy;
mod plan;

use rustc_hash::FxHashMap;

use self::copy::Copier;
use self::plan::{Gate, Plan};
use super::{Arity, BlockId, Constant, FuncId, Function, Op, Prim, Program, Terminator, ValueId, Variable};

/// Where a generator stops. Each is named by the result of an instruction that is last in a block which ends in a jump.
pub struct Suspensions {
    /// Where the call ends, and the first step begins.
    pub start: ValueId,
    /// Each of these values is what a step returns. A step that finishes the generator returns `null`.
    pub yields: Vec<ValueId>,
}

/// The states of a generator. After the first yield of its plan it is in state 1, and so on.
const FRESH: i64 = 0;
const RUNNING: i64 = -1;
const FINISHED: i64 = -2;

/// The step closure captures the cell of the state, then the other cells, then the values that never change.
const STATE_CAPTURE: u32 = 0;

/// `wrap` takes the step closure, and gives what the generator's call returns.
pub fn split(program: &mut Program, generator: FuncId, suspensions: &Suspensions, wrap: FuncId) {
    let original = program.functions[generator].clone();
    // Without a plan, the start cannot be reached.
    let Some(plan) = Plan::new(&original, suspensions) else { return };
    let name = program.strings[original.name].clone();
    let step = program.declare(&name, original.kind, Arity::Exactly(0));
    program.generators.insert(generator);
    program.steps.insert(step);
    let place = program.definitions.iter().rfind(|&&(function, _)| function == generator).map(|&(_, place)| place);
    program.definitions.extend(place.map(|place| (step, place)));
    Step::new(program, step, &original, &plan).write(program);
    write_call(program, generator, &original, &plan, [step, wrap]);
}

/// Gives the generator its new body: its old one up to the start.
fn write_call(program: &mut Program, generator: FuncId, original: &Function, plan: &Plan, [step, wrap]: [FuncId; 2]) {
    let mut copier = Copier::new(program, generator, original);
    for (index, &param) in original.blocks[Function::ENTRY].params.iter().enumerate() {
        let argument = copier.builder.param(index);
        copier.assign(param, argument);
    }
    copier.builder.jump(copier.blocks[Function::ENTRY]);
    for block in original.blocks.ids().filter(|&block| plan.is_before_start[block]) {
        copier.enter(block, None);
        copier.instructions(block);
        if block != plan.start.block {
            copier.terminator(block);
            continue;
        }
        copier.pass_arguments(block);
        let fresh = copier.builder.constant(Constant::Int(FRESH));
        let nothing = copier.builder.emit(Op::Undef, &[]);
        let mut captures = vec![copier.builder.emit(Op::NewCell, &[fresh])];
        captures.extend(plan.in_cells.iter().map(|_| copier.builder.emit(Op::NewCell, &[nothing])));
        captures.extend(plan.start.live.iter().map(|&value| copier.read(value)));
        let closure = copier.builder.emit(Op::Closure(step), &captures);
        let iterator = copier.builder.emit(Op::CallDirect { function: wrap, tail: false }, &[closure]);
        copier.builder.return_value(iterator);
    }
    copier.builder.finish(program);
}

/// Writes the step function.
///
/// All of the old body stands in a `try` whose handler finishes the generator. Cells are written only outside it,
/// because scalar replacement gives up on a store that a handler would have to see.
struct Step<'a> {
    copier: Copier<'a>,
    original: &'a Function,
    plan: &'a Plan,
    /// At a gate: the state that is being resumed, or [`FRESH`] if the body has come there by itself.
    resuming: Variable,
    /// The block by which each gate is entered.
    entrances: FxHashMap<Gate, BlockId>,
    handler: BlockId,
    finish: BlockId,
}

impl<'a> Step<'a> {
    fn new(program: &Program, step: FuncId, original: &'a Function, plan: &'a Plan) -> Step<'a> {
        let mut copier = Copier::new(program, step, original);
        let mut entrances = FxHashMap::default();
        for &gate in plan.routes.keys() {
            let entrance = match gate {
                Gate::Loop(header) => copier.blocks[header],
                Gate::Try(_) => copier.builder.new_block(),
            };
            entrances.insert(gate, entrance);
        }
        let resuming = copier.builder.new_variable();
        let handler = copier.builder.new_block();
        let finish = copier.builder.new_block();
        Step { copier, original, plan, resuming, entrances, handler, finish }
    }

    fn write(mut self, program: &mut Program) {
        let first_constant = STATE_CAPTURE + 1 + self.plan.in_cells.len() as u32;
        for (&value, index) in self.plan.start.live.iter().zip(first_constant..) {
            let capture = self.copier.builder.emit(Op::Capture(index), &[]);
            self.copier.assign(value, capture);
        }
        let state = self.begin_step(program);
        self.resume(state);
        for block in self.original.blocks.ids().filter(|&block| !self.plan.is_before_start[block]) {
            self.block(block);
        }
        self.write_endings();
        self.copier.builder.finish(program);
    }

    /// Goes on, inside the `try`, only if the generator is suspended. Returns the state that it was in.
    fn begin_step(&mut self, program: &mut Program) -> ValueId {
        let builder = &mut self.copier.builder;
        let [unable, running, able, body] = std::array::from_fn(|_| builder.new_block());
        let cell = builder.emit(Op::Capture(STATE_CAPTURE), &[]);
        let state = builder.emit(Op::GetCell, &[cell]);
        let fresh = builder.constant(Constant::Int(FRESH));
        let is_unable = builder.prim(Prim::Lt, &[state, fresh]);
        builder.branch(is_unable, unable, able);

        builder.switch_to(unable);
        self.leave_if(state, FINISHED, self.finish);
        let builder = &mut self.copier.builder;
        builder.jump(running);
        builder.switch_to(running);
        let message = builder.constant(Constant::Str(program.intern("cannot step an iterator that is running")));
        builder.prim(Prim::Fail, &[message]);
        builder.unreachable();

        builder.switch_to(able);
        self.set_state(RUNNING);
        let builder = &mut self.copier.builder;
        builder.enter_try(body, self.handler);
        builder.set_handler(Some(self.handler));
        builder.switch_to(body);
        state
    }

    /// Loads the values that this state has saved, and sets out for the place where it was suspended.
    fn resume(&mut self, state: ValueId) {
        let plan = self.plan;
        let loaders: Vec<_> =
            (1..).zip(&plan.yields).map(|(state, _)| (state, self.copier.builder.new_block())).collect();
        self.dispatch(state, &loaders);
        self.jump_by_itself(plan.start.next);
        for (&(state, loader), suspension) in loaders.iter().zip(&plan.yields) {
            self.copier.builder.switch_to(loader);
            for &value in &suspension.live {
                let cell = self.cell_of(value);
                let saved = self.copier.builder.emit(Op::GetCell, &[cell]);
                self.copier.assign(value, saved);
            }
            self.set_resuming(state);
            let next = self.way_to(state, suspension.gates.first().copied());
            self.copier.builder.jump(next);
        }
    }

    /// Goes on if `state` is [`FRESH`], and else to its block among the cases.
    fn dispatch(&mut self, state: ValueId, cases: &[(i64, BlockId)]) {
        let Some((&(_, last), others)) = cases.split_last() else { return };
        let fresh = self.copier.builder.new_block();
        self.leave_if(state, FRESH, fresh);
        for &(case, block) in others {
            self.leave_if(state, case, block);
        }
        self.copier.builder.jump(last);
        self.copier.builder.switch_to(fresh);
    }

    fn leave_if(&mut self, state: ValueId, case: i64, target: BlockId) {
        let builder = &mut self.copier.builder;
        let next = builder.new_block();
        let case = builder.constant(Constant::Int(case));
        let is_case = builder.prim(Prim::Eq, &[state, case]);
        builder.branch(is_case, target, next);
        builder.switch_to(next);
    }

    /// The entrance of the gate, or with none the block that follows the suspension of this state.
    fn way_to(&self, state: i64, gate: Option<Gate>) -> BlockId {
        let suspension = &self.plan.yields[state as usize - 1];
        gate.map_or(self.copier.blocks[suspension.next], |gate| self.entrances[&gate])
    }

    /// Sends on a step that is being resumed, if there is such a gate.
    fn pass(&mut self, gate: Gate) {
        let Some(routes) = self.plan.routes.get(&gate) else { return };
        let cases: Vec<_> = routes.iter().map(|&(state, next)| (state, self.way_to(state, next))).collect();
        let resuming = self.copier.builder.read(self.resuming);
        self.dispatch(resuming, &cases);
    }

    fn block(&mut self, block: BlockId) {
        self.copier.enter(block, Some(self.handler));
        self.pass(Gate::Loop(block));
        self.copier.instructions(block);
        if let Some(&state) = self.plan.states.get(&block) {
            self.copier.pass_arguments(block);
            return self.suspend(state);
        }
        match self.original.blocks[block].terminator {
            Terminator::Jump { target, .. } => {
                self.copier.pass_arguments(block);
                self.jump_by_itself(target);
            }
            Terminator::Try { body, handler } if self.entrances.contains_key(&Gate::Try(block)) => {
                self.enter_try(Gate::Try(block), body, handler);
            }
            Terminator::Return(_) => self.copier.builder.jump(self.finish),
            _ => self.copier.terminator(block),
        }
    }

    fn jump_by_itself(&mut self, target: BlockId) {
        if self.entrances.contains_key(&Gate::Loop(target)) {
            self.set_resuming(FRESH);
        }
        self.copier.builder.jump(self.copier.blocks[target]);
    }

    fn enter_try(&mut self, gate: Gate, body: BlockId, handler: BlockId) {
        let entrance = self.entrances[&gate];
        let handler = self.copier.blocks[handler];
        self.set_resuming(FRESH);
        let builder = &mut self.copier.builder;
        let inside = builder.new_block();
        builder.jump(entrance);
        builder.switch_to(entrance);
        builder.enter_try(inside, handler);
        builder.set_handler(Some(handler));
        builder.switch_to(inside);
        self.pass(gate);
        self.jump_by_itself(body);
    }

    fn suspend(&mut self, state: i64) {
        let suspension = &self.plan.yields[state as usize - 1];
        let outside = self.copier.builder.new_block();
        self.copier.builder.jump(outside);
        self.copier.builder.set_handler(None);
        self.copier.builder.switch_to(outside);
        for &value in &suspension.live {
            let operands = [self.cell_of(value), self.copier.read(value)];
            self.copier.builder.emit(Op::SetCell, &operands);
        }
        self.set_state(state);
        let result = self.copier.read(suspension.result);
        self.copier.builder.return_value(result);
    }

    /// The two ways to finish: by returning, and by an error, which keeps its report.
    fn write_endings(&mut self) {
        self.copier.builder.set_handler(None);
        self.copier.builder.switch_to(self.finish);
        self.set_state(FINISHED);
        let builder = &mut self.copier.builder;
        let null = builder.constant(Constant::Null);
        builder.return_value(null);

        builder.switch_to(self.handler);
        let error = builder.prim(Prim::Catch, &[]);
        let origin = builder.prim(Prim::SaveOrigin, &[]);
        self.set_state(FINISHED);
        let builder = &mut self.copier.builder;
        builder.prim(Prim::ReuseOrigin, &[origin]);
        builder.prim(Prim::Throw, &[error]);
        builder.unreachable();
    }

    fn cell_of(&mut self, value: ValueId) -> ValueId {
        let index = self.plan.in_cells.partition_point(|&other| other < value) as u32;
        self.copier.builder.emit(Op::Capture(STATE_CAPTURE + 1 + index), &[])
    }

    fn set_state(&mut self, state: i64) {
        let builder = &mut self.copier.builder;
        let operands = [builder.emit(Op::Capture(STATE_CAPTURE), &[]), builder.constant(Constant::Int(state))];
        builder.emit(Op::SetCell, &operands);
    }

    fn set_resuming(&mut self, state: i64) {
        let state = self.copier.builder.constant(Constant::Int(state));
        self.copier.builder.assign(self.resuming, state);
    }
}
