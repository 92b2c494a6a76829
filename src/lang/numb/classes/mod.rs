//! Works out each class's base, fields and methods before the file runs, and adds the classes to the program.
//!
//! A base is found by its name among the classes declared earlier, so every object of a class has the same fields.
//! When the class is set, the program checks that the variable of that name still holds that base.

mod scan;
mod syntax;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::scan::{note_imported_methods, note_methods};
pub use self::syntax::Base;
use super::ast::*;
use super::linkage::{Linkage, Module};
use super::patterns::{Pattern, PatternKind};
use crate::ir::{
    Arity, Builder, FuncId, FunctionKind, MAX_OBJECT_FIELDS, Method, Op, Program, ScriptClass, ScriptClassId,
};
use crate::lang::syntax::quote;
use crate::runtime::abi::value::{ITERATOR, NAMED_TAGS, type_name};
use crate::source::Diagnostic;

/// The classes that may be extended, by `Name` or `module.Name`.
pub type Bases = FxHashMap<String, ScriptClassId>;

/// The key of the method that binds the method `name` to its object. No script can write it.
pub fn binder_key(name: &str) -> String {
    format!("&{name}")
}

/// The classes of a file. They join the program only if the whole file has no errors.
pub struct Plan<'a, 's> {
    ast: &'a Ast<'s>,
    /// The id that the first of `classes` will have.
    first_id: usize,
    classes: Vec<Planned<'a, 's>>,
    pub bases: Bases,
}

struct Planned<'a, 's> {
    class: &'a Class<'s>,
    base: Option<ScriptClassId>,
    members: Members,
}

/// The names of a class's members, with those that it inherits.
#[derive(Clone, Default)]
struct Members {
    fields: Vec<String>,
    methods: FxHashSet<String>,
}

impl<'a, 's> Plan<'a, 's> {
    /// `bases` are those that earlier inputs have declared.
    pub fn new(
        ast: &'a Ast<'s>,
        bases: Bases,
        modules: &FxHashMap<NameId, Arc<Module>>,
        program: &Program,
        errors: &mut Vec<Diagnostic>,
    ) -> Plan<'a, 's> {
        let mut plan = Plan { ast, first_id: program.classes.len(), classes: Vec::new(), bases };
        for statement in &ast.body {
            match &statement.kind {
                StmtKind::Class(class) => plan.add(class, program, errors),
                StmtKind::Import { name, .. } => plan.import(name.text, &modules[&name.id], program),
                StmtKind::Let(name, value) => {
                    match plan.class_named_by(*value) {
                        Some(class) => plan.bases.insert(name.text.to_string(), class),
                        None => plan.bases.remove(name.text),
                    };
                }
                StmtKind::Unpack(pattern, value) => plan.unpack(pattern, *value),
                _ => {}
            }
        }
        plan
    }

    fn import(&mut self, name: &str, module: &Module, program: &Program) {
        for (member_name, member) in module.members() {
            if let Some(class) = member.function.and_then(|function| program.class_made_by(function)) {
                self.bases.insert(format!("{name}.{member_name}"), class);
            }
        }
    }

    /// `let {Shape} = shapes` gives a module's class another name.
    fn unpack(&mut self, pattern: &Pattern, value: ExprId) {
        for name in pattern.names() {
            self.bases.remove(name.text);
        }
        let (PatternKind::Fields(fields), Expr::Name(module)) = (&pattern.kind, &self.ast[value]) else { return };
        for field in fields {
            if let PatternKind::Name(name) = field.pattern.kind
                && let Some(&class) = self.bases.get(&format!("{}.{}", module.text, field.key))
            {
                self.bases.insert(name.text.to_string(), class);
            }
        }
    }

    fn class_named_by(&self, id: ExprId) -> Option<ScriptClassId> {
        match &self.ast[id] {
            Expr::Name(name) => self.bases.get(name.text).copied(),
            Expr::Postfix(module, steps) => match (&self.ast[*module], &steps[..]) {
                (Expr::Name(module), [Step { kind: StepKind::Field(name), .. }]) => {
                    self.bases.get(&format!("{}.{name}", module.text)).copied()
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn add(&mut self, class: &'a Class<'s>, program: &Program, errors: &mut Vec<Diagnostic>) {
        let base = class.base.and_then(|base| self.class_named_by(base));
        if let Some(span) = class.base.filter(|_| base.is_none()).map(|base| self.ast.span(base))
            && self.ast.lost_names.is_empty()
            && errors.iter().all(|error| error.span != Some(span))
        {
            let error = Diagnostic::error("the base of a class must be a class that is set earlier", span);
            errors.push(error.with_hint("name a class of this file, or write `module.Class`"));
        }
        if class.name.text == ITERATOR || NAMED_TAGS.into_iter().any(|tag| type_name(tag) == class.name.text) {
            let message = format!("a class cannot have the name of the type {}", quote(class.name.text));
            errors.push(Diagnostic::error(message, class.name.span));
        }
        let mut members = base.map(|base| self.members_of(base, program)).unwrap_or_default();
        if let Err(error) = members.extend(self.ast, class) {
            errors.push(error);
        }
        let id = ScriptClassId((self.first_id + self.classes.len()) as u32);
        self.bases.insert(class.name.text.to_string(), id);
        self.classes.push(Planned { class, base, members });
    }

    fn members_of(&self, class: ScriptClassId, program: &Program) -> Members {
        let Some(class) = program.classes.get(class) else {
            return self.classes[class.0 as usize - self.first_id].members.clone();
        };
        Members {
            fields: program.keys[class.fields].iter().map(|&key| program.strings[key].to_string()).collect(),
            methods: class.methods.iter().map(|method| program.strings[method.key].to_string()).collect(),
        }
    }

    /// Adds the classes to the program, and returns them by their names. `functions` are the file's.
    pub fn declare(
        &self,
        functions: &[FuncId],
        program: &mut Program,
        linkage: &mut Linkage,
    ) -> FxHashMap<NameId, ScriptClassId> {
        let mut ids = FxHashMap::default();
        for Planned { class, base, members } in &self.classes {
            let mut methods = base.map(|base| program.classes[base].methods.clone()).unwrap_or_default();
            for &(name, method) in &class.methods {
                let method = functions[method.0 as usize];
                for (key, function) in
                    [(name.text.to_string(), method), (binder_key(name.text), binder(method, program))]
                {
                    let key = program.intern(&key);
                    methods.retain(|earlier| earlier.key != key);
                    methods.push(Method { key, function, global: linkage.closure_of(program, function) });
                }
            }
            let id = ScriptClassId(program.classes.len() as u32);
            let fields = members.fields.iter().map(|field| program.intern(field)).collect();
            let fields = program.object_keys(id, fields);
            let (constructor, construction) = parts_of(self.ast, class);
            let constructor = functions[constructor.0 as usize];
            let parameters = construction.parameters.iter().map(|name| program.intern(name.text)).collect();
            let name = program.intern(class.name.text);
            program.classes.push(ScriptClass { name, constructor, parameters, base: *base, fields, methods });
            ids.insert(class.name.id, id);
        }
        ids
    }
}

impl Members {
    /// Adds those that a class has beyond its base's.
    fn extend(&mut self, ast: &Ast, class: &Class) -> Result<(), Diagnostic> {
        let clash = |name: &Name| {
            let message = format!("{} is both a field and a method of {}", quote(name.text), quote(class.name.text));
            Diagnostic::error(message, name.span).with_hint("rename one of them")
        };
        let (_, construction) = parts_of(ast, class);
        for name in construction.parameters.iter().chain(&construction.variables) {
            if self.methods.contains(name.text) {
                return Err(clash(name));
            }
            if self.fields.iter().any(|field| field == name.text) {
                continue;
            }
            if self.fields.len() == MAX_OBJECT_FIELDS {
                return Err(Diagnostic::error(format!("a class may have up to {MAX_OBJECT_FIELDS} fields"), name.span));
            }
            self.fields.push(name.text.to_string());
        }
        for (name, _) in &class.methods {
            if self.fields.iter().any(|field| field == name.text) {
                return Err(clash(name));
            }
            self.methods.insert(name.text.to_string());
        }
        Ok(())
    }
}

/// The function that makes a class's objects, and what that does.
pub fn parts_of<'a, 's>(ast: &'a Ast<'s>, class: &Class) -> (FunctionId, &'a Construction<'s>) {
    if let Expr::Function(function) = ast[class.constructor]
        && let [.., Stmt { kind: StmtKind::Expr(body), .. }] = ast[function].body[..]
        && let Expr::Construction(construction) = &ast[body]
    {
        return (function, construction);
    }
    unreachable!("the parser gives every class a constructor")
}

/// A function that takes an object, and returns a closure which calls `method` on that.
fn binder(method: FuncId, program: &mut Program) -> FuncId {
    let name = program.strings[program.functions[method].name].clone();
    let arity = program.functions[method].arity.without_receiver();
    let bound = program.declare(&name, FunctionKind::Prelude, arity);
    let mut builder = Builder::new(program, bound);
    let mut operands = vec![builder.emit(Op::Capture(0), &[])];
    operands.extend((0..arity.parameter_count() as usize).map(|index| builder.param(index)));
    let result = builder.emit(Op::CallDirect { function: method, tail: true }, &operands);
    builder.return_value(result);
    builder.finish(program);

    let binder = program.declare(&binder_key(&name), FunctionKind::Prelude, Arity::Exactly(1));
    let mut builder = Builder::new(program, binder);
    let object = builder.param(0);
    let closure = builder.emit(Op::Closure(bound), &[object]);
    builder.return_value(closure);
    builder.finish(program);
    binder
}
