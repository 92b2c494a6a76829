//! Turns patterns into a tree of tests.
//!
//! Each pattern is a *row* of tests that have yet to pass. Neighbouring rows whose next test asks the same question
//! share it, and are sorted by the answer that they need:
//!
//! ```text
//! ("add", a, b)          a list or a tuple? ── of length 3? ── is [0] "add"? ── first arm
//! ("neg", a)                                │               └─ is [0] "mul"? ── third arm
//! ("mul", a, b)                             └─ of length 2? ── is [0] "neg"? ── second arm
//! ```
//!
//! Where a branch of the tree fails, it goes on with the rows after those neighbours. No row is copied, so the code is
//! linear in the patterns' size. Each test dominates the reads that count on it, so inference narrows their types.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::ir::{BlockId, Op, Prim, Tags, ValueId, Variable};
use crate::lang::numb::ast::ExprId;
use crate::lang::numb::builtins::Form;
use crate::lang::numb::patterns::{Field, LiteralKey, Object, Pattern, PatternKind, Sequence};
use crate::lang::syntax::quote;
use crate::source::Span;

pub const SEQUENCES: Tags = Tags::LIST.or(Tags::TUPLE);

/// With this many integers to compare with, it pays to test the tag once before them all.
const MANY_INTEGERS: usize = 3;

/// Where the code goes once a pattern has fitted.
pub struct Destination<'s> {
    pub block: BlockId,
    /// If there is a guard: the block in which it goes on with the later rows. Then only one row leads here.
    pub refused: Option<BlockId>,
    /// What takes the value of each name there.
    pub variables: FxHashMap<&'s str, Variable>,
}

pub struct Row<'p, 's> {
    /// Each with the value that it is about. The next one is last.
    tests: Vec<(ValueId, Test<'p, 's>)>,
    captures: Vec<(Variable, Capture)>,
    variables: &'p FxHashMap<&'s str, Variable>,
    fitted: BlockId,
    refused: Option<BlockId>,
}

#[derive(Clone, Copy)]
enum Test<'p, 's> {
    Literal(ExprId),
    Value(ExprId),
    /// Whether the value is a list or a tuple. A `Length` follows.
    IsSequence,
    Length(&'p Sequence<'s>, Span),
    HasFields,
    Field(&'p Field<'s>),
    Object(&'p Object<'s>, Span),
    Either(&'p [Pattern<'s>]),
}

/// What a name is set to, once all tests have passed.
#[derive(Clone, Copy)]
enum Capture {
    Whole(ValueId),
    Rest { sequence: ValueId, before: usize, after: usize, span: Span },
}

/// Rows whose tests are still to be emitted, from `block` on.
struct Branch<'p, 's> {
    block: BlockId,
    rows: Vec<Row<'p, 's>>,
    misfit: BlockId,
}

/// It stands in for recursion, which would go as deep as a pattern is long.
type Agenda<'p, 's> = Vec<Branch<'p, 's>>;

impl<'p, 's> Row<'p, 's> {
    pub fn new(parts: impl IntoIterator<Item = (ValueId, &'p Pattern<'s>)>, destination: &'p Destination<'s>) -> Self {
        let &Destination { block, refused, ref variables } = destination;
        let mut row = Row { tests: Vec::new(), captures: Vec::new(), variables, fitted: block, refused };
        let parts = Vec::from_iter(parts);
        parts.into_iter().rev().for_each(|(value, pattern)| row.require(value, pattern));
        row
    }

    /// Makes it the row's next task to fit `value` to `pattern`.
    fn require(&mut self, value: ValueId, pattern: &'p Pattern<'s>) {
        match &pattern.kind {
            PatternKind::Wildcard => {}
            PatternKind::Name(name) => self.capture(name.text, Capture::Whole(value)),
            PatternKind::Literal(literal) => self.tests.push((value, Test::Literal(*literal))),
            PatternKind::Value(read) => self.tests.push((value, Test::Value(*read))),
            PatternKind::Sequence(sequence) => {
                self.tests.extend([(value, Test::Length(sequence, pattern.span)), (value, Test::IsSequence)]);
            }
            PatternKind::Fields(fields) if fields.is_empty() => self.tests.push((value, Test::HasFields)),
            PatternKind::Fields(fields) => {
                self.tests.extend(fields.iter().rev().map(|field| (value, Test::Field(field))));
            }
            PatternKind::Object(object) => self.tests.push((value, Test::Object(object, pattern.span))),
            PatternKind::Either(alternatives) => self.tests.push((value, Test::Either(alternatives))),
        }
    }

    fn capture(&mut self, name: &str, capture: Capture) {
        self.captures.push((self.variables[name], capture));
    }
}

/// Takes the next test off each leading row that is about `value` and that `select` picks something from.
fn take_run<'p, 's, T>(
    rows: &mut VecDeque<Row<'p, 's>>,
    value: ValueId,
    select: impl Fn(Test<'p, 's>) -> Option<T>,
) -> Vec<(T, Row<'p, 's>)> {
    let mut run = Vec::new();
    while let Some(&(tested, test)) = rows.front().and_then(|row| row.tests.last())
        && tested == value
        && let Some(selected) = select(test)
        && let Some(mut row) = rows.pop_front()
    {
        row.tests.pop();
        run.push((selected, row));
    }
    run
}

/// Gathers the items that have the same key. Groups and their items keep the order in which they first come.
fn group_by<T, K: Hash + Eq>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let mut indices = FxHashMap::default();
    let mut groups: Vec<Vec<T>> = Vec::new();
    for item in items {
        let index = *indices.entry(key(&item)).or_insert(groups.len());
        if index == groups.len() {
            groups.push(Vec::new());
        }
        groups[index].push(item);
    }
    groups
}

fn rows_of<'p, 's, T>(run: Vec<(T, Row<'p, 's>)>) -> Vec<Row<'p, 's>> {
    run.into_iter().map(|(_, row)| row).collect()
}

impl<'s> Lowering<'_, 's> {
    /// Ends the block by going to the destination of the first row that fits, or else to `misfit`.
    pub(super) fn decide(&mut self, rows: Vec<Row<'_, 's>>, misfit: BlockId) {
        let mut agenda = Vec::new();
        self.try_rows(rows.into(), misfit, &mut agenda);
        while let Some(Branch { block, rows, misfit }) = agenda.pop() {
            self.builder.switch_to(block);
            self.try_rows(rows.into(), misfit, &mut agenda);
        }
    }

    fn try_rows<'p>(&mut self, mut rows: VecDeque<Row<'p, 's>>, misfit: BlockId, agenda: &mut Agenda<'p, 's>) {
        while let Some(first) = rows.front() {
            let refused = first.refused.filter(|_| first.tests.is_empty());
            let next = refused.unwrap_or_else(|| self.builder.new_block());
            self.try_leading_rows(&mut rows, next, agenda);
            self.builder.switch_to(next);
        }
        self.builder.jump(misfit);
    }

    /// Takes the rows that share the first one's test, and ends the block. If none of them fits, it goes to `next`.
    fn try_leading_rows<'p>(&mut self, rows: &mut VecDeque<Row<'p, 's>>, next: BlockId, agenda: &mut Agenda<'p, 's>) {
        let Some(&(value, test)) = rows[0].tests.last() else {
            return rows.pop_front().into_iter().for_each(|row| self.arrive(row));
        };
        let rows = match test {
            Test::Literal(_) => {
                let run = take_run(rows, value, |test| if let Test::Literal(id) = test { Some(id) } else { None });
                return self.compare_with_literals(value, run, next, agenda);
            }
            Test::Length(first, _) => {
                let shape = |sequence: &Sequence| sequence.rest.map(|rest| (rest.position, sequence.parts.len()));
                let run = take_run(rows, value, |test| match test {
                    Test::Length(sequence, span) if shape(sequence) == shape(first) => Some((sequence, span)),
                    _ => None,
                });
                return self.compare_lengths(value, run, next, agenda);
            }
            Test::IsSequence => {
                self.pass_if_tagged(value, SEQUENCES, next);
                rows_of(take_run(rows, value, |test| matches!(test, Test::IsSequence).then_some(())))
            }
            Test::HasFields => {
                self.pass_if_tagged(value, Tags::WITH_FIELDS, next);
                rows_of(take_run(rows, value, |test| matches!(test, Test::HasFields).then_some(())))
            }
            Test::Field(first) => {
                let run = take_run(rows, value, |test| match test {
                    Test::Field(field) if field.key == first.key => Some(&field.pattern),
                    _ => None,
                });
                let key = self.string(&first.key);
                let has_field = self.builder.prim(Prim::HasField, &[value, key]);
                self.pass_if(has_field, next);
                let field = self.prim(Prim::GetField, &[value, key], first.pattern.span);
                let with_field = |(pattern, mut row): (&'p Pattern<'s>, Row<'p, 's>)| {
                    row.require(field, pattern);
                    row
                };
                run.into_iter().map(with_field).collect()
            }
            Test::Value(read) => {
                self.pass_if_like(value, read, next);
                rows_of(take_run(rows, value, |test| matches!(test, Test::Value(same) if same == read).then_some(())))
            }
            Test::Object(first, span) => {
                let run = take_run(rows, value, |test| match test {
                    Test::Object(Object { class_text, parts, .. }, _) => {
                        (*class_text == first.class_text && parts.len() == first.parts.len()).then_some(&parts[..])
                    }
                    _ => None,
                });
                let class = self.class_of_pattern(first, span);
                self.take_object_apart(value, (class, span), run, next)
            }
            Test::Either(alternatives) => {
                let is_same = |test| matches!(test, Test::Either(same) if std::ptr::eq(same, alternatives));
                let variables = rows[0].variables;
                let fitted = self.builder.new_block();
                let row_for = |alternative| {
                    let mut row = Row { tests: Vec::new(), captures: Vec::new(), variables, fitted, refused: None };
                    row.require(value, alternative);
                    row
                };
                self.decide(alternatives.iter().map(row_for).collect(), next);
                self.builder.switch_to(fitted);
                rows_of(take_run(rows, value, |test| is_same(test).then_some(())))
            }
        };
        self.defer(rows, next, agenda);
    }

    /// Ends the block by going on with the rows.
    fn defer<'p>(&mut self, rows: Vec<Row<'p, 's>>, misfit: BlockId, agenda: &mut Agenda<'p, 's>) {
        let block = self.builder.new_block();
        self.builder.jump(block);
        agenda.push(Branch { block, rows, misfit });
    }

    /// Ends the block for a row that has passed all its tests.
    fn arrive(&mut self, row: Row) {
        for (variable, capture) in row.captures {
            let value = match capture {
                Capture::Whole(value) => value,
                Capture::Rest { sequence, before, after, span } => {
                    let operands = [sequence, self.integer(before as i64), self.integer(after as i64)];
                    self.apply(Form::Prelude("rest_of_sequence"), &operands, span)
                }
            };
            self.builder.assign(variable, value);
        }
        self.builder.jump(row.fitted);
    }

    fn compare_with_literals<'p>(
        &mut self,
        value: ValueId,
        run: Vec<(ExprId, Row<'p, 's>)>,
        misfit: BlockId,
        agenda: &mut Agenda<'p, 's>,
    ) {
        let ast = self.ast;
        let mut cases = Vec::new();
        for group in group_by(run, |&(literal, _)| LiteralKey::of(ast, literal)) {
            let block = self.builder.new_block();
            cases.push((group[0].0, block));
            agenda.push(Branch { block, rows: rows_of(group), misfit });
        }
        let is_integer =
            |&(literal, _): &(ExprId, BlockId)| matches!(LiteralKey::of(ast, literal), LiteralKey::Integer(_));
        let (integers, others): (Vec<_>, Vec<_>) = cases.into_iter().partition(is_integer);
        // This chain can become a jump table. A float may equal an integer, so the other chain has them too.
        if integers.len() >= MANY_INTEGERS {
            let is_integer = self.builder.emit(Op::Is(Tags::INT), &[value]);
            self.when(is_integer, |this| this.compare_in_turn(value, &integers, misfit));
        }
        self.compare_in_turn(value, &[others, integers].concat(), misfit);
    }

    fn compare_in_turn(&mut self, value: ValueId, cases: &[(ExprId, BlockId)], misfit: BlockId) {
        for &(literal, block) in cases {
            let operands = [value, self.value(literal)];
            let is_equal = self.prim(Prim::Eq, &operands, self.ast.span(literal));
            let next = self.builder.new_block();
            self.builder.branch(is_equal, block, next);
            self.builder.switch_to(next);
        }
        self.builder.jump(misfit);
    }

    /// The patterns of the run either have no `...`, or differ in nothing that counts for the length.
    fn compare_lengths<'p>(
        &mut self,
        value: ValueId,
        run: Vec<((&'p Sequence<'s>, Span), Row<'p, 's>)>,
        misfit: BlockId,
        agenda: &mut Agenda<'p, 's>,
    ) {
        let length = self.builder.prim(Prim::Len, &[value]);
        for group in group_by(run, |((sequence, _), _)| sequence.parts.len()) {
            let (first, _) = group[0].0;
            let count = first.parts.len();
            let before = first.rest.map_or(count, |rest| rest.position);
            let other_length = self.builder.new_block();
            self.pass_if_length(
                length,
                if first.rest.is_some() { Prim::Ge } else { Prim::SameCount },
                count,
                other_length,
            );
            let mut elements = self.first_elements(value, before);
            elements.extend(self.last_elements(value, length, count - before));

            let mut rows = Vec::new();
            for ((sequence, span), mut row) in group {
                sequence.parts.iter().zip(&elements).rev().for_each(|(part, &element)| row.require(element, part));
                if let Some(name) = sequence.rest.and_then(|rest| rest.name) {
                    row.capture(name.text, Capture::Rest { sequence: value, before, after: count - before, span });
                }
                rows.push(row);
            }
            self.defer(rows, misfit, agenda);
            self.builder.switch_to(other_length);
        }
        self.builder.jump(misfit);
    }

    /// Continues only if the value is an object of the class that is read, or is `==` to what is read and is no class.
    fn pass_if_like(&mut self, value: ValueId, read: ExprId, misfit: BlockId) {
        let span = self.ast.span(read);
        let model = self.value(read);
        let [function, class, other, passed] = self.new_blocks();
        // For a value of unknown type, the tag is quicker to test than the count.
        let is_function = self.builder.emit(Op::Is(Tags::FUNCTION), &[model]);
        self.builder.branch(is_function, function, other);
        self.builder.switch_to(function);
        let part_count = self.builder.prim(Prim::PartCount, &[model]);
        self.builder.branch(part_count, class, other);
        for (block, test) in [(class, Prim::IsA), (other, Prim::Eq)] {
            self.builder.switch_to(block);
            let fits = self.prim(test, &[value, model], span);
            self.builder.branch(fits, passed, misfit);
        }
        self.builder.switch_to(passed);
    }

    /// Reads the class, and raises an error unless it has a parameter for each part.
    fn class_of_pattern(&mut self, object: &Object, span: Span) -> ValueId {
        let class = self.value(object.class);
        let count = object.parts.len();
        let operands = [self.builder.prim(Prim::PartCount, &[class]), self.integer(count as i64)];
        let has_that_many = self.builder.prim(Prim::SameCount, &operands);
        let plural = if count == 1 { "" } else { "s" };
        let name = quote(object.class_text);
        let message =
            format!("the pattern has {count} part{plural}, so {name} must be a class with {count} parameter{plural}");
        self.unless(has_that_many, |this| this.fail(&message, span));
        class
    }

    /// Continues only if the value is of the class, with rows that go on to test their parts.
    fn take_object_apart<'p>(
        &mut self,
        value: ValueId,
        (class, span): (ValueId, Span),
        mut run: Vec<(&'p [Pattern<'s>], Row<'p, 's>)>,
        misfit: BlockId,
    ) -> Vec<Row<'p, 's>> {
        let is_of_class = self.prim(Prim::IsA, &[value, class], span);
        self.pass_if(is_of_class, misfit);
        for position in (0..run[0].0.len()).rev() {
            if run.iter().all(|(parts, _)| matches!(parts[position].kind, PatternKind::Wildcard)) {
                continue;
            }
            let operands = [value, class, self.integer(position as i64)];
            let field = self.builder.prim(Prim::GetPart, &operands);
            run.iter_mut().for_each(|(parts, row)| row.require(field, &parts[position]));
        }
        rows_of(run)
    }

    /// The elements of a sequence with one of the tags that has this many. For any other value it goes to `misfit`.
    pub(super) fn exact_elements(&mut self, value: ValueId, tags: Tags, count: usize, misfit: BlockId) -> Vec<ValueId> {
        self.pass_if_tagged(value, tags, misfit);
        let length = self.builder.prim(Prim::Len, &[value]);
        self.pass_if_length(length, Prim::SameCount, count, misfit);
        self.first_elements(value, count)
    }

    fn first_elements(&mut self, sequence: ValueId, count: usize) -> Vec<ValueId> {
        let element = |index| {
            let index = self.integer(index as i64);
            self.builder.prim(Prim::GetIndex, &[sequence, index])
        };
        (0..count).map(element).collect()
    }

    fn last_elements(&mut self, sequence: ValueId, length: ValueId, count: usize) -> Vec<ValueId> {
        let element = |distance| {
            let distance = self.integer(distance as i64);
            let index = self.builder.prim(Prim::Sub, &[length, distance]);
            self.builder.prim(Prim::GetIndex, &[sequence, index])
        };
        (1..=count).rev().map(element).collect()
    }

    fn pass_if_length(&mut self, length: ValueId, comparison: Prim, count: usize, misfit: BlockId) {
        let count = self.integer(count as i64);
        let fits = self.builder.prim(comparison, &[length, count]);
        self.pass_if(fits, misfit);
    }

    fn pass_if_tagged(&mut self, value: ValueId, tags: Tags, misfit: BlockId) {
        let fits = self.builder.emit(Op::Is(tags), &[value]);
        self.pass_if(fits, misfit);
    }

    /// Continues only if the condition holds.
    fn pass_if(&mut self, condition: ValueId, misfit: BlockId) {
        let passed = self.builder.new_block();
        self.builder.branch(condition, passed, misfit);
        self.builder.switch_to(passed);
    }
}
