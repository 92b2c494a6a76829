//! Finds where dynamic scope can be seen, so that only those names and calls pay for it.
//!
//! A lambda's binding is *exposed* if the lambda, or anything that it may call, uses the name freely. An exposed
//! binding is made in the symbol's cell; any other is an SSA value. A name that is exposed nowhere and stands in no
//! data has only its global binding, and needs no cell.

use super::code::{NameId, Plan, Time, UnitId, UnitKind};
use crate::ir::entity::Table;

/// A set of names, in which several may share a bit. That only ever exposes more, and keeps the analysis linear.
type NameSet = u128;

pub struct Scopes<'p> {
    plan: &'p Plan,
    /// The bit of each name that is both bound in a lambda and used freely, and 0 for the others.
    bits: Table<NameId, NameSet>,
    /// The names whose global binding a frame may hide.
    hidden: Table<NameId, bool>,
    /// What each unit, with all that it calls, uses freely.
    reach: Table<UnitId, NameSet>,
    runs_unknown_code: Table<UnitId, bool>,
    /// Not 0 for the units that may leave a frame open.
    leaves_frame: Table<UnitId, NameSet>,
    /// Whether any name is ever bound in a cell.
    pub uses_frames: bool,
}

/// A call of a name that can only be one lambda.
#[derive(Clone, Copy)]
pub struct KnownCall {
    pub unit: UnitId,
    pub may_be_undefined: bool,
}

impl<'p> Scopes<'p> {
    pub fn new(plan: &'p Plan) -> Scopes<'p> {
        let mut scopes = Scopes {
            plan,
            bits: contested_bits(plan),
            hidden: plan.names.values().iter().map(|name| name.is_bound_at_large).collect(),
            reach: Table::new(),
            runs_unknown_code: Table::new(),
            leaves_frame: Table::new(),
            uses_frames: false,
        };
        // Hiding a function's name makes its calls unknown, which may hide more. The second try assumes the worst.
        let mut callers = scopes.follow_calls();
        if scopes.hide_exposed_names() {
            for (name, facts) in plan.names.iter().filter(|(_, facts)| facts.definitions.last_lambda.is_some()) {
                scopes.hidden[name] |= facts.is_local_somewhere && scopes.bits[name] != 0;
            }
            callers = scopes.follow_calls();
            scopes.hide_exposed_names();
        }
        scopes.uses_frames = scopes.hidden.values().contains(&true);
        let leaves_frame = |unit| scopes.opens_frame(unit) || scopes.uses_frames && scopes.runs_unknown_code[unit];
        scopes.leaves_frame = spread(plan.units.ids().map(|unit| leaves_frame(unit).into()).collect(), &callers);
        scopes
    }

    pub fn has_cell(&self, name: NameId) -> bool {
        self.hidden[name] || self.plan.names[name].in_data
    }

    pub fn is_exposed(&self, unit: UnitId, name: NameId) -> bool {
        self.reach[unit] & self.bits[name] != 0
    }

    /// Whether a unit is a lambda in whose frame a cell may be bound.
    pub fn opens_frame(&self, unit: UnitId) -> bool {
        let facts = &self.plan.units[unit];
        facts.signature().is_some()
            && (self.plan.binds_in_any_frame && self.runs_unknown_code[unit]
                || facts.uses.locals.iter().any(|&name| self.is_exposed(unit, name)))
    }

    /// Whether whoever calls a unit, other than by a tail call, must undo bindings afterwards.
    pub fn leaves_frame(&self, unit: UnitId) -> bool {
        self.leaves_frame[unit] != 0
    }

    /// The lambda that runs when code of this time calls a free name with `count` arguments.
    pub fn known_call(&self, name: NameId, time: Time, count: usize) -> Option<KnownCall> {
        let definitions = self.plan.names[name].definitions;
        let (unit, from) = definitions.last_lambda?;
        let is_in_force = !definitions.are_unordered && from <= time;
        (!self.hidden[name] && self.plan.units[unit].accepts(count) && (is_in_force || definitions.count == 1))
            .then_some(KnownCall { unit, may_be_undefined: !is_in_force })
    }

    /// Works out `reach`, and returns the callers of each unit.
    fn follow_calls(&mut self) -> Table<UnitId, Vec<UnitId>> {
        let mut callers: Table<UnitId, Vec<UnitId>> = Table::filled(self.plan.units.len(), Vec::new());
        let mut own_reach = Table::new();
        self.runs_unknown_code = Table::new();
        for (unit, facts) in self.plan.units.iter() {
            let mut runs_unknown_code = facts.uses.runs_unknown_code;
            facts.uses.callees.iter().for_each(|&callee| callers[callee].push(unit));
            for &(name, count) in &facts.uses.called_names {
                match self.known_call(name, facts.time, count) {
                    Some(call) => callers[call.unit].push(unit),
                    None => runs_unknown_code = true,
                }
            }
            let free = facts.uses.free.iter().fold(0, |set, &name| set | self.bits[name]);
            own_reach.push(if runs_unknown_code { NameSet::MAX } else { free });
            self.runs_unknown_code.push(runs_unknown_code);
        }
        self.reach = spread(own_reach, &callers);
        callers
    }

    /// Tells whether that hid the name of a function whose calls were taken to be known.
    fn hide_exposed_names(&mut self) -> bool {
        let mut hid_function = false;
        for (unit, facts) in self.plan.units.iter() {
            for &name in &facts.uses.locals {
                if self.is_exposed(unit, name) && !self.hidden[name] {
                    self.hidden[name] = true;
                    hid_function |= self.plan.names[name].definitions.last_lambda.is_some();
                }
            }
        }
        hid_function
    }
}

fn contested_bits(plan: &Plan) -> Table<NameId, NameSet> {
    let mut is_free: Table<NameId, bool> = plan.names.values().iter().map(|name| name.in_data).collect();
    // A top-level form sees only global bindings.
    for unit in plan.units.values().iter().filter(|unit| !matches!(unit.kind, UnitKind::Form)) {
        unit.uses.free.iter().for_each(|&name| is_free[name] = true);
    }
    let mut bit: NameSet = 1;
    let bit_of = |name| {
        if !is_free[name] || !plan.names[name].is_local_somewhere {
            return 0;
        }
        bit = bit.rotate_left(1);
        bit
    };
    plan.names.ids().map(bit_of).collect()
}

/// Adds each unit's set to those of its callers, and theirs.
fn spread(mut sets: Table<UnitId, NameSet>, callers: &Table<UnitId, Vec<UnitId>>) -> Table<UnitId, NameSet> {
    let mut grown: Vec<UnitId> = sets.ids().collect();
    while let Some(unit) = grown.pop() {
        let set = sets[unit];
        for &caller in &callers[unit] {
            if set & !sets[caller] != 0 {
                sets[caller] |= set;
                grown.push(caller);
            }
        }
    }
    sets
}
