//! Walks a class, and keeps the rules of `self` and `super`.
//!
//! Its constructor and its methods are all functions of the file's scope. So a method does not see the parameters.

use super::{Role, Walk};
use crate::lang::numb::ast::*;
use crate::lang::numb::classes::parts_of;

/// Where in a class the walk stands.
#[derive(Clone, Copy)]
pub struct Inside {
    class: NameId,
    has_base: bool,
    /// In a method, its parameter `self`.
    receiver: Option<NameId>,
}

impl<'s> Walk<'_, 's> {
    pub(super) fn class(&mut self, class: &Class<'s>) {
        let (constructor, _) = parts_of(self.ast, class);
        if let Some(base) = class.base {
            match self.ast[base] {
                Expr::Name(name) => self.note(name, Role::Extends(constructor), self.certain(name)),
                _ => self.expr(base),
            }
        }
        let inside = Inside { class: class.name.id, has_base: class.base.is_some(), receiver: None };
        self.class = Some(inside);
        let holder = self.binding(class.name, class.constructor);
        for &(_, method) in &class.methods {
            self.class =
                Some(Inside { receiver: self.ast[method].params[0].names().first().map(|name| name.id), ..inside });
            // There is no object to call it on until the class's variable is used.
            self.function(method, Some(holder));
        }
        self.class = None;
    }

    pub(super) fn construction(&mut self, construction: &Construction<'s>) {
        self.frame.in_class_body = true;
        self.exprs(&construction.base_arguments);
        self.block(&construction.body);
        // If one of these is `self` or `super`, its declaration has been reported.
        let class = self.class.take();
        for &name in construction.parameters.iter().chain(&construction.variables) {
            self.note(name, Role::Read, self.certain(name));
        }
        self.class = class;
    }

    pub(super) fn is_super(&self, name: Name) -> bool {
        name.text == "super" && self.class.is_some_and(|inside| inside.receiver.is_some())
    }

    /// `step` is what follows the name.
    pub(super) fn super_call(&mut self, name: Name<'s>, step: &Step) {
        let Some(inside) = self.class else { return };
        if !inside.has_base {
            return self.misplaced("`super` needs a class that extends another", name.span);
        }
        if !matches!(step.kind, StepKind::Method(..)) {
            return self.misplaced(ONLY_CALLS, name.span);
        }
        let receiver = Name { text: "self", ..name };
        self.note(receiver, Role::Read, self.certain(receiver));
        self.resolution.supers.insert(name.id, inside.class);
    }

    /// Reports a wrong use of `self` or `super`. Returns whether the use is to be noted all the same.
    pub(super) fn allows_in_class(&mut self, name: Name, role: Role) -> bool {
        let Some(inside) = self.class.filter(|_| matches!(name.text, "self" | "super")) else { return true };
        let message = match role {
            Role::Declare(_) if inside.receiver == Some(name.id) => return true,
            Role::Declare(_) | Role::Assign => format!("in a class, `{}` cannot be declared or assigned", name.text),
            _ if inside.receiver.is_none() => {
                format!("`{}` may stand only in a method: the object exists only when it is whole", name.text)
            }
            _ if name.text == "super" => ONLY_CALLS.to_string(),
            _ => return true,
        };
        self.misplaced(&message, name.span);
        matches!(role, Role::Declare(_))
    }
}

const ONLY_CALLS: &str = "`super` can only call a method, as in `super.name()`";
