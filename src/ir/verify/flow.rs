//! A network of sets of variables, and rules by which they grow. [`super::memory`] says what the sets mean.

use std::collections::VecDeque;
use std::ops::Range;

use smallvec::SmallVec;

use crate::ir::entity::{Table, entity};

entity!(SetId, "set");
entity!(RuleId, "rule");

/// One bit for each of the variables that are followed together.
pub type Mask = u128;

/// Variables that come into being together. They have consecutive numbers.
pub type Group = u32;

/// The groups for which a rule holds.
#[derive(Clone, Copy)]
pub enum Applies {
    Always,
    Only(Group),
    Except(Group),
}

/// A variable that is in both `premises` is in `target`.
struct Rule {
    premises: [SetId; 2],
    target: SetId,
    applies: Applies,
}

#[derive(Default)]
struct Set {
    members: Mask,
    /// A variable that never enters it.
    excluded: Option<usize>,
    /// The rules of which it is a premise.
    rules: SmallVec<[RuleId; 2]>,
}

#[derive(Default)]
pub struct Network {
    sets: Table<SetId, Set>,
    rules: Table<RuleId, Rule>,
    /// The sets that are not empty.
    filled: Vec<SetId>,
}

impl Network {
    pub fn new_set(&mut self) -> SetId {
        self.sets.push(Set::default())
    }

    /// A new set that has all of `source` but one variable.
    pub fn without(&mut self, source: SetId, variable: usize) -> SetId {
        let set = self.sets.push(Set { excluded: Some(variable), ..Set::default() });
        self.include(set, source);
        set
    }

    pub fn include(&mut self, target: SetId, source: SetId) {
        self.add_rule(target, [source, source], Applies::Always);
    }

    pub fn add_rule(&mut self, target: SetId, premises: [SetId; 2], applies: Applies) {
        let rule = self.rules.push(Rule { premises, target, applies });
        self.sets[premises[0]].rules.push(rule);
        if premises[1] != premises[0] {
            self.sets[premises[1]].rules.push(rule);
        }
    }

    /// Empties all sets, puts `variables` into `start`, and applies the rules until nothing grows.
    /// The variables belong to `group`, and are no more than a [`Mask`] has bits.
    pub fn solve(&mut self, start: SetId, variables: Range<usize>, group: Group) {
        for set in self.filled.drain(..) {
            self.sets[set].members = 0;
        }
        let bit = |variable: usize| if variables.contains(&variable) { 1 << (variable - variables.start) } else { 0 };
        let mut arriving = VecDeque::from([(start, variables.clone().map(bit).sum::<Mask>())]);
        while let Some((id, members)) = arriving.pop_front() {
            let set = &mut self.sets[id];
            let new = members & !set.members & !set.excluded.map_or(0, bit);
            if new == 0 {
                continue;
            }
            if set.members == 0 {
                self.filled.push(id);
            }
            set.members |= new;
            for &rule in &self.sets[id].rules {
                let Rule { premises: [first, second], target, applies } = self.rules[rule];
                if applies.to(group) {
                    arriving.push_back((target, self.sets[first].members & self.sets[second].members));
                }
            }
        }
    }

    /// Whether a set has the variable at this offset among those that were last solved for.
    pub fn has(&self, set: SetId, offset: usize) -> bool {
        self.sets[set].members >> offset & 1 == 1
    }
}

impl Applies {
    fn to(self, group: Group) -> bool {
        match self {
            Applies::Always => true,
            Applies::Only(only) => group == only,
            Applies::Except(other) => group != other,
        }
    }
}
