//! The join of two types: one that has the values of both.
//!
//! Joining needs the heap, and changes it. A type names one class of lists and one of dicts, so two different classes
//! that meet in a join must be merged.

use super::Heap;
use crate::infer::types::{ClassId, ClosureSetId, Kinds, Type};

/// More closures than this in one type escape, and are called through their generic entries.
const MAX_CLOSURES_IN_SET: usize = 64;

impl Heap {
    /// Keeps the class ids of `a`. So the result equals `a` if `b` adds nothing, which is how the solver sees that a
    /// type has not grown.
    pub fn join(&mut self, a: Type, b: Type) -> Type {
        let mut joined = Type { kinds: a.kinds | b.kinds, range: a.range.union(b.range), ..a };

        // Each of the other fields means something only in a type that has its kind.
        let list_or_cell = Kinds::LIST | Kinds::CELL;
        if b.may_be(list_or_cell) {
            joined.list = if a.may_be(list_or_cell) { self.join_classes(a.list, b.list) } else { b.list };
        }
        if b.may_be(Kinds::RECORD) {
            joined.dict = if a.may_be(Kinds::RECORD) { self.join_classes(a.dict, b.dict) } else { b.dict };
        }
        if b.may_be(Kinds::FUNCTION) {
            joined.functions =
                if a.may_be(Kinds::FUNCTION) { self.join_closure_sets(a.functions, b.functions) } else { b.functions };
        }
        joined
    }

    pub fn join_all(&mut self, types: impl IntoIterator<Item = Type>) -> Type {
        types.into_iter().fold(Type::NEVER, |all, ty| self.join(all, ty))
    }

    /// A join that moves the ends of a range in large steps, so that repeating it soon changes nothing.
    pub fn widen(&mut self, a: Type, b: Type) -> Type {
        Type { range: a.range.widened(b.range), ..self.join(a, b) }
    }

    fn join_classes(&mut self, a: ClassId, b: ClassId) -> ClassId {
        if a != b {
            self.merge_classes_later(a, b);
        }
        a
    }

    fn join_closure_sets(&mut self, a: ClosureSetId, b: ClosureSetId) -> ClosureSetId {
        if a == b {
            return a;
        }
        let mut closures = [self.closures_in(a), self.closures_in(b)].concat();
        closures.sort_unstable();
        closures.dedup();

        // A call of a known set switches on the closure's shape id, so it needs a short list of all of those.
        let is_known = a != ClosureSetId::UNKNOWN && b != ClosureSetId::UNKNOWN;
        let lacks_shape = closures.iter().any(|&closure| self.closures[closure].may_be_from_earlier_run);
        if is_known && !lacks_shape && closures.len() <= MAX_CLOSURES_IN_SET {
            return self.intern_closure_set(closures);
        }
        self.escaped.extend(closures);
        ClosureSetId::UNKNOWN
    }
}
