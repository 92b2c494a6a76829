//! Finds the [`Shortcut`] of a recursive function whose body had to stay data.
//!
//! That is every function of the REPL, where a later input may redefine `+`, and every one made by a definer of the
//! program's own. If the body uses only its parameters, itself and builtins that merely compute, then one test on
//! entry holds for the whole recursion, which can run as static code.

use std::rc::Rc;

use super::Resolver;
use crate::lang::lachesis::ast::{Expr, ExprKind};
use crate::lang::lachesis::builtins::{BuiltinId, Form, Power};
use crate::lang::lachesis::code::{Atom, Code, NOTHING, NameId, Shortcut, Signature, UnitId, UnitKind};

/// Longer parameter lists are not worth testing on every call.
const MAX_PARAMETERS: usize = 8;

/// The name and parameters that stand before a body. They are a guess, which the shortcut tests when it runs.
#[derive(Clone)]
pub struct Heading {
    pub function: Rc<str>,
    parameters: Vec<Rc<str>>,
}

/// What the body is assumed to mean.
struct Assumptions {
    function: NameId,
    parameters: Vec<NameId>,
    builtins: Vec<(NameId, BuiltinId)>,
    unit: UnitId,
    is_recursive: bool,
}

impl Resolver<'_, '_> {
    /// Looks at the arguments of a call for `{name params...} {body}` or `{name} [_ {params...} {body}]`.
    pub(super) fn note_heading(&mut self, args: &[Expr]) -> Option<()> {
        let [heading, value] = args else { return None };
        let heading = heading.quoted_symbols()?;
        let (function, parameters, body) = match (heading.as_slice(), &value.kind, value.items()) {
            ([function], ExprKind::Call(_), [_, parameters, body]) => (function, parameters.quoted_symbols()?, body),
            ([function, parameters @ ..], ExprKind::Quote(_), _) => (function, parameters.to_vec(), value),
            _ => return None,
        };
        if parameters.is_empty() || parameters.len() > MAX_PARAMETERS || parameters.iter().any(|name| &***name == "&") {
            return None;
        }
        let heading = Heading { function: Rc::clone(function), parameters: parameters.into_iter().cloned().collect() };
        self.headings.insert(body.span, heading);
        Some(())
    }

    pub(super) fn shortcut(&mut self, body: &Expr) -> Option<Shortcut> {
        let heading = self.headings.get(&body.span)?.clone();
        let list = *self.list_ids.get(&body.span)?;
        let mut assumed = Assumptions {
            function: self.name(&heading.function),
            parameters: heading.parameters.iter().map(|text| self.name(text)).collect(),
            builtins: Vec::new(),
            unit: UnitId(0),
            is_recursive: false,
        };
        let signature = Signature { required: assumed.parameters.len(), variadic: false };
        let kind = UnitKind::Lambda {
            parameters: assumed.parameters.clone(),
            signature,
            source: String::new(),
            span: body.span,
        };
        assumed.unit = self.declare(&heading.function, kind);
        self.plan.units[assumed.unit].body = self.contained_call(body, &mut assumed)?;
        let Assumptions { function, parameters, builtins, unit, is_recursive } = assumed;
        let are_in_cells = parameters.iter().all(|&name| self.plan.names[name].in_data);
        (is_recursive && are_in_cells).then_some(Shortcut { unit, builtins, function, parameters, body: list })
    }

    fn contained(&mut self, expr: &Expr, assumed: &mut Assumptions) -> Option<Code> {
        match &expr.kind {
            ExprKind::Symbol(text) => {
                let name = self.name(text);
                if assumed.parameters.contains(&name) {
                    return Some(Code::Local(name));
                }
                self.assume_builtin(name, assumed).filter(|builtin| builtin.native().is_none()).map(Code::Builtin)
            }
            ExprKind::Call(_) => self.contained_call(expr, assumed),
            _ => Some(Code::Atom(self.atom(expr))),
        }
    }

    fn all_contained(&mut self, exprs: &[Expr], assumed: &mut Assumptions) -> Option<Vec<Code>> {
        exprs.iter().map(|expr| self.contained(expr, assumed)).collect()
    }

    fn contained_call(&mut self, list: &Expr, assumed: &mut Assumptions) -> Option<Code> {
        let (head, args) = match list.items() {
            [] => return Some(Code::Atom(Atom::Constant(NOTHING))),
            [only] => return self.contained(only, assumed),
            [head, args @ ..] => (self.name(head.symbol()?), args),
        };
        let span = list.span;
        if assumed.parameters.contains(&head) {
            return None;
        }
        if head == assumed.function && args.len() == assumed.parameters.len() {
            assumed.is_recursive = true;
            return Some(Code::Direct { unit: assumed.unit, args: self.all_contained(args, assumed)?, span });
        }
        let builtin = self.assume_builtin(head, assumed)?;
        let native = builtin.native().filter(|native| native.signature.accepts(args.len()))?;
        match (native.form, args) {
            (Form::Do, _) => Some(Code::Sequence(self.all_contained(args, assumed)?)),
            (Form::If, [condition, then, otherwise]) if then.is_quote() && otherwise.is_quote() => Some(Code::If {
                condition: Box::new(self.contained(condition, assumed)?),
                then: Box::new(self.contained_call(then, assumed)?),
                otherwise: Box::new(self.contained_call(otherwise, assumed)?),
                span,
            }),
            _ if native.power > Power::Computes => None,
            _ => Some(Code::Primitive { builtin, native, args: self.all_contained(args, assumed)?, span }),
        }
    }

    fn assume_builtin(&mut self, name: NameId, assumed: &mut Assumptions) -> Option<BuiltinId> {
        let builtin = self.plan.names[name].builtin?;
        if !assumed.builtins.contains(&(name, builtin)) {
            assumed.builtins.push((name, builtin));
        }
        Some(builtin)
    }
}
