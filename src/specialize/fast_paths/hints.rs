//! Guesses what a value of unknown type is from what is done with it.
//!
//! In `row[i] * 2` the element is probably a number, so the tests for lists of numbers should come first, and the path
//! for a string's character is not worth writing. A wrong guess costs only time.

use crate::infer::Spec;
use crate::infer::body::{Action, NodeId};
use crate::infer::types::Kinds;
use crate::ir::{Op, Prim, ValueId};

/// A value that has more users is judged by these first ones.
const MAX_USERS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hint {
    Number,
    /// A list or a dict.
    Container,
    None,
}

impl Hint {
    pub fn for_value(spec: &Spec, value: ValueId) -> Hint {
        if spec.types[value].kinds != Kinds::ALL {
            return Hint::None;
        }
        let users = spec.body.users[value].iter().take(MAX_USERS);
        let mut hints = users.filter_map(|&user| Hint::from_user(spec, value, user));
        match hints.next() {
            // A value that is used in both ways may be either.
            Some(first) if hints.all(|other| other == first) => first,
            _ => Hint::None,
        }
    }

    fn from_user(spec: &Spec, value: ValueId, user: NodeId) -> Option<Hint> {
        let Action::Inst(inst) = &spec.body.nodes[user].action else { return None };
        let Op::Prim(prim) = inst.op else { return None };
        match prim {
            Prim::Sub | Prim::Mul | Prim::Div | Prim::Rem | Prim::Neg | Prim::Abs | Prim::Sqrt => Some(Hint::Number),
            // These also take strings and lists, so it is the other operand that tells.
            Prim::Add | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
                inst.args.iter().any(|&arg| spec.types[arg].is(Kinds::NUMBER)).then_some(Hint::Number)
            }
            Prim::GetIndex | Prim::SetIndex | Prim::GetField | Prim::SetField | Prim::IterStart | Prim::Push => {
                (inst.args[0] == value).then_some(Hint::Container)
            }
            _ => None,
        }
    }
}
