//! Lowers classes, and the two ways of making an object.
//!
//! A class is a record of two functions. Its *initialiser* runs the members on an object that is given to it, after its
//! parent's, and stores each method as a bound closure: that is the definition, and serves any subclass. Its
//! *constructor* makes an object: whole if the class has a [`Layout`](super::layout::Layout), else by the initialiser.

use super::ast::{Class, Def, Member};
use super::body::Body;
use super::lower::{Pending, Unit, declare};
use super::objects::{BINDERS, CONSTRUCTOR, METHODS, NEW};
use super::resolve::Blueprint;
use crate::ir::{FuncId, GlobalId, Op, Program, ValueId};
use crate::lang::emit::{Emitter, defined_at};

const INITIALISER: &str = "<initialiser>";

/// A `class` statement runs at most once, so what it finds can be kept in globals.
#[derive(Clone, Copy)]
pub struct ClassCode {
    constructor: FuncId,
    initialiser: FuncId,
    parent_initialiser: Option<GlobalId>,
    methods: Option<GlobalId>,
}

#[derive(Clone, Copy)]
pub struct MethodCode {
    /// It takes the object, and then the arguments.
    unbound: FuncId,
    /// It captures the object.
    bound: FuncId,
    /// It takes the object, and gives a closure of `bound`.
    binder: FuncId,
}

impl<'a> Body<'_, 'a> {
    /// Runs a `class` statement, and gives the class.
    pub fn class(&mut self, class: &'a Class<'a>) -> ValueId {
        let name = class.name.text;
        for member in &class.members {
            if let Member::Method(method) = member {
                self.unit.declare_method(self.code.program, name, method);
            }
        }
        let parent_initialiser = class.parent.map(|parent| {
            let value = self.read(parent);
            let template = format!("bad superclass: {} is {{}}, not a class", parent.text);
            let (mistyped, is_class) =
                (self.failure(parent.span, template, &[value]), self.code.has_field(value, INITIALISER));
            self.code.require(is_class, mistyped);
            let initialiser = self.code.get_field(value, INITIALISER);
            self.keep(&format!("{name}'s parent"), initialiser)
        });
        self.code.at(class.name.span);
        let blueprint = self.unit.names.blueprints.get(&class.name.span);
        let methods = blueprint.map(|blueprint| &blueprint.layout.methods).filter(|methods| !methods.is_empty());
        let methods = methods.map(|methods| {
            let binders = self.closures(methods, |code| code.binder);
            let mut table = self.closures(methods, |code| code.unbound);
            table.push((BINDERS, self.code.record(&binders)));
            let table = self.code.record(&table);
            self.keep(&format!("{name}'s methods"), table)
        });
        let [constructor, initialiser] =
            [0, 1].map(|arity| declare(self.code.program, &format!("{name}.{NEW}"), arity));
        let code = ClassCode { constructor, initialiser, parent_initialiser, methods };
        self.unit.classes.insert(class.name.span, code);
        self.unit.pending.push(Pending::Class(code, class));
        let [constructor, initialiser] = [constructor, initialiser].map(|id| self.code.emit(Op::Closure(id), &[]));
        // A record's first key is its text.
        let text = (&*format!("<class {name}>"), self.code.null());
        self.code.record(&[text, (CONSTRUCTOR, constructor), (INITIALISER, initialiser)])
    }

    fn keep(&mut self, name: &str, value: ValueId) -> GlobalId {
        let global = self.code.program.add_global(name);
        self.code.emit(Op::SetGlobal(global), &[value]);
        global
    }

    fn closures(&mut self, methods: &[&'a Def<'a>], pick: fn(MethodCode) -> FuncId) -> Vec<(&'a str, ValueId)> {
        let closure = |method: &&'a Def<'a>| {
            let function = pick(self.unit.methods[&method.function.span]);
            (method.name.text, self.code.emit(Op::Closure(function), &[]))
        };
        methods.iter().map(closure).collect()
    }

    fn initialise(&mut self, code: ClassCode, class: &'a Class<'a>, object: ValueId) {
        self.open_frame(class.name.span);
        if let Some((parent, global)) = class.parent.zip(code.parent_initialiser) {
            self.code.at(parent.span);
            let initialiser = self.code.emit(Op::GetGlobal(global), &[]);
            self.code.emit(Op::Call { tail: false }, &[initialiser, object]);
        }
        for member in &class.members {
            let value = match member {
                Member::Field(_, value) | Member::Statement(value) => self.value(value),
                Member::Method(method) => {
                    self.code.emit(Op::Closure(self.unit.methods[&method.function.span].bound), &[object])
                }
            };
            if let Some(name) = member.name() {
                self.code.at(name.span);
                self.code.set_field(object, name.text, value);
            }
        }
    }

    /// The object that the parent's constructor makes is only read, so the optimiser can do without it.
    fn make_whole(&mut self, code: ClassCode, class: &'a Class<'a>, blueprint: &Blueprint<'a>) -> ValueId {
        self.unborn = Some(Default::default());
        if let Some((mention, parent)) = class.parent.zip(blueprint.parent) {
            self.code.at(mention.span);
            let inherited = self.code.call_direct(self.unit.classes[&parent.name.span].constructor, &[]);
            for &name in &self.unit.names.blueprints[&parent.name.span].layout.fields {
                let value = self.code.get_field(inherited, name);
                self.create_unborn_field(name, value);
            }
        }
        for member in &class.members {
            if let Some(initialiser) = member.initialiser() {
                let value = self.value(initialiser);
                member.name().into_iter().for_each(|name| self.create_unborn_field(name.text, value));
            }
        }
        self.code.at(class.name.span);
        let methods = match code.methods {
            Some(global) => self.code.emit(Op::GetGlobal(global), &[]),
            None => self.code.null(),
        };
        let variables = self.unborn.take().unwrap_or_default();
        let fields = blueprint.layout.fields.iter().map(|&name| (name, self.code.read(variables[name])));
        let fields: Vec<(&str, ValueId)> = [(METHODS, methods)].into_iter().chain(fields).collect();
        self.code.record(&fields)
    }
}

impl<'a> Unit<'a> {
    fn declare_method(&mut self, program: &mut Program, class: &str, method: &'a Def<'a>) {
        let (name, arity) = (format!("{class}.{}", method.name.text), method.function.parameters.len());
        let [unbound, bound, binder] = [arity + 1, arity, 1].map(|arity| declare(program, &name, arity));
        defined_at(program, unbound, method.name.span);
        let code = MethodCode { unbound, bound, binder };
        self.methods.insert(method.function.span, code);
        self.pending.push(Pending::Method(code, method));
    }

    pub fn define_method(&mut self, program: &mut Program, code: MethodCode, method: &'a Def<'a>) {
        self.define_function(program, code.unbound, &method.function);

        let mut bound = Emitter::new(program, code.bound);
        let mut arguments = vec![bound.emit(Op::Capture(0), &[])];
        arguments.extend((0..method.function.parameters.len()).map(|index| bound.param(index)));
        bound.tail_call(code.unbound, &arguments);
        bound.finish();

        let mut binder = Emitter::new(program, code.binder);
        let object = binder.param(0);
        let closure = binder.emit(Op::Closure(code.bound), &[object]);
        binder.finish_with(closure);
    }

    pub fn define_class(&mut self, program: &mut Program, code: ClassCode, class: &'a Class<'a>) {
        let blueprint = self.names.blueprints.get(&class.name.span);

        let mut initialiser = Body::new(self, Emitter::new(program, code.initialiser));
        let object = initialiser.code.param(0);
        initialiser.initialise(code, class, object);
        initialiser.finish_with(object);

        let mut constructor = Body::new(self, Emitter::new(program, code.constructor));
        let object = match blueprint {
            Some(blueprint) => constructor.make_whole(code, class, blueprint),
            None => {
                let no_methods = constructor.code.null();
                let object = constructor.code.record(&[(METHODS, no_methods)]);
                constructor.code.call_direct(code.initialiser, &[object])
            }
        };
        constructor.finish_with(object);
    }
}
