//! Every clause that has been defined, and when each is in force.
//!
//! *Time* is the number of definitions that have run. It is known for each statement before anything runs, so the
//! clauses that a function can ever see are too. Only those that come or go after the function may first be called
//! need a test of the time, and in most programs there are none.

use std::cmp::{Ordering, Reverse};

use rustc_hash::FxHashMap;

use super::ast::{Clause, Pattern};
use crate::runtime::languages::ve::significant;
use crate::source::nearest_spelling;

pub const OUTPUT: &str = "output";
pub const DIR: &str = "dir";
/// How many significant digits numbers print with.
pub const DIGITS: i64 = 13;

pub type Time = usize;

#[derive(Default)]
pub struct Clauses {
    /// A clause's index is the time just before its definition.
    all: Vec<Clause>,
    /// For each place in the order of definition, the clauses that have held it, one replacing another.
    places: Vec<Vec<usize>>,
    /// By name and by the bits of the constants.
    place_of: FxHashMap<(Box<str>, Vec<Option<u64>>), usize>,
    /// The places of each name, by arity.
    functions: FxHashMap<Box<str>, FxHashMap<usize, Vec<usize>>>,
}

/// A clause as it is seen from some time on.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub clause: &'a Clause,
    /// When it comes into force, unless it is from the start.
    pub from: Option<Time>,
    /// When it is replaced, if it ever is.
    pub until: Option<Time>,
}

impl Clauses {
    pub fn now(&self) -> Time {
        self.all.len()
    }

    pub fn define(&mut self, clause: Clause) {
        let bits =
            |pattern: &Pattern| if let Pattern::Constant(value) = pattern { Some(value.to_bits()) } else { None };
        let key = (clause.name.text.clone(), clause.patterns.iter().map(bits).collect());
        let place = *self.place_of.entry(key).or_insert_with(|| {
            let arities = self.functions.entry(clause.name.text.clone()).or_default();
            arities.entry(clause.patterns.len()).or_default().push(self.places.len());
            self.places.push(Vec::new());
            self.places.len() - 1
        });
        self.places[place].push(self.all.len());
        self.all.push(clause);
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.functions.keys().map(|name| &**name)
    }

    /// The numbers of arguments for which `name` has clauses, in rising order.
    pub fn arities(&self, name: &str) -> Vec<usize> {
        if name == DIR {
            return vec![0];
        }
        let mut arities: Vec<usize> = self.functions.get(name).into_iter().flat_map(|a| a.keys().copied()).collect();
        arities.sort_unstable();
        arities
    }

    /// Why a call of `name` finds no clause for its number of arguments.
    pub fn why_none(&self, name: &str, offers_spelling: bool) -> String {
        match self.arities(name)[..] {
            [] => match offers_spelling.then(|| nearest_spelling(name, self.names().chain([OUTPUT, DIR]))).flatten() {
                Some(nearest) => format!("`{name}` is not defined; did you mean `{nearest}`?"),
                None => format!("`{name}` is not defined"),
            },
            [arity] => format!("`{name}` takes {arity} argument{}", if arity == 1 { "" } else { "s" }),
            _ => format!("no clause of `{name}` has that many arguments"),
        }
    }

    /// The clauses that are in force at `start` or later, in the order of definition.
    pub fn listing(&self, start: Time) -> Vec<Entry<'_>> {
        (0..self.places.len()).flat_map(|place| self.holders(place, start)).collect()
    }

    /// The clauses that a call at `start` or later may pick, in an order in which the first to match is the one.
    /// Neighbours with constants in the same places exclude each other, and are sorted by those and then by time.
    pub fn candidates(&self, name: &str, arity: usize, start: Time) -> Vec<Entry<'_>> {
        let places = self.functions.get(name).and_then(|arities| arities.get(&arity)).into_iter().flatten();
        let mut entries: Vec<Entry> = places.flat_map(|&place| self.holders(place, start)).collect();
        entries.sort_by_cached_key(|entry| Reverse(entry.constants().count()));
        for run in entries.chunk_by_mut(Entry::tests_same_arguments) {
            run.sort_by(|a, b| a.constants().partial_cmp(b.constants()).unwrap_or(Ordering::Equal));
        }
        entries
    }

    fn holders(&self, place: usize, start: Time) -> impl Iterator<Item = Entry<'_>> {
        let holders = &self.places[place];
        let first = holders.partition_point(|&index| index < start).saturating_sub(1);
        (first..holders.len()).map(move |turn| Entry {
            clause: &self.all[holders[turn]],
            from: Some(holders[turn] + 1).filter(|&from| from > start),
            until: holders.get(turn + 1).map(|next| next + 1),
        })
    }
}

impl Entry<'_> {
    /// Each constant, after the index of its argument.
    pub fn constants(&self) -> impl Iterator<Item = (usize, f64)> {
        self.clause.patterns.iter().enumerate().filter_map(|(index, pattern)| match pattern {
            Pattern::Constant(value) => Some((index, *value)),
            Pattern::Parameter(_) => None,
        })
    }

    pub fn tests_same_arguments(&self, other: &Entry) -> bool {
        self.constants().map(|constant| constant.0).eq(other.constants().map(|constant| constant.0))
    }

    /// Whether this clause, or one that has replaced it, matches every call.
    pub fn catches_all(&self) -> bool {
        self.from.is_none() && self.constants().next().is_none()
    }
}

/// The head as `dir` prints it.
pub fn head(clause: &Clause) -> String {
    let patterns = clause.patterns.iter().map(|pattern| match pattern {
        Pattern::Parameter(name) => name.text.to_string(),
        Pattern::Constant(value) => significant(*value, DIGITS),
    });
    format!("{}({})", clause.name.text, patterns.collect::<Vec<_>>().join(", "))
}
