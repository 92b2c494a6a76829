//! Makes random statements. There are few names, so that globals, locals, fields and methods collide, and each
//! usually holds one kind of value, so that many statements succeed.

use super::tree::{Function, Name, Node};
use crate::Rng;

const NUMBERS: &[Name] = &["a", "b", "c", "d"];
/// Each takes one number, and gives one.
const FUNCTIONS: &[Name] = &["f", "g", "h"];
const OBJECTS: &[Name] = &["o", "p"];
pub const CLASSES: &[Name] = &["A", "B", "C"];
const ARRAY: Name = "xs";
const OPERATORS: &[&str] = &["+", "+", "+", "-", "*", "/", "%", "<", ">=", "==", "!=", "&&", "||"];

pub fn pick(rng: &mut Rng, names: &[Name]) -> Name {
    names[rng.below(names.len())]
}

pub fn assign(target: Node, value: Node) -> Node {
    Node::Assign(target.into(), value.into())
}

/// A statement of the top level. An `early` one assigns no number, so that functions run both before and after there
/// are globals of the same names as their locals.
pub fn item(rng: &mut Rng, early: bool) -> Node {
    match rng.below(20) {
        0 | 19 => Node::Def(pick(rng, FUNCTIONS), function(rng, 2)),
        1 | 2 => {
            let members = (0..rng.below(8)).map(|_| member(rng)).collect();
            Node::Class(pick(rng, CLASSES), rng.chance(60).then(|| pick(rng, CLASSES)), members)
        }
        3 if rng.chance(10) => assign(Node::Name(pick(rng, CLASSES)), Node::Name(pick(rng, CLASSES))),
        3 | 4 => assign(Node::Name(pick(rng, OBJECTS)), object(rng)),
        5..=8 if !early => statement(rng, 2),
        9..=11 if !early => print(anything(rng, 2)),
        _ => print(call(rng, 0)),
    }
}

pub fn print(value: Node) -> Node {
    Node::Call(Node::Name("print").into(), vec![value])
}

fn member(rng: &mut Rng) -> Node {
    match rng.below(20) {
        0..=8 => Node::Def(pick(rng, FUNCTIONS), function(rng, 2)),
        9..=13 => assign(Node::Name(pick(rng, NUMBERS)), Node::Integer(rng.below(9) as i64)),
        14..=16 => assign(Node::Name(pick(rng, NUMBERS)), number(rng, 1)),
        _ => assignment(rng, 1),
    }
}

fn function(rng: &mut Rng, depth: u32) -> Function {
    let mut body: Vec<Node> =
        (0..rng.below(4)).map(|_| assign(Node::Name(pick(rng, NUMBERS)), Node::Integer(rng.below(9) as i64))).collect();
    body.extend(block(rng, depth));
    body.push(number(rng, depth));
    Function { parameters: vec![pick(rng, NUMBERS)], body }
}

fn block(rng: &mut Rng, depth: u32) -> Vec<Node> {
    (0..rng.below(3)).map(|_| statement(rng, depth - 1)).collect()
}

fn statement(rng: &mut Rng, depth: u32) -> Node {
    match rng.below(8) {
        0 if depth > 0 => Node::If(anything(rng, 1).into(), block(rng, depth), block(rng, depth)),
        1 if depth > 0 => {
            let counter = pick(rng, NUMBERS);
            let next = Node::Binary(Node::Name(counter).into(), "+", Node::Integer(1).into());
            let condition = Node::Binary(assign(Node::Name(counter), next).into(), "<", Node::Integer(8).into());
            Node::While(condition.into(), block(rng, depth))
        }
        2 => print(anything(rng, 0)),
        _ => assignment(rng, depth),
    }
}

fn assignment(rng: &mut Rng, depth: u32) -> Node {
    match rng.below(12) {
        0 | 1 => assign(place(rng, FUNCTIONS), callable(rng, depth)),
        2 => assign(place(rng, OBJECTS), object(rng)),
        3 => assign(Node::Name(ARRAY), Node::Array(vec![number(rng, 0), anything(rng, 0)])),
        4 if rng.chance(20) => assign(place(rng, NUMBERS), anything(rng, depth)),
        4 => assign(element(rng), anything(rng, depth)),
        _ => assign(place(rng, NUMBERS), number(rng, depth)),
    }
}

fn place(rng: &mut Rng, names: &[Name]) -> Node {
    let name = pick(rng, names);
    if rng.chance(if names == FUNCTIONS { 45 } else { 15 }) {
        Node::Member(object(rng).into(), name)
    } else {
        Node::Name(name)
    }
}

fn element(rng: &mut Rng) -> Node {
    Node::Index(Node::Name(ARRAY).into(), Node::Integer(rng.below(7) as i64 / 3).into())
}

fn object(rng: &mut Rng) -> Node {
    match rng.below(8) {
        0..=3 => Node::Member(Node::Name(pick(rng, CLASSES)).into(), "new"),
        4 => Node::Name("this"),
        _ => Node::Name(pick(rng, OBJECTS)),
    }
}

fn callable(rng: &mut Rng, depth: u32) -> Node {
    if depth > 0 && rng.chance(60) { Node::Fun(function(rng, depth)) } else { place(rng, FUNCTIONS) }
}

fn call(rng: &mut Rng, depth: u32) -> Node {
    Node::Call(callable(rng, depth).into(), vec![number(rng, depth)])
}

fn number(rng: &mut Rng, depth: u32) -> Node {
    match rng.below(if depth == 0 { 4 } else { 12 }) {
        0 if rng.chance(2) => Node::Integer(i64::MAX),
        0 | 1 => Node::Integer(rng.below(9) as i64),
        2..=4 => place(rng, NUMBERS),
        5 if rng.chance(40) => element(rng),
        5 | 6 => assign(Node::Name(pick(rng, NUMBERS)), number(rng, depth - 1)),
        7 => call(rng, depth - 1),
        _ => Node::Binary(number(rng, depth - 1).into(), pick(rng, OPERATORS), number(rng, depth - 1).into()),
    }
}

fn anything(rng: &mut Rng, depth: u32) -> Node {
    match rng.below(12) {
        0 => Node::Text(pick(rng, &["", "s", "a longer string"])),
        1 => object(rng),
        2 => Node::Name(ARRAY),
        3 => Node::Binary(callable(rng, 0).into(), "==", callable(rng, 0).into()),
        _ => number(rng, depth),
    }
}
