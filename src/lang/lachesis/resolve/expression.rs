//! Resolves expressions. A call of a standard builtin with literal lists becomes the control structure that it means.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Resolver, Setting};
use crate::lang::lachesis::ast::{Expr, ExprKind};
use crate::lang::lachesis::builtins::{BuiltinId, Form, Native, Power};
use crate::lang::lachesis::code::{Atom, Call, Code, NEVER, NOTHING, NameId, Scope, Signature, Time, UnitId, UnitKind};
use crate::source::Span;

const ANONYMOUS: &str = "<lambda>";

impl Resolver<'_, '_> {
    /// Also tells whether the form is inert: a definition that runs no code and reads no name.
    pub(super) fn top_level_code(&mut self, form: &Expr) -> (Code, bool) {
        self.body.whole_form = Some(form.span);
        let code = self.expression(form);
        let is_inert = matches!(&code, Code::Assign { values, .. } if are_inert(values));
        (code, is_inert)
    }

    pub(super) fn expression(&mut self, expr: &Expr) -> Code {
        match &expr.kind {
            ExprKind::Symbol(text) => self.read(text, expr.span),
            ExprKind::Call(_) => self.application(expr),
            _ => Code::Atom(self.atom(expr)),
        }
    }

    fn expressions(&mut self, exprs: &[Expr]) -> Vec<Code> {
        exprs.iter().map(|expr| self.expression(expr)).collect()
    }

    fn read(&mut self, text: &Rc<str>, span: Span) -> Code {
        let name = self.name(text);
        if self.body.bound.contains(&name) {
            return Code::Local(name);
        }
        if let Some(builtin) = self.standard(name) {
            self.note_value(builtin);
            return Code::Builtin(builtin);
        }
        self.body.uses.free.push(name);
        self.plan.free_reads.extend((self.body.setting != Setting::Data).then_some((name, span)));
        let first_read = &mut self.plan.names[name].first_read;
        *first_read = self.time.min(*first_read);
        Code::Free(name, span)
    }

    /// The standard function that the head of a call stands for.
    pub(super) fn standard_head(&mut self, head: &Expr) -> Option<(BuiltinId, Native)> {
        let name = self.name(head.symbol()?);
        let builtin = self.standard(name).filter(|_| !self.body.bound.contains(&name))?;
        Some((builtin, builtin.native()?))
    }

    /// Evaluates the elements of a list of either kind as one S-expression.
    pub(super) fn application(&mut self, list: &Expr) -> Code {
        let (head, args) = match list.items() {
            [] => return Code::Atom(Atom::Constant(NOTHING)),
            [only] => return self.expression(only),
            [head, args @ ..] => (head, args),
        };
        self.note_heading(args);
        let span = list.span;
        let Some((builtin, native)) = self.standard_head(head).filter(|(_, it)| it.signature.accepts(args.len()))
        else {
            return self.call(head, args, span);
        };
        self.control_structure(native.form, args, span).unwrap_or_else(|| {
            self.note_power(native.power);
            self.body.uses.runs_unknown_code |= native.power > Power::Computes;
            Code::Primitive { builtin, native, args: self.expressions(args), span }
        })
    }

    fn call(&mut self, head: &Expr, written: &[Expr], span: Span) -> Code {
        let callee = self.expression(head);
        let args = self.expressions(written);
        let mut likely = None;
        match callee {
            Code::Lambda(unit) if self.plan.units[unit].accepts(args.len()) => return self.direct(unit, args, span),
            Code::Free(name, _) => {
                self.body.uses.called_names.push((name, args.len()));
                likely = self.plan.names[name].builtin;
            }
            _ => self.body.uses.runs_unknown_code = true,
        }
        let is_import = likely.and_then(BuiltinId::native).is_some_and(|native| native.form == Form::Import);
        let modules = if is_import { self.modules(written) } else { None };
        Code::Call(Box::new(Call { callee, args, span, likely, modules }))
    }

    fn direct(&mut self, unit: UnitId, args: Vec<Code>, span: Span) -> Code {
        self.body.uses.callees.push(unit);
        Code::Direct { unit, args, span }
    }

    /// Returns `None`, having resolved nothing, unless the arguments have the literal shape that the form needs.
    fn control_structure(&mut self, form: Form, args: &[Expr], span: Span) -> Option<Code> {
        let makes_lambdas = self.body.setting != Setting::Data;
        Some(match (form, args) {
            (Form::Do, _) => Code::Sequence(self.expressions(args)),
            (Form::Eval, [list]) if list.is_quote() => self.run(list),
            (Form::If, [condition, then, otherwise]) if then.is_quote() && otherwise.is_quote() => {
                let condition = Box::new(self.expression(condition));
                let (then, mut bound_by_both) = self.run_perhaps(then);
                let (otherwise, bound_otherwise) = self.run_perhaps(otherwise);
                bound_by_both.retain(|name| bound_otherwise.contains(name));
                bound_by_both.into_iter().for_each(|name| self.bind(name));
                Code::If { condition, then, otherwise, span }
            }
            (Form::Loop, [count, body]) if body.is_quote() => {
                Code::Loop { count: Box::new(self.expression(count)), body: self.run_perhaps(body).0, span }
            }
            (Form::Define | Form::Set, [names, values @ ..]) => {
                let names = names.quoted_symbols().filter(|names| names.len() == values.len())?;
                let is_global = form == Form::Define || self.body.setting == Setting::TopLevel;
                let values = self.expressions(values);
                self.assign(if is_global { Scope::Global } else { Scope::Frame }, &names, values, span)
            }
            (Form::Lambda, [parameters, body]) if makes_lambdas => {
                Code::Lambda(self.lambda(&parameters.quoted_symbols()?, body)?)
            }
            (Form::Func, [heading, body]) if makes_lambdas => {
                let heading = heading.quoted_symbols()?;
                let lambda = self.lambda(heading.get(1..)?, body)?;
                self.assign(Scope::Global, &heading[..1], vec![Code::Lambda(lambda)], span)
            }
            (Form::Namespace, [body]) if makes_lambdas => {
                let unit = self.lambda(&[], body)?;
                self.plan.units[unit].title = "<namespace>".into();
                self.direct(unit, Vec::new(), span)
            }
            (Form::Import, paths) => Code::Import(self.modules(paths)?, span),
            _ => return None,
        })
    }

    /// Runs a literal list in the current frame.
    fn run(&mut self, list: &Expr) -> Code {
        if self.body.setting == Setting::Data && list.items().iter().any(|item| !item.items().is_empty()) {
            let block = self.block(list);
            return self.direct(block, Vec::new(), list.span);
        }
        self.application(list)
    }

    /// As `run`, for a list that may be skipped. It also returns the names that the list is the first to bind.
    fn run_perhaps(&mut self, list: &Expr) -> (Box<Code>, FxHashSet<NameId>) {
        let bound_before = self.body.bound_order.len();
        let code = Box::new(self.run(list));
        let newly_bound = self.body.bound_order.split_off(bound_before);
        for name in &newly_bound {
            self.body.bound.remove(name);
        }
        (code, newly_bound.into_iter().collect())
    }

    fn bind(&mut self, name: NameId) {
        self.plan.names[name].is_local_somewhere = true;
        if self.body.bound.insert(name) {
            self.body.bound_order.push(name);
            self.body.uses.locals.push(name);
        }
    }

    fn assign(&mut self, scope: Scope, texts: &[&Rc<str>], values: Vec<Code>, span: Span) -> Code {
        let names: Vec<NameId> = texts.iter().map(|text| self.name(text)).collect();
        let is_whole_form = self.body.setting == Setting::TopLevel && self.body.whole_form == Some(span);
        let from = match (is_whole_form, are_inert(&values)) {
            (true, is_inert) => self.time + Time::from(!is_inert),
            (false, _) => NEVER,
        };
        for (&name, value) in names.iter().zip(&values) {
            let lambda = if let Code::Lambda(unit) = *value { Some(unit) } else { None };
            if let Some(unit) = lambda {
                self.plan.units[unit].title = self.plan.names[name].text.clone();
            }
            match scope {
                Scope::Global => {
                    self.plan.names[name].is_redefined = true;
                    self.note_definition(name, lambda, from);
                }
                Scope::Frame if self.body.setting == Setting::Lambda => self.bind(name),
                Scope::Frame => {
                    self.plan.names[name].is_bound_at_large = true;
                    self.body.uses.free.push(name);
                }
            }
        }
        Code::Assign { scope, names, values }
    }

    /// Returns `None` unless the parameters are well formed and the body is literal.
    fn lambda(&mut self, written: &[&Rc<str>], body: &Expr) -> Option<UnitId> {
        let variadic = written.len() >= 2 && &**written[written.len() - 2] == "&";
        let parameters: Vec<NameId> =
            written.iter().filter(|text| &****text != "&").map(|text| self.name(text)).collect();
        if !body.is_quote() || written.len() != parameters.len() + usize::from(variadic) {
            return None;
        }
        let signature = Signature { required: parameters.len() - usize::from(variadic), variadic };
        let spelled: Vec<&str> = written.iter().map(|text| &***text).collect();
        let source = format!("{{{}}} {}", spelled.join(" "), self.files.spelling(body.span));
        let unit = self.declare(
            ANONYMOUS,
            UnitKind::Lambda { parameters: parameters.clone(), signature, source, span: body.span },
        );
        self.fill(unit, Setting::Lambda, |this| {
            parameters.into_iter().for_each(|name| this.bind(name));
            this.application(body)
        });
        Some(unit)
    }
}

fn are_inert(values: &[Code]) -> bool {
    values.iter().all(|value| matches!(value, Code::Atom(_) | Code::Lambda(_)))
}
