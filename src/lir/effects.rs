//! What the optimiser may assume about each operation, and what each costs.
//!
//! No `match` here has a wildcard, so a new operation does not compile until its effects are stated.

#![deny(clippy::wildcard_enum_match_arm)]

use super::{Field, Function, FunctionId, Op, Region, Regions};
use crate::ir::Prim;
use crate::ir::entity::Table;
use crate::runtime::prim::Effects as PrimEffects;

/// Each field is explained at the method of [`Op`] that has its name.
#[derive(Clone, Copy)]
struct Effects {
    may_raise: bool,
    has_side_effect: bool,
    can_speculate: bool,
    repeatable_within: Option<Region>,
    writes: Writes,
}

#[derive(Clone, Copy)]
enum Writes {
    Regions(Regions),
    AsCallee(FunctionId),
}

impl Effects {
    /// Its result depends on its operands alone, and the code before it has made sure that they suit it.
    const PURE: Effects = Effects {
        may_raise: false,
        has_side_effect: false,
        can_speculate: false,
        repeatable_within: Some(Region::IMMUTABLE),
        writes: Writes::Regions(Regions::NONE),
    };

    /// It is pure, and any operands suit it.
    const SPECULABLE: Effects = Effects { can_speculate: true, ..Effects::PURE };

    /// It must run each time that it is reached.
    const IMPURE: Effects = Effects { has_side_effect: true, repeatable_within: None, ..Effects::PURE };

    fn of_primitive(prim: Prim, writes: Regions) -> Effects {
        let effects = prim.effects();
        let may_raise = effects.has(PrimEffects::FAILS);
        // An operator that may meet a foreign value or sets is said to write, because it then allocates.
        let is_plain_operator = effects == PrimEffects::OVERLOADED && writes == Regions::NONE;
        let depends_on_operands_alone =
            effects == PrimEffects::NONE || effects == PrimEffects::FAILS || is_plain_operator;
        Effects {
            may_raise,
            has_side_effect: may_raise || effects.has(PrimEffects::WRITES) || effects.has(PrimEffects::EXTERNAL),
            can_speculate: false,
            repeatable_within: depends_on_operands_alone.then_some(Region::IMMUTABLE),
            writes: Writes::Regions(writes),
        }
    }
}

impl Op {
    /// It is inlined so that each caller computes only the field that it reads.
    #[inline(always)]
    fn effects(self) -> Effects {
        match self {
            Op::Int(_) | Op::Float(_) | Op::Bool(_) | Op::Word(_) => Effects::SPECULABLE,
            Op::Integer(op) if op.divides() => Effects::PURE,
            Op::Integer(_) | Op::Floating(_) | Op::Compare(_) | Op::Not | Op::Select | Op::IntToFloat => {
                Effects::SPECULABLE
            }

            Op::String(_) | Op::Context | Op::FloatToInt | Op::WordBits | Op::WordOfBits => Effects::PURE,
            Op::Box(_) | Op::BoxAny | Op::Unbox(_) | Op::TagOf => Effects::PURE,
            Op::Truthy | Op::Identical | Op::NumberToFloat => Effects::PURE,
            Op::StringLength | Op::ByteLength | Op::Character | Op::StringByte => Effects::PURE,

            Op::Load(Field { region, .. }) | Op::LoadElement(_, region) => {
                Effects { repeatable_within: Some(region), ..Effects::PURE }
            }
            Op::Store { field: Field { region, .. }, .. } | Op::StoreElement { region, .. } => {
                Effects { writes: Writes::Regions(Regions::of(region)), ..Effects::IMPURE }
            }
            // It may start a collection. An object that nothing uses need not be made, even if memory would run out.
            Op::New(_) => Effects {
                may_raise: true,
                repeatable_within: None,
                writes: Writes::Regions(Regions::of(Region::PLACEMENT)),
                ..Effects::PURE
            },
            // The next call overwrites the arguments.
            Op::Argument(_) => Effects { repeatable_within: None, ..Effects::PURE },

            Op::Checked(_) => Effects { may_raise: true, has_side_effect: true, ..Effects::PURE },
            Op::Check(_) => Effects { may_raise: true, ..Effects::IMPURE },
            Op::CallPrim { prim, writes } => Effects::of_primitive(prim, writes),
            Op::Call { function, .. } => {
                Effects { may_raise: true, writes: Writes::AsCallee(function), ..Effects::IMPURE }
            }
            Op::CallUnknown { .. } => {
                Effects { may_raise: true, writes: Writes::Regions(Regions::ALL), ..Effects::IMPURE }
            }
        }
    }

    pub fn may_raise(self) -> bool {
        self.effects().may_raise
    }

    /// Whether it must run even if its result is not used.
    pub fn has_side_effect(self) -> bool {
        self.effects().has_side_effect
    }

    /// Whether it is harmless to run where the program would not, whatever its operands are.
    pub fn can_speculate(self) -> bool {
        self.effects().can_speculate
    }

    /// The region on which its result depends, if running it again returns the same while that is unchanged.
    pub fn repeatable_within(self) -> Option<Region> {
        self.effects().repeatable_within
    }

    /// What it may have changed when it goes on to the next instruction.
    pub fn writes(self, functions: &Table<FunctionId, Function>) -> Regions {
        match self.effects().writes {
            Writes::Regions(regions) => regions,
            Writes::AsCallee(function) => functions[function].writes,
        }
    }

    /// A rough measure of its machine code, cold paths included.
    pub fn size(self) -> usize {
        match self {
            Op::Int(_) | Op::Float(_) | Op::Bool(_) | Op::Word(_) | Op::Context | Op::Not => 0,
            Op::Box(_) | Op::Unbox(_) | Op::TagOf | Op::WordBits | Op::WordOfBits => 0,
            Op::Integer(_) | Op::Floating(_) | Op::Compare(_) | Op::Select | Op::IntToFloat | Op::FloatToInt => 1,
            Op::String(_) | Op::Truthy | Op::Identical | Op::NumberToFloat | Op::Argument(_) => 1,
            Op::Load(_) | Op::LoadElement(..) => 1,
            Op::Store { barrier: false, .. } | Op::StoreElement { barrier: false, .. } => 1,
            Op::Check(_) | Op::Checked(_) | Op::ByteLength | Op::StringByte | Op::BoxAny => 2,
            Op::Store { barrier: true, .. } | Op::StoreElement { barrier: true, .. } => 4,
            Op::CallPrim { .. } | Op::Call { .. } | Op::CallUnknown { .. } | Op::StringLength | Op::Character => 4,
            Op::New(_) => 6,
        }
    }
}
