//! The kinds of object on the heap, each behind a type with safe methods.
//!
//! # How long things stay valid
//!
//! A [`string::Str`], a [`list::List`] or a [`dict::Dict`] is a *handle*: the object's address, which may be copied
//! freely. Only a collection can make one stale. To start a collection is `unsafe`, and is done only between
//! primitives. So within one primitive every handle stays valid, and its function needs no `unsafe`. It must not keep a
//! handle for a later call, except in a root.
//!
//! What a handle lends may end sooner, and its type says when:
//!
//! | What is lent | Lasts | Because |
//! |---|---|---|
//! | A string's bytes, through [`string::Text`] | As long as the handle, so across allocations | They never change, and only a collection frees them |
//! | A list's elements, as a slice | As long as the heap is borrowed | A list that grows frees its old block at once, and needs the heap mutably for that |
//! | A table and its entries | They never leave this folder | The same holds for a dict, so only values are passed out |

pub mod barrier;
pub mod class_instance;
pub mod dict;
pub mod digits;
pub mod field_cache;
pub mod foreign;
pub mod list;
pub mod set;
pub mod shapes;
pub mod string;
pub mod table;
pub mod tuple;
