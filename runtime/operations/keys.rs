//! What can be a key, and how it is hashed.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::described;
use crate::runtime::objects::table::Key;
use crate::runtime::objects::tuple::Tuple;

/// Why a tuple was not hashed.
enum Refusal {
    Part(Value),
    Stopped,
}

impl Context {
    #[inline(always)]
    pub(in crate::runtime) fn key(&mut self, value: Value) -> Result<Key, Raised> {
        match Key::new(value, self.heap.seed) {
            Some(key) => Ok(key),
            None => self.compound_key(value),
        }
    }

    /// As [`Context::key`], but an error speaks of sets.
    #[inline]
    pub(in crate::runtime) fn key_of_set(&mut self, value: Value) -> Result<Key, Raised> {
        match value.tag() {
            Tag::Str | Tag::Int | Tag::Bool | Tag::Tuple | Tag::Object => self.key(value),
            _ => Err(self.fail(format!(
                "a set's element must be a string, an integer, a boolean, a tuple or an object, not {}",
                described(value)
            ))),
        }
    }

    #[inline(never)]
    fn compound_key(&mut self, value: Value) -> Result<Key, Raised> {
        if let Some(object) = value.as_class_instance() {
            return Ok(object.key(&self.heap, &self.shapes));
        }
        let Some(tuple) = value.as_tuple() else { return Err(self.wrong_key(value)) };
        match self.hash_tuple(tuple) {
            Ok(hash) => Ok(Key::compound(value, hash)),
            Err(Refusal::Part(part)) => {
                Err(self.fail(format!("a tuple is a key only if its elements are, and {} is not", described(part))))
            }
            Err(Refusal::Stopped) => Err(self.stack_exhausted()),
        }
    }

    fn hash_tuple(&self, tuple: Tuple) -> Result<u32, Refusal> {
        let seed = self.heap.seed;
        let mut hash = tuple.len() as u32;
        for part in tuple.parts(&self.shapes) {
            let word = match part.as_tuple() {
                // Tuples that share their parts can stand for a vast tree.
                Some(_) if self.must_stop() => return Err(Refusal::Stopped),
                Some(inner) => !(inner.len() as u32),
                None => {
                    let of_object = || Some(part.as_class_instance()?.key(&self.heap, &self.shapes));
                    Key::new(part, seed).or_else(of_object).ok_or(Refusal::Part(part))?.hash()
                }
            };
            hash = seed.hash_word(u64::from(hash) << 32 | u64::from(word));
        }
        Ok(hash)
    }

    #[cold]
    fn wrong_key(&mut self, value: Value) -> Raised {
        let message = format!("a dict's key must be a string, an integer or a boolean, not {}", described(value));
        self.fail_with_hint(
            message,
            value.as_list().map(|_| "in NumbLang, a tuple such as `(x, y)` is a key too".into()),
        )
    }
}
