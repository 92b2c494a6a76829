//! Lowers statements, and the expressions that steer: `if`, `try`, `&&`, `||` and conditions.

use super::finally::Exit;
use super::{Caught, Goal, Lowering};
use crate::ir::{BlockId, Prim, ValueId};
use crate::lang::numb::Dialect;
use crate::lang::numb::ast::*;
use crate::source::Span;

impl<'s> Lowering<'_, 's> {
    pub(super) fn block(&mut self, block: &[Stmt<'s>], goal: Goal) {
        if let [before @ .., Stmt { kind: StmtKind::Expr(last), .. }] = block {
            before.iter().for_each(|statement| self.statement(statement));
            return self.deliver(*last, goal);
        }
        block.iter().for_each(|statement| self.statement(statement));
        if goal != Goal::Discard {
            let null = self.null();
            self.reach(goal, null);
        }
    }

    pub(super) fn statement(&mut self, statement: &Stmt<'s>) {
        match &statement.kind {
            StmtKind::Let(name, value) => self.declare_with(name, |this| this.value(*value)),
            StmtKind::Unpack(pattern, value) => self.unpack(pattern, *value),
            StmtKind::Assign { target, update, value } => self.assignment(*target, *update, *value),
            StmtKind::While { condition, body } => self.while_loop(*condition, body, statement.span),
            StmtKind::For(walk) => self.for_loop(walk, statement.span),
            StmtKind::Break => self.leave_pass(Exit::Break),
            StmtKind::Continue => self.leave_pass(Exit::Continue),
            StmtKind::Return(Some(value)) => self.deliver(*value, Goal::Return),
            StmtKind::Return(None) => self.block(&[], Goal::Return),
            StmtKind::Yield(value) => self.yield_value(*value, statement.span),
            StmtKind::Throw(value) => self.throw(*value, statement.span),
            StmtKind::Import { name, .. } => self.import(name, statement.span),
            StmtKind::Class(class) => self.class(class),
            StmtKind::Expr(value) | StmtKind::Test { function: value, .. } => self.deliver(*value, Goal::Discard),
        }
    }

    /// An error that its handler throws again keeps the call stack from where it began.
    fn throw(&mut self, id: ExprId, span: Span) {
        let value = self.value(id);
        if let Expr::Name(name) = self.ast.ungrouped(id)
            && let Some(variable) = self.unit.names.lookup(name).certain
            && let Some(&Caught { error, origin }) = self.caught.get(&variable)
        {
            let is_unchanged = self.builder.prim(Prim::Same, &[value, error]);
            self.when(is_unchanged, |this| _ = this.builder.prim(Prim::ReuseOrigin, &[origin]));
        }
        self.prim(Prim::Throw, &[value], span);
        self.builder.unreachable();
    }

    fn assignment(&mut self, target: ExprId, update: Option<(BinaryOp, Span)>, value: ExprId) {
        if let Expr::Tuple(targets) = &self.ast[target] {
            return self.assign_several(targets, value, self.ast.span(target));
        }
        self.assign_to(target, |this, old_value| match update {
            None => this.value(value),
            Some((op, span)) => {
                let old_value = old_value(this);
                this.operation(old_value, Operation { op, span, operand: value })
            }
        });
    }

    /// `new_value` is given a way to read the target's old value.
    pub(super) fn assign_to(
        &mut self,
        target: ExprId,
        new_value: impl FnOnce(&mut Self, &dyn Fn(&mut Self) -> ValueId) -> ValueId,
    ) {
        let (base, last, steps) = match &self.ast[target] {
            Expr::Name(name) => {
                let value = new_value(self, &|this| this.read(name));
                return self.assign(name, value);
            }
            Expr::Postfix(base, steps) => (*base, &steps[steps.len() - 1], &steps[..steps.len() - 1]),
            _ => unreachable!("the parser refuses other targets"),
        };
        if steps.is_empty() && self.is_module(base) {
            return self.fail("the variables of an imported file cannot be assigned to", last.span);
        }
        let container = self.postfix_value(base, steps);
        let (key, get, set) = match last.kind {
            StepKind::Index(index) => (self.value(index), Prim::GetIndex, Prim::SetIndex),
            StepKind::Field(name) => (self.string(name), Prim::GetField, Prim::SetField),
            _ => unreachable!("the parser refuses other targets"),
        };
        if self.unit.dialect == Dialect::Monkey {
            return self.fail("cannot assign to an element: in Monkey, lists and dicts never change", last.span);
        }
        let value = new_value(self, &|this| this.prim(get, &[container, key], last.span));
        self.prim(set, &[container, key, value], last.span);
    }

    /// Evaluates an expression for a goal. Calls that then stand in tail position become tail calls.
    pub(super) fn deliver(&mut self, id: ExprId, goal: Goal) {
        match &self.ast[id] {
            Expr::Group(inner) => self.deliver(*inner, goal),
            Expr::If { arms, otherwise } => self.conditional(arms, otherwise, goal),
            Expr::Match(choice) => self.choose(choice, goal),
            Expr::Try(attempt) => self.attempt(attempt, goal),
            Expr::Finally(finally) => self.finally(finally, goal),
            Expr::Logic(op, operands) => self.logic(*op, operands, goal),
            Expr::Postfix(base, steps) => self.postfix(*base, steps, goal),
            _ => {
                let value = self.value(id);
                self.reach(goal, value);
            }
        }
    }

    pub(super) fn reach(&mut self, goal: Goal, value: ValueId) {
        match goal {
            Goal::Discard => {}
            Goal::Into(variable) => self.builder.assign(variable, value),
            Goal::Return => self.return_value(value),
        }
    }

    /// The value that `lower` delivers to the goal that it is given.
    pub(super) fn collect(&mut self, lower: impl FnOnce(&mut Self, Goal)) -> ValueId {
        let result = self.builder.new_variable();
        lower(self, Goal::Into(result));
        self.builder.read(result)
    }

    fn conditional(&mut self, arms: &[(ExprId, Block<'s>)], otherwise: &[Stmt<'s>], goal: Goal) {
        let after = self.builder.new_block();
        for (condition, body) in arms {
            let [taken, next] = self.new_blocks();
            self.branch(*condition, taken, next);
            self.builder.switch_to(taken);
            self.block(body, goal);
            self.builder.jump(after);
            self.builder.switch_to(next);
        }
        self.block(otherwise, goal);
        self.continue_in(after);
    }

    fn attempt(&mut self, attempt: &Try<'s>, goal: Goal) {
        let span = attempt.error.span;
        self.guarded(
            |this| this.block(&attempt.body, goal),
            (Prim::Catch, span),
            |this, error| {
                let variable = this.declared(&attempt.error);
                if this.unit.names.variables[variable].is_thrown {
                    let origin = this.builder.prim(Prim::SaveOrigin, &[]);
                    this.caught.insert(variable, Caught { error, origin });
                }
                this.enter_scope(this.unit.names.scope_at(span), span);
                this.declare(&attempt.error, error);
                this.block(&attempt.handler, goal);
            },
        );
    }

    /// Runs the code of `body`. If that raises an error, `handler` gets what the primitive `catch` makes of it.
    pub(super) fn guarded(
        &mut self,
        body: impl FnOnce(&mut Self),
        (catch, span): (Prim, Span),
        handler: impl FnOnce(&mut Self, ValueId),
    ) {
        let last_handle = self.linkage.may_stream_files.then(|| self.builder.prim(Prim::LastHandle, &[]));
        let [body_block, handler_block, after] = self.new_blocks();
        self.builder.enter_try(body_block, handler_block);
        let outer = self.builder.set_handler(Some(handler_block));
        self.builder.switch_to(body_block);
        let earlier_yields = self.yield_count();
        self.try_depth += 1;
        body(self);
        self.try_depth -= 1;
        self.builder.jump(after);
        self.builder.set_handler(outer);
        self.builder.switch_to(handler_block);
        let error = self.prim(catch, &[], span);
        // While a generator was suspended, its caller may have opened files that it still reads.
        if let Some(handle) = last_handle.filter(|_| self.yield_count() == earlier_yields) {
            self.builder.prim(Prim::CloseLinesAfter, &[handle]);
        }
        handler(self, error);
        self.continue_in(after);
    }

    fn logic(&mut self, op: LogicOp, operands: &[ExprId], goal: Goal) {
        let deciding = &operands[..operands.len() - 1];
        let last = operands[operands.len() - 1];
        let after = self.builder.new_block();
        for &operand in deciding {
            let [decided, next] = self.new_blocks();
            let (then, otherwise) = if op == LogicOp::And { (next, decided) } else { (decided, next) };
            let value = (goal != Goal::Discard && !self.is_boolean(operand)).then(|| self.value(operand));
            match value {
                Some(value) => self.builder.branch(value, then, otherwise),
                None => self.branch(operand, then, otherwise),
            }
            self.builder.switch_to(decided);
            if goal != Goal::Discard {
                let value = value.unwrap_or_else(|| self.boolean(op == LogicOp::Or));
                self.reach(goal, value);
            }
            self.builder.jump(after);
            self.builder.switch_to(next);
        }
        self.deliver(last, goal);
        self.continue_in(after);
    }

    /// Whether the expression's value is a boolean, by its form.
    fn is_boolean(&self, id: ExprId) -> bool {
        match self.ast.ungrouped(id) {
            Expr::Prefix(op, _) => *op == PrefixOp::Not,
            Expr::Binary(_, operations) => operations.last().is_some_and(|last| last.op.is_comparison()),
            Expr::Logic(_, operands) => operands.iter().all(|&operand| self.is_boolean(operand)),
            _ => false,
        }
    }

    /// Ends the block by going to `then` if the expression is truthy.
    pub(super) fn branch(&mut self, id: ExprId, then: BlockId, otherwise: BlockId) {
        match self.ast.ungrouped(id) {
            Expr::Boolean(constant) => self.builder.jump(if *constant { then } else { otherwise }),
            Expr::Prefix(PrefixOp::Not, operand) => self.branch(*operand, otherwise, then),
            Expr::Logic(op, operands) => {
                for &operand in &operands[..operands.len() - 1] {
                    let next = self.builder.new_block();
                    match op {
                        LogicOp::And => self.branch(operand, next, otherwise),
                        LogicOp::Or => self.branch(operand, then, next),
                    }
                    self.builder.switch_to(next);
                }
                self.branch(operands[operands.len() - 1], then, otherwise);
            }
            Expr::Binary(first, operations) if operations[operations.len() - 1].op == BinaryOp::NotEqual => {
                let is_equal = self.equality(*first, operations);
                self.builder.branch(is_equal, otherwise, then);
            }
            _ => {
                let condition = self.value(id);
                self.builder.branch(condition, then, otherwise);
            }
        }
    }
}
