//! Value numbering: finds an earlier value that an instruction would only compute again.
//!
//! A load is numbered together with the *version* of its region, which each write to that region changes. So two loads
//! match only if nothing between them may have written there.

use rustc_hash::FxHashMap;

use super::Folder;
use crate::lir::{AllocationId, BlockId, Inst, Op, Operands, Region, Regions, ValueId};

/// The elements of a longer new list are rarely read back at once.
const MAX_FORWARDED_ELEMENTS: usize = 8;

/// For each region, a number that changes whenever its contents may.
pub type Versions = [u32; Region::COUNT];

pub struct Numbering {
    /// Each value that has been computed, with the block from which on it can be used.
    computed: FxHashMap<Computation, (ValueId, BlockId)>,
    /// At the cursor.
    pub versions: Versions,
    last_version: u32,
}

#[derive(PartialEq, Eq, Hash)]
struct Computation {
    op: Op,
    args: Operands,
    version: u32,
}

impl Numbering {
    pub fn new() -> Numbering {
        Numbering { computed: FxHashMap::default(), versions: [0; Region::COUNT], last_version: 0 }
    }

    /// Forgets what these regions hold.
    pub fn invalidate(&mut self, regions: Regions) {
        self.last_version += 1;
        for region in regions.iter() {
            self.versions[region.index()] = self.last_version;
        }
    }

    /// Where another path meets this one, the regions in which they differ get a new version.
    pub fn join_into(&mut self, other_path: &mut Versions) {
        self.last_version += 1;
        for (other, own) in other_path.iter_mut().zip(self.versions) {
            if *other != own {
                *other = self.last_version;
            }
        }
    }

    /// It is `None` for an operation that cannot be repeated.
    fn computation(&self, op: Op, args: &[ValueId]) -> Option<Computation> {
        let version = self.versions[op.repeatable_within()?.index()];
        let args = match (op, args) {
            // An element stays the same when the collector moves it, so its address is left out.
            (Op::LoadElement(..), &[list, _, index]) => [list, index][..].into(),
            _ => args.into(),
        };
        Some(Computation { op, args, version })
    }
}

impl Folder<'_> {
    /// Returns an earlier value that equals the instruction's result. If there is none, it records that result.
    pub(super) fn find_or_number(&mut self, inst: &Inst) -> Option<ValueId> {
        // A box is made again wherever it is needed, which is cheaper than keeping it.
        if let Op::Box(_) = inst.op {
            return None;
        }
        let computation = self.numbering.computation(inst.op, &inst.args)?;
        if let Some(&(earlier, home)) = self.numbering.computed.get(&computation)
            && self.graph.dominators.dominates(home, self.cursor.block())
        {
            return Some(earlier);
        }
        self.numbering.computed.insert(computation, (inst.result, self.cursor.block()));
        None
    }

    /// Records that from the cursor on, this operation would return `value`.
    pub(super) fn remember(&mut self, op: Op, args: &[ValueId], value: ValueId) {
        if let Some(computation) = self.numbering.computation(op, args) {
            self.numbering.computed.insert(computation, (value, self.cursor.block()));
        }
    }

    /// Records the results of other operations that are known once this instruction has run.
    pub(super) fn number_what_follows_from(&mut self, inst: &Inst) {
        match (inst.op, &inst.args[..]) {
            (Op::Checked(op), args) => self.remember(Op::Integer(op), args, inst.result),
            (Op::Store { field, .. }, &[base, value]) => self.remember(Op::Load(field), &[base], value),
            (Op::Store { field, .. }, &[base, value, offset]) => self.remember(Op::Load(field), &[base, offset], value),
            (Op::StoreElement { storage, region, .. }, &[list, address, index, value]) => {
                self.remember(Op::LoadElement(storage, region), &[list, address, index], value);
            }
            (Op::New(allocation), contents) => self.remember_contents(allocation, inst.result, contents),
            _ => {}
        }
    }

    fn remember_contents(&mut self, allocation: AllocationId, object: ValueId, contents: &[ValueId]) {
        let allocation = &self.module.allocations[allocation];
        let (fields, elements) = contents.split_at(allocation.fields.len());
        for (&field, &value) in allocation.fields.iter().zip(fields) {
            self.remember(Op::Load(field), &[object], value);
        }
        let Some((storage, region)) = allocation.elements else { return };
        for (index, &value) in elements.iter().take(MAX_FORWARDED_ELEMENTS).enumerate() {
            let index = self.int(index as i64);
            let any_address = object;
            self.remember(Op::LoadElement(storage, region), &[object, any_address, index], value);
        }
    }
}
