//! Guesses what an unproved value is from what is done with it. A wrong guess costs only time.

use crate::infer::Spec;
use crate::infer::body::Action;
use crate::infer::types::Kinds;
use crate::ir::{Op, Prim, ValueId};

/// A value that has more users is judged by these first ones.
const MAX_USERS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Number,
    /// A list or a dict.
    Container,
    Other,
}

impl Use {
    pub fn of(spec: &Spec, value: ValueId) -> Use {
        let users = spec.body.users[value].iter().take(MAX_USERS);
        let mut uses = users.filter_map(|&node| {
            let Action::Inst(inst) = &spec.body.nodes[node].action else { return None };
            let Op::Prim(prim) = inst.op else { return None };
            match prim {
                Prim::Sub | Prim::Mul | Prim::Div | Prim::Rem | Prim::Neg | Prim::Abs | Prim::Sqrt => Some(Use::Number),
                Prim::Add | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
                    inst.args.iter().any(|&arg| spec.types[arg].is(Kinds::NUMBER)).then_some(Use::Number)
                }
                Prim::GetIndex | Prim::SetIndex | Prim::GetField | Prim::SetField | Prim::IterStart | Prim::Push => {
                    (inst.args[0] == value).then_some(Use::Container)
                }
                _ => None,
            }
        });
        // One that is used in both ways may be either.
        uses.next().filter(|&first| uses.all(|other| other == first)).unwrap_or(Use::Other)
    }
}
