//! Lowers classes, and the two ways of making an object.
//!
//! A class is a record of two functions. Its *initialiser* runs the members on an object that is given to it, after its
//! parent's, and stores each method as a bound closure: that is the definition, and serves any subclass. Its
//! *constructor* makes an object: whole if the class has a [`Layout`](super::layout::Layout), else by the initialiser.
//! Whatever of this the program [cannot use](super::settled) is left out.

use super::ast::{Class, Def, Member, Name};
use super::body::Body;
use super::lower::{Pending, Unit, declare};
use super::objects::{BINDERS, CONSTRUCTOR, METHODS, NEW};
use super::resolution::{Blueprint, FunctionOrClass};
use crate::ir::{FuncId, GlobalId, Op, Program, ValueId};
use crate::lang::emit::{Emitter, defined_at};

const INITIALISER: &str = "<initialiser>";

/// A `class` statement runs at most once, so what it finds can be kept in globals.
#[derive(Clone, Copy)]
pub struct ClassCode {
    constructor: FuncId,
    initialiser: Option<FuncId>,
    parent_initialiser: Option<GlobalId>,
    methods: Option<GlobalId>,
}

#[derive(Clone, Copy)]
pub struct MethodCode {
    /// It takes the object, and then the arguments.
    pub unbound: FuncId,
    /// It captures the object.
    bound: Option<FuncId>,
    /// It takes the object, and returns a closure of `bound`.
    binder: Option<FuncId>,
}

impl<'a> Body<'_, 'a> {
    /// Runs a `class` statement, and returns the class, or null if nothing can get hold of it.
    pub fn class(&mut self, class: &'a Class<'a>) -> ValueId {
        let name = class.name.text;
        let needs_initialiser = self.unit.needs_initialiser(class);
        for member in &class.members {
            if let Member::Method(method) = member {
                self.unit.declare_method(self.code.program, name, method, needs_initialiser);
            }
        }
        let parent = class.parent.filter(|_| needs_initialiser);
        let parent_initialiser = parent.map(|parent| self.keep_initialiser_of(parent, name));
        self.code.at(class.name.span);
        let blueprint = self.unit.names.blueprints.get(&class.name.span);
        let methods = blueprint.map(|blueprint| &blueprint.layout.methods).filter(|methods| !methods.is_empty());
        let methods = methods.map(|methods| self.keep_method_table(methods, name));
        let mut declare = |arity| declare(self.code.program, &format!("{name}.{NEW}"), arity);
        let constructor = declare(0);
        let initialiser = needs_initialiser.then(|| declare(1));
        let code = ClassCode { constructor, initialiser, parent_initialiser, methods };
        self.unit.classes.insert(class.name.span, code);
        self.unit.pending.push(Pending::Class(code, class));

        let nothing = self.code.null();
        if !self.unit.needs_class_value(class) {
            return nothing;
        }
        let constructor = self.code.emit(Op::Closure(constructor), &[]);
        let initialiser = initialiser.map_or(nothing, |id| self.code.emit(Op::Closure(id), &[]));
        // A record's first key is its text.
        let text = (&*format!("<class {name}>"), nothing);
        self.code.record(&[text, (CONSTRUCTOR, constructor), (INITIALISER, initialiser)])
    }

    /// Lowers `name.new` if the text settles which class that is, and its statement comes earlier.
    pub fn make_known_object(&mut self, name: Name<'a>, new: Name<'a>) -> Option<ValueId> {
        let FunctionOrClass::Class(class) = self.unit.sole_definition(name)? else { return None };
        let constructor = self.unit.classes.get(&class.name.span)?.constructor;
        self.require_defined(name);
        let object = self.call_known(constructor, None, &[], new.span);
        self.evident_objects.extend(self.unit.names.blueprints.get(&class.name.span).map(|found| (object, found)));
        Some(object)
    }

    fn keep_initialiser_of(&mut self, parent: Name<'a>, subclass: &str) -> GlobalId {
        let value = self.read(parent);
        let template = format!("bad superclass: {} is {{}}, not a class", parent.text);
        let mistyped = self.failure(parent.span, template, &[value]);
        let is_class = self.code.has_field(value, INITIALISER);
        self.code.require(is_class, mistyped);
        let initialiser = self.code.get_field(value, INITIALISER);
        self.keep(&format!("{subclass}'s parent"), initialiser)
    }

    fn keep_method_table(&mut self, methods: &[&'a Def<'a>], class: &str) -> GlobalId {
        let binders = self.closures(methods, |code| code.binder);
        let mut table = self.closures(methods, |code| Some(code.unbound));
        if !binders.is_empty() {
            table.push((BINDERS, self.code.record(&binders)));
        }
        let table = self.code.record(&table);
        self.keep(&format!("{class}'s methods"), table)
    }

    fn keep(&mut self, name: &str, value: ValueId) -> GlobalId {
        let global = self.code.program.add_global(name);
        self.code.emit(Op::SetGlobal(global), &[value]);
        global
    }

    fn closures(&mut self, methods: &[&'a Def<'a>], pick: fn(MethodCode) -> Option<FuncId>) -> Vec<(&'a str, ValueId)> {
        let closure = |method: &&'a Def<'a>| {
            let function = pick(self.unit.methods[&method.function.span])?;
            Some((method.name.text, self.code.emit(Op::Closure(function), &[])))
        };
        methods.iter().filter_map(closure).collect()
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
                    let bound = self.unit.methods[&method.function.span].bound;
                    self.code.emit(Op::Closure(bound.expect("an initialiser's methods have bound forms")), &[object])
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
    fn declare_method(&mut self, program: &mut Program, class: &str, method: &'a Def<'a>, has_initialiser: bool) {
        let name = format!("{class}.{}", method.name.text);
        let arity = method.function.parameters.len();
        let unbound = declare(program, &name, arity + 1);
        let needs_binder = self.needs_binder(method.name.text);
        let bound = (has_initialiser || needs_binder).then(|| declare(program, &name, arity));
        let binder = needs_binder.then(|| declare(program, &name, 1));
        defined_at(program, unbound, method.name.span);
        let code = MethodCode { unbound, bound, binder };
        self.methods.insert(method.function.span, code);
        self.pending.push(Pending::Method(code, method));
    }

    pub fn define_method(&mut self, program: &mut Program, code: MethodCode, method: &'a Def<'a>) {
        self.define_function(program, code.unbound, &method.function);

        let Some(bound_id) = code.bound else { return };
        let mut bound = Emitter::new(program, bound_id);
        let mut arguments = vec![bound.emit(Op::Capture(0), &[])];
        arguments.extend((0..method.function.parameters.len()).map(|index| bound.param(index)));
        bound.tail_call(code.unbound, &arguments);
        bound.finish();

        let Some(binder_id) = code.binder else { return };
        let mut binder = Emitter::new(program, binder_id);
        let object = binder.param(0);
        let closure = binder.emit(Op::Closure(bound_id), &[object]);
        binder.finish_with(closure);
    }

    pub fn define_class(&mut self, program: &mut Program, code: ClassCode, class: &'a Class<'a>) {
        if let Some(id) = code.initialiser {
            let mut initialiser = Body::new(self, Emitter::new(program, id));
            let object = initialiser.code.param(0);
            initialiser.initialise(code, class, object);
            initialiser.finish_with(object);
        }

        let blueprint = self.names.blueprints.get(&class.name.span);
        let mut constructor = Body::new(self, Emitter::new(program, code.constructor));
        let object = match blueprint {
            Some(blueprint) => constructor.make_whole(code, class, blueprint),
            None => {
                let no_methods = constructor.code.null();
                let object = constructor.code.record(&[(METHODS, no_methods)]);
                code.initialiser.map_or(object, |initialiser| constructor.code.call_direct(initialiser, &[object]))
            }
        };
        constructor.finish_with(object);
    }
}
