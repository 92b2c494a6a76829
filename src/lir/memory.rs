//! How the low IR describes memory: where a value is, in what form, and which stores can change it.

use std::ops::{BitOr, BitOrAssign};

use super::Repr;
use crate::ir::Tag;
use crate::runtime::abi::layout::Storage;

/// A part of memory. A store to one region changes no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region(u8);

impl Region {
    pub const COUNT: usize = 64;
    /// What a collection or a resize may change: where a block lies, and its capacity and storage.
    pub const PLACEMENT: Region = Region(0);
    /// The contents of every object of the unknown class.
    pub const UNKNOWN: Region = Region(1);
    /// What never changes once its object is made.
    pub const IMMUTABLE: Region = Region(2);

    /// One of the other regions. Two numbers may share one, which loses only precision.
    pub fn numbered(number: usize) -> Region {
        Region((3 + number % (Region::COUNT - 3)) as u8)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Regions(u64);

impl Regions {
    pub const NONE: Regions = Regions(0);
    pub const ALL: Regions = Regions(!(1 << Region::IMMUTABLE.0));

    pub fn of(region: Region) -> Regions {
        Regions(1 << region.0 & Regions::ALL.0)
    }

    pub fn has(self, region: Region) -> bool {
        self.0 >> region.0 & 1 != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Region> {
        let without_lowest = |&bits: &u64| Some(bits & bits.wrapping_sub(1));
        let remaining = std::iter::successors(Some(self.0), without_lowest).take_while(|&bits| bits != 0);
        remaining.map(|bits| Region(bits.trailing_zeros() as u8))
    }
}

impl BitOr for Regions {
    type Output = Regions;

    fn bitor(self, other: Regions) -> Regions {
        Regions(self.0 | other.0)
    }
}

impl BitOrAssign for Regions {
    fn bitor_assign(&mut self, other: Regions) {
        self.0 |= other.0;
    }
}

/// The tag of a payload whose type is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Boxing {
    pub tag: Tag,
    /// Whether it is a reference word that may be `null` instead.
    pub nullable: bool,
}

impl Boxing {
    pub fn repr(self) -> Repr {
        match self.tag {
            Tag::Int => Repr::Int,
            Tag::Float => Repr::Float,
            Tag::Bool => Repr::Bool,
            _ => Repr::Ref,
        }
    }
}

/// The form of a value in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Plain(Storage),
    /// A tagged value of which only the payload is held in registers.
    Boxed(Boxing),
    /// An integer of this many bytes.
    Unsigned(u8),
    /// The key or the value of a table's entry: a tag byte and a word, at these distances.
    Entry {
        tag: i32,
        word: i32,
    },
}

impl Format {
    pub const INT: Format = Format::Plain(Storage::Int);
    pub const TAGGED: Format = Format::Plain(Storage::Tagged);

    pub fn repr(self) -> Repr {
        match self {
            Format::Plain(Storage::Int) | Format::Unsigned(_) => Repr::Int,
            Format::Plain(Storage::Float) => Repr::Float,
            Format::Plain(Storage::Bool) => Repr::Bool,
            Format::Plain(Storage::Ref) => Repr::Ref,
            Format::Plain(Storage::Tagged) | Format::Entry { .. } => Repr::Tagged,
            Format::Boxed(boxing) => boxing.repr(),
        }
    }
}

/// A value at a fixed distance from an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub offset: i32,
    pub format: Format,
    pub region: Region,
}

/// The layout of a new object. `Op::New` takes a value for each field, then the elements.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Allocation {
    pub header: u64,
    pub size: u32,
    pub fields: Vec<Field>,
    /// Set if it is a list, whose elements are inline.
    pub elements: Option<(Storage, Region)>,
}
