//! Which names each kind of scope could ever hold, judged from the text alone.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Expr, Item, Member, Target};
use super::natives::NATIVES;

/// The name under which an object holds itself.
pub const THIS: &str = "this";

/// The answers are "perhaps" or "never". In a REPL there is text still to come, so they are always "perhaps".
#[derive(Default)]
pub struct Census<'src> {
    open: bool,
    globals: FxHashSet<&'src str>,
    members: FxHashSet<&'src str>,
    /// With the number of parameters, if all methods of the name have the same.
    methods: FxHashMap<&'src str, Option<usize>>,
    /// The targets of `=` in any scope, written as names or as members.
    assigned: FxHashSet<&'src str>,
}

impl<'src> Census<'src> {
    pub fn take<'a>(items: impl Iterator<Item = &'a Item<'src>>, open: bool) -> Census<'src>
    where
        'src: 'a,
    {
        let mut census = Census { open, ..Census::default() };
        census.globals.extend(NATIVES.map(|native| native.name));
        census.members.insert(THIS);
        for item in items {
            match item {
                Item::Statement(statement) => {
                    census.globals.extend(names_assigned_by([statement]));
                    census.note_targets(statement);
                }
                Item::Def(def) => {
                    census.globals.insert(def.name.text);
                    def.function.body.iter().for_each(|statement| census.note_targets(statement));
                }
                Item::Class(class) => {
                    census.globals.insert(class.name.text);
                    class.members.iter().for_each(|member| census.note_member(member));
                }
            }
        }
        census
    }

    fn note_member(&mut self, member: &Member<'src>) {
        self.members.extend(member.name().map(|name| name.text));
        self.members.extend(names_assigned_by(member.initialiser()));
        match member {
            Member::Method(def) => {
                let count = Some(def.function.parameters.len());
                let shared = self.methods.entry(def.name.text).or_insert(count);
                *shared = count.filter(|_| *shared == count);
                def.function.body.iter().for_each(|statement| self.note_targets(statement));
            }
            Member::Field(name, value) => {
                self.assigned.insert(name.text);
                self.note_targets(value);
            }
            Member::Statement(statement) => self.note_targets(statement),
        }
    }

    fn note_targets(&mut self, statement: &Expr<'src>) {
        statement.visit(&mut |expr| match expr {
            Expr::Fun(function) => function.body.iter().for_each(|statement| self.note_targets(statement)),
            Expr::Assign(_, targets) => self.assigned.extend(targets.iter().filter_map(|target| match target {
                Target::Name(name) | Target::Member { name, .. } => Some(name.text),
                Target::Element { .. } => None,
            })),
            _ => {}
        });
    }

    pub fn is_open(&self) -> bool {
        self.open
    }

    pub fn may_be_global(&self, name: &str) -> bool {
        self.open || self.globals.contains(name)
    }

    pub fn may_be_member(&self, name: &str) -> bool {
        self.open || self.members.contains(name)
    }

    pub fn may_be_method(&self, name: &str) -> bool {
        self.open || self.methods.contains_key(name)
    }

    /// How many parameters every method of this name has.
    pub fn parameter_count(&self, name: &str) -> Option<usize> {
        self.methods.get(name).copied().flatten().filter(|_| !self.open)
    }

    pub fn may_be_assigned(&self, name: &str) -> bool {
        self.open || self.assigned.contains(name)
    }

    /// The names that the top level of this text binds, and the natives.
    pub fn globals(&self) -> impl Iterator<Item = &'src str> {
        self.globals.iter().copied()
    }
}

/// The names that `statements` assign in their own scope, with repeats.
pub fn names_assigned_by<'a, 'src: 'a>(statements: impl IntoIterator<Item = &'a Expr<'src>>) -> Vec<&'src str> {
    let mut names = Vec::new();
    for statement in statements {
        statement.visit(&mut |expr| names.extend(expr.assigned_names().map(|name| name.text)));
    }
    names
}
