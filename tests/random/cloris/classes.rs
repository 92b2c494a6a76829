//! Makes the statements of short programs about classes. Each uses few features, so that its text settles much, as that
//! of a real program does.

use super::generate::{CLASSES, assign, pick, print};
use super::tree::{Function, Name, Node};
use crate::Rng;

const METHODS: &[Name] = &["f", "g"];

/// The first few define classes.
pub fn item(rng: &mut Rng, index: usize) -> Node {
    match rng.below(24) {
        _ if index < 2 => class(rng, CLASSES[index]),
        0 | 1 => class(rng, "C"),
        2 => assign(Node::Name(pick(rng, &["A", "kind"])), Node::Name(pick(rng, CLASSES))),
        3..=5 => assign(Node::Name("o"), object(rng)),
        6 | 7 => assign(Node::Member(Node::Name("o").into(), pick(rng, METHODS)), Node::Fun(giving(number(rng)))),
        8 => assign(Node::Name("h"), method(rng)),
        9 => assign(Node::Name("h"), Node::Fun(giving(call(method(rng))))),
        10 => Node::Def("h", giving(call(method(rng)))),
        11 | 12 => print(call(Node::Name("h"))),
        13 => print(Node::Call(method(rng).into(), Vec::new())),
        _ => print(call(method(rng))),
    }
}

fn class(rng: &mut Rng, name: Name) -> Node {
    let member = |rng: &mut Rng| match rng.below(20) {
        0 => assign(Node::Name("me"), Node::Name("this")),
        1 => assign(Node::Name(pick(rng, METHODS)), number(rng)),
        2 => Node::Def("g", Function { parameters: Vec::new(), body: vec![number(rng)] }),
        3..=5 => Node::Def("g", giving(call(Node::Name("f")))),
        6 | 7 => Node::Def("g", giving(Node::Name("f"))),
        _ => Node::Def(pick(rng, METHODS), giving(number(rng))),
    };
    let members = (0..=rng.below(3)).map(|_| member(rng)).collect();
    Node::Class(name, (name != "A" && rng.chance(60)).then(|| pick(rng, &["A", "A", "B", "kind"])), members)
}

fn object(rng: &mut Rng) -> Node {
    Node::Member(Node::Name(if rng.chance(15) { "kind" } else { pick(rng, CLASSES) }).into(), "new")
}

fn method(rng: &mut Rng) -> Node {
    Node::Member(if rng.chance(50) { Node::Name("o") } else { object(rng) }.into(), pick(rng, METHODS))
}

fn call(callee: Node) -> Node {
    Node::Call(callee.into(), vec![Node::Integer(1)])
}

fn giving(result: Node) -> Function {
    Function { parameters: vec!["x"], body: vec![result] }
}

fn number(rng: &mut Rng) -> Node {
    Node::Integer(rng.below(1000) as i64)
}
