//! The bytes in which an object file carries what the runtime must know of its program.
//!
//! A number takes seven bits a byte, a sequence starts with its length, and a record is its fields in order. Only the
//! compiler writes them, so reading trusts them.

#![cfg_attr(not(numb_aot), allow(dead_code, reason = "the compiler only writes, and the archive only reads"))]

use std::sync::Arc;

use super::image::{
    Arity, Class, ClosureShape, Code, CodeFunction, Field, Image, Method, Place, RecordKind, RecordShape, Root,
    Safepoint, Shape, Slot, SourceText,
};
use super::layout::Storage;
use super::value::Tag;

/// The start of a program's data object. The addresses of the functions of its [`Code`] follow it, in order.
#[repr(C)]
pub struct Descriptor {
    /// The two ways into generated code. The second is 0 if there is no generic entry.
    pub run: usize,
    pub call: usize,
    /// An encoded [`Description`].
    pub bytes: *const u8,
    pub length: usize,
}

#[derive(Debug)]
pub struct Description {
    pub image: Image,
    /// Its addresses are left to the linker.
    pub code: Code,
    pub exports: Vec<ExportedFunction>,
}

#[derive(Debug)]
pub struct ExportedFunction {
    /// What C calls it.
    pub name: Arc<str>,
    pub global: u32,
    pub parameters: Vec<Tag>,
    pub result: Option<Tag>,
}

pub trait Codec: Sized {
    fn write(&self, out: &mut Vec<u8>);
    /// Takes one from the front of `bytes`.
    fn read(bytes: &mut &[u8]) -> Self;
}

impl Codec for u32 {
    fn write(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    #[inline(never)]
    fn read(bytes: &mut &[u8]) -> u32 {
        let mut number = 0;
        let mut shift = 0;
        while let Some(&byte) = bytes.split_off_first() {
            number |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
            shift += 7;
        }
        number
    }
}

macro_rules! numbers {
    ($($type:ty: $to_number:expr, $from_number:expr;)*) => {
        $(impl Codec for $type {
            fn write(&self, out: &mut Vec<u8>) {
                u32::write(&$to_number(*self), out);
            }

            fn read(bytes: &mut &[u8]) -> Self {
                $from_number(u32::read(bytes))
            }
        })*
    };
}

numbers! {
    bool: u32::from, |number| number != 0;
    u16: u32::from, |number| number as u16;
    // The offsets of roots are a little below zero.
    i32: |offset: i32| !offset as u32, |number: u32| !number as i32;
    Storage: |storage| storage as u32, |number| Storage::from_number(number as usize);

    Tag: |tag| tag as u32, |number| [Tag::Null, Tag::Bool, Tag::Int, Tag::Float, Tag::Str][number as usize];
}

impl Codec for RecordKind {
    fn write(&self, out: &mut Vec<u8>) {
        match *self {
            RecordKind::Dict => 0_u32.write(out),
            RecordKind::Tuple => 1_u32.write(out),
            RecordKind::Object(class) => (class + 2).write(out),
        }
    }

    fn read(bytes: &mut &[u8]) -> Self {
        match u32::read(bytes) {
            0 => RecordKind::Dict,
            1 => RecordKind::Tuple,
            number => RecordKind::Object(number - 2),
        }
    }
}

impl Codec for Arc<str> {
    fn write(&self, out: &mut Vec<u8>) {
        (self.len() as u32).write(out);
        out.extend(self.as_bytes());
    }

    fn read(bytes: &mut &[u8]) -> Self {
        let length = u32::read(bytes) as usize;
        bytes.split_off(..length).and_then(|text| str::from_utf8(text).ok()).unwrap_or_default().into()
    }
}

impl<T: Codec> Codec for Option<T> {
    fn write(&self, out: &mut Vec<u8>) {
        self.is_some().write(out);
        self.iter().for_each(|value| value.write(out));
    }

    fn read(bytes: &mut &[u8]) -> Self {
        bool::read(bytes).then(|| T::read(bytes))
    }
}

impl<T: Codec> Codec for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        (self.len() as u32).write(out);
        self.iter().for_each(|element| element.write(out));
    }

    fn read(bytes: &mut &[u8]) -> Self {
        (0..u32::read(bytes)).map(|_| T::read(bytes)).collect()
    }
}

/// The fields after a semicolon are not carried.
macro_rules! records {
    ($($type:ident { $($field:ident),* $(; $omitted:ident)? })*) => {
        $(impl Codec for $type {
            fn write(&self, out: &mut Vec<u8>) {
                $(self.$field.write(out);)*
            }

            fn read(bytes: &mut &[u8]) -> Self {
                $type { $($field: Codec::read(bytes),)* $($omitted: Default::default())? }
            }
        })*
    };
}

records! {
    Description { image, code, exports }
    ExportedFunction { name, global, parameters, result }
    Image { sources, strings, shapes, classes, global_count, max_arguments, cache_count }
    Class { name, constructor, parameters, base, methods }
    Method { key, function, global }
    SourceText { name, text }
    Place { file, start, end, function_name }
    RecordShape { kind, size, fields, spare }
    Field { key, slot, presence }
    ClosureShape { size, function, name, arity, captures }
    Slot { offset, storage }
    Code { functions }
    CodeFunction { frame_size, entry_of, safepoints; address }
    Safepoint { id, return_offset, places, roots }
    Root { offset, count, tagged }
}

macro_rules! choices {
    ($($type:ident { $first:ident, $second:ident })*) => {
        $(impl Codec for $type {
            fn write(&self, out: &mut Vec<u8>) {
                matches!(self, $type::$first(_)).write(out);
                match self {
                    $type::$first(value) => value.write(out),
                    $type::$second(value) => value.write(out),
                }
            }

            fn read(bytes: &mut &[u8]) -> Self {
                if bool::read(bytes) { $type::$first(Codec::read(bytes)) } else { $type::$second(Codec::read(bytes)) }
            }
        })*
    };
}

choices! {
    Shape { Record, Closure }
}

impl Codec for Arity {
    fn write(&self, out: &mut Vec<u8>) {
        self.least().write(out);
        self.most().write(out);
    }

    fn read(bytes: &mut &[u8]) -> Self {
        let least = u32::read(bytes);
        match Option::read(bytes) {
            None => Arity::AtLeast(least),
            Some(most) if most == least => Arity::Exactly(least),
            Some(most) => Arity::Between(least, most),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_written_is_read_back() {
        let slot = Slot { offset: 1 << 14, storage: Storage::Tagged };
        let record = RecordShape {
            kind: RecordKind::Object(3),
            size: 127,
            fields: vec![Field { key: 128, slot, presence: u16::MAX }],
            spare: vec![],
        };
        let closure = ClosureShape { size: 16, function: 3, name: 0, arity: Arity::AtLeast(2), captures: vec![slot] };
        let image = Image {
            sources: vec![SourceText { name: "a".into(), text: "é\0".repeat(100).into() }],
            shapes: vec![Shape::Record(record), Shape::Closure(closure)],
            global_count: u32::MAX,
            ..Image::default()
        };
        let roots = [i32::MIN, -8, 0, 16].map(|offset| Root { offset, count: 1, tagged: offset < 0 }).into();
        let safepoints = vec![Safepoint { return_offset: Some(0), roots, ..Safepoint::default() }];
        let code = Code { functions: vec![CodeFunction { safepoints, ..CodeFunction::default() }] };
        let parameters = vec![Tag::Bool, Tag::Int, Tag::Float, Tag::Str];
        let exports = vec![ExportedFunction { name: "f".into(), global: 1, parameters, result: None }];
        let description = Description { image, code, exports };
        let mut bytes = Vec::new();
        description.write(&mut bytes);
        let mut rest = &bytes[..];
        assert_eq!(format!("{:?}", Description::read(&mut rest)), format!("{description:?}"));
        assert!(rest.is_empty());
    }
}
