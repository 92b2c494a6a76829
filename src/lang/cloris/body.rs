//! Lowers the statements and expressions of one function.
//!
//! The IR's operations accept more than Cloris's do, and word their errors otherwise. So each is emitted behind tests
//! of its operands, which inference removes wherever it proves them.

use rustc_hash::FxHashMap;

use super::ast::{ANONYMOUS, Expr, Function, Item, Name, Suffix, Target};
use super::lower::Unit;
use super::objects::NEW;
use super::operators::Outcome;
use super::resolution::{Blueprint, LocalId};
use super::variables::Binding;
use crate::ir::{BlockId, FuncId, MAX_LITERAL_OPERANDS, Op, PlaceId, Prim, Tags, ValueId, Variable};
use crate::lang::emit::Emitter;
use crate::source::Span;

pub struct Body<'u, 'a> {
    pub unit: &'u mut Unit<'a>,
    pub code: Emitter<'u>,
    pub locals: FxHashMap<LocalId, Binding>,
    /// The globals that only the top level uses, if this is the top level.
    pub private_globals: FxHashMap<&'a str, Binding>,
    /// While an object that is made whole is initialised: the fields that it has so far.
    pub unborn: Option<FxHashMap<&'a str, Variable>>,
    /// The values whose type is plain to see, and needs no test.
    pub evident: FxHashMap<ValueId, Tags>,
    /// The objects whose class is plain to see.
    pub evident_objects: FxHashMap<ValueId, &'a Blueprint<'a>>,
    failures: Vec<Failure>,
}

/// A block that raises an error. These are filled in last, out of the way.
struct Failure {
    block: BlockId,
    place: Option<PlaceId>,
    template: String,
    values: [Option<ValueId>; 2],
}

impl<'u, 'a> Body<'u, 'a> {
    pub fn new(unit: &'u mut Unit<'a>, code: Emitter<'u>) -> Body<'u, 'a> {
        let (locals, private_globals, evident, evident_objects) = Default::default();
        Body { unit, code, locals, private_globals, unborn: None, evident, evident_objects, failures: Vec::new() }
    }

    pub fn finish_with(mut self, result: ValueId) -> FuncId {
        self.code.return_value(result);
        for Failure { block, place, template, values } in self.failures {
            self.code.switch_to(block);
            self.code.set_place(place);
            let template = self.code.string(&template);
            let [first, second] = values.map(|value| value.unwrap_or(template));
            self.code.prim(Prim::FailAbout, &[template, first, second]);
            self.code.unreachable();
        }
        self.code.finish()
    }

    /// Moves to `span`, and returns a block that fails there. Each `{}` of `template` stands for one of `values`.
    pub fn failure(&mut self, span: Span, template: impl Into<String>, values: &[ValueId]) -> BlockId {
        let block = self.code.new_block();
        let place = self.code.at(span);
        let values = [0, 1].map(|index| values.get(index).copied());
        self.failures.push(Failure { block, place, template: template.into(), values });
        block
    }

    /// Goes on if `value` has the one tag in `tag`, and to `otherwise` if not.
    pub fn require_tag(&mut self, value: ValueId, tag: Tags, otherwise: BlockId) {
        if !self.is_evidently(value, tag) {
            let has_tag = self.code.is(value, tag);
            self.code.require(has_tag, otherwise);
        }
    }

    pub fn is_evidently(&self, value: ValueId, tag: Tags) -> bool {
        self.evident.get(&value) == Some(&tag)
    }

    pub fn evidently(&mut self, value: ValueId, tag: Tags) -> ValueId {
        self.evident.insert(value, tag);
        value
    }

    pub fn integer(&mut self, value: i64) -> ValueId {
        let value = self.code.int(value);
        self.evidently(value, Tags::INT)
    }

    pub fn call_prelude(&mut self, name: &str, arguments: &[ValueId]) -> ValueId {
        let function = self.unit.session.prelude.function(self.code.program, name);
        self.code.call_direct(function, arguments)
    }

    /// Runs a statement of the top level, and returns its value if that is `wanted`.
    pub fn item(&mut self, item: &'a Item<'a>, wanted: bool) -> Option<ValueId> {
        let (name, value) = match item {
            Item::Statement(statement) => return self.statement(statement, wanted),
            Item::Def(def) => (def.name, self.closure(def.name.text, &def.function)),
            Item::Class(class) => (class.name, self.class(class)),
        };
        self.assign(name, value);
        wanted.then(|| self.code.string(name.text))
    }

    pub fn block_value(&mut self, statements: &'a [Expr<'a>]) -> ValueId {
        self.block(statements, true).unwrap_or_else(|| self.integer(0))
    }

    /// Returns nothing if the value is not `wanted`, or the block is empty.
    fn block(&mut self, statements: &'a [Expr<'a>], wanted: bool) -> Option<ValueId> {
        let (last, others) = statements.split_last()?;
        for statement in others {
            self.statement(statement, false);
        }
        self.statement(last, wanted)
    }

    /// Runs a block, and puts its value in `result` if there is one.
    fn block_into(&mut self, statements: &'a [Expr<'a>], result: Option<Variable>) {
        match result {
            Some(result) => {
                let value = self.block_value(statements);
                self.code.assign(result, value);
            }
            None => drop(self.block(statements, false)),
        }
    }

    fn statement(&mut self, statement: &'a Expr<'a>, wanted: bool) -> Option<ValueId> {
        let result = wanted.then(|| self.code.new_variable());
        match statement {
            Expr::Block(statements) => self.block_into(statements, result),
            Expr::If(condition, then, otherwise) => {
                let condition = self.outcome(condition);
                let after = self.code.new_block();
                let (yes, no) = self.branches(condition);
                for (block, statements) in [(yes, then), (no, otherwise)] {
                    self.code.switch_to(block);
                    self.block_into(statements, result);
                    self.code.jump(after);
                }
                self.code.switch_to(after);
            }
            Expr::While(condition, body, keyword) => {
                self.block_into(&[], result);
                let test = self.code.new_block();
                self.code.continue_in(test);
                self.code.at(*keyword);
                let condition = self.outcome(condition);
                let (pass, after) = self.branches(condition);
                self.code.switch_to(pass);
                self.block_into(body, result);
                self.code.jump(test);
                self.code.switch_to(after);
            }
            _ => return Some(self.value(statement)).filter(|_| wanted),
        }
        result.map(|result| self.code.read(result))
    }

    pub fn value(&mut self, expr: &'a Expr<'a>) -> ValueId {
        let outcome = self.outcome(expr);
        self.materialise(outcome)
    }

    pub fn outcome(&mut self, expr: &'a Expr<'a>) -> Outcome {
        Outcome::Value(match expr {
            Expr::Chain(first, steps) => return self.chain(first, steps),
            Expr::Integer(value) => self.integer(*value),
            Expr::String(text) => {
                let text = self.code.string(text);
                self.evidently(text, Tags::STR)
            }
            Expr::Name(name) => self.read(*name),
            Expr::Array(elements, span) => self.array(elements, *span),
            Expr::Fun(function) => self.closure(ANONYMOUS, function),
            Expr::Negate(operand, span) => self.negate(operand, *span),
            Expr::Postfix(base, suffixes) => self.postfix(base, suffixes),
            Expr::Assign(value, targets) => {
                let value = self.value(value);
                targets.iter().for_each(|target| self.store(target, value));
                value
            }
            Expr::Block(_) | Expr::If(..) | Expr::While(..) => self.block_value(std::slice::from_ref(expr)),
        })
    }

    pub fn values(&mut self, expressions: &'a [Expr<'a>]) -> Vec<ValueId> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    fn array(&mut self, elements: &'a [Expr<'a>], span: Span) -> ValueId {
        let (first, rest) = elements.split_at(elements.len().min(MAX_LITERAL_OPERANDS));
        let first = self.values(first);
        let place = self.code.at(span);
        let array = self.code.emit(Op::NewList, &first);
        for element in rest {
            let element = self.value(element);
            self.code.set_place(place);
            self.code.prim(Prim::Push, &[array, element]);
        }
        array
    }

    fn closure(&mut self, name: &str, function: &'a Function<'a>) -> ValueId {
        let id = self.unit.function(self.code.program, name, function);
        let captures = self.captures_for(function.span);
        self.code.at(function.span);
        self.code.emit(Op::Closure(id), &captures)
    }

    fn postfix(&mut self, base: &'a Expr<'a>, suffixes: &'a [Suffix<'a>]) -> ValueId {
        let (mut value, mut suffixes) = match (base, suffixes) {
            (Expr::Name(name), [Suffix::Call(arguments, span), rest @ ..]) => {
                (self.call_name(*name, arguments, *span), rest)
            }
            (Expr::Name(name), [Suffix::Member(new @ Name { text: NEW, .. }), rest @ ..]) => {
                match self.make_known_object(*name, *new) {
                    Some(object) => (object, rest),
                    None => (self.value(base), suffixes),
                }
            }
            _ => (self.value(base), suffixes),
        };
        loop {
            (value, suffixes) = match suffixes {
                [] => return value,
                [Suffix::Member(name), Suffix::Call(arguments, span), rest @ ..] => {
                    (self.call_member(value, *name, arguments, *span), rest)
                }
                [Suffix::Member(name), rest @ ..] => (self.read_member(value, *name), rest),
                [Suffix::Call(arguments, span), rest @ ..] => {
                    let arguments = self.values(arguments);
                    (self.call_value(value, &arguments, *span), rest)
                }
                [Suffix::Index(index, span), rest @ ..] => {
                    let index = self.require_element(value, index, *span);
                    (self.code.prim(Prim::GetIndex, &[value, index]), rest)
                }
            };
        }
    }

    fn store(&mut self, target: &'a Target<'a>, value: ValueId) {
        match target {
            Target::Name(name) => self.assign(*name, value),
            Target::Element { array, index, span } => {
                let array = self.value(array);
                let index = self.require_element(array, index, *span);
                self.code.prim(Prim::SetIndex, &[array, index, value]);
            }
            Target::Member { object, name } => {
                let object = self.value(object);
                self.write_member(object, *name, value);
            }
        }
    }

    /// Evaluates an index, and goes on if `array` is an array with an element there.
    fn require_element(&mut self, array: ValueId, index: &'a Expr<'a>, span: Span) -> ValueId {
        let may_be_negative = !matches!(index, Expr::Integer(0..));
        let index = self.value(index);
        let mistyped = self.failure(span, "bad array access: {} cannot be indexed by {}", &[array, index]);
        self.require_tag(array, Tags::LIST, mistyped);
        self.require_tag(index, Tags::INT, mistyped);
        let length = self.code.prim(Prim::Len, &[array]);
        let outside =
            self.failure(span, "bad array access: index {} is outside an array of length {}", &[index, length]);
        if may_be_negative {
            let zero = self.code.int(0);
            let is_not_negative = self.code.prim(Prim::Ge, &[index, zero]);
            self.code.require(is_not_negative, outside);
        }
        let is_below_length = self.code.prim(Prim::Lt, &[index, length]);
        self.code.require(is_below_length, outside);
        index
    }
}
