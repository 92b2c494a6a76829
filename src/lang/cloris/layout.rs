//! Works out which members the objects of a class have, where the text settles that.
//!
//! An object is defined as a scope that grows, member by member. If no initialiser can get hold of the object while
//! it grows, it may as well be made whole at the end: as one record of its fields, with its methods shared by its
//! class. Such a class has a [`Layout`]. The objects of any other are built as the definition says.

use super::ast::{Class, Def, Expr, Member};
use super::census::{THIS, names_assigned_by};
use crate::ir::MAX_LITERAL_OPERANDS;

/// The most fields, and the most methods: each must fit in one record, beside one other key. That also bounds what a
/// subclass copies from its ancestors.
const CAPACITY: usize = MAX_LITERAL_OPERANDS - 1;

/// The members of a finished object, inherited ones included. No name is both a field and a method.
#[derive(Clone, Default)]
pub struct Layout<'a> {
    pub fields: Vec<&'a str>,
    pub methods: Vec<&'a Def<'a>>,
}

/// Whether a global exists at the times when objects are made.
#[derive(Clone, Copy)]
pub enum Existence {
    Always,
    Perhaps,
    Never,
}

impl<'a> Layout<'a> {
    /// The layout of a subclass of this layout's class, if it has one.
    pub fn extend(mut self, class: &'a Class<'a>, global: impl Fn(&str) -> Existence) -> Option<Layout<'a>> {
        for member in &class.members {
            if let Some(initialiser) = member.initialiser() {
                if self.is_disturbed_by(initialiser) {
                    return None;
                }
                for name in names_assigned_by([initialiser]) {
                    match global(name) {
                        _ if self.fields.contains(&name) => {}
                        Existence::Always => {}
                        Existence::Perhaps => return None,
                        Existence::Never => self.add_field(name)?,
                    }
                }
            }
            match member {
                Member::Field(name, _) => self.add_field(name.text)?,
                Member::Method(method) => self.add_method(method)?,
                Member::Statement(_) => {}
            }
        }
        Some(self)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.fields.iter().copied().chain(self.methods.iter().map(|method| method.name.text))
    }

    /// Whether an initialiser could reach the object itself, or makes a field only some of the time.
    fn is_disturbed_by(&self, initialiser: &Expr<'_>) -> bool {
        let needs_object = |name: &str| name == THIS || self.methods.iter().any(|method| method.name.text == name);
        let mut reaches_object = false;
        let mut assigns = false;
        let mut skips = false;
        initialiser.visit(&mut |expr| match expr {
            Expr::Fun(_) => reaches_object = true,
            Expr::Name(name) => reaches_object |= needs_object(name.text),
            Expr::Chain(_, steps) => skips |= steps.iter().any(|step| step.operator.short_circuits()),
            _ => {
                for name in expr.assigned_names() {
                    assigns = true;
                    reaches_object |= needs_object(name.text);
                }
            }
        });
        reaches_object || (assigns && skips)
    }

    fn add_field(&mut self, name: &'a str) -> Option<()> {
        self.forget(name)?;
        (self.fields.len() < CAPACITY).then(|| self.fields.push(name))
    }

    fn add_method(&mut self, method: &'a Def<'a>) -> Option<()> {
        self.forget(method.name.text)?;
        (self.methods.len() < CAPACITY).then(|| self.methods.push(method))
    }

    fn forget(&mut self, name: &str) -> Option<()> {
        self.fields.retain(|&field| field != name);
        self.methods.retain(|method| method.name.text != name);
        (name != THIS).then_some(())
    }
}
