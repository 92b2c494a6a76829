//! What can be a key, and how it is hashed.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::described;
use crate::runtime::objects::table::Key;
use crate::runtime::objects::tuple::Tuple;
use crate::runtime::system::hash::Seed;

/// Why a tuple was not hashed.
enum Refusal {
    Part(Value),
    Stopped,
}

const NO_ITERATORS: &str = "an iterator cannot be a key";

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
        match value.as_tuple().and_then(|tuple| self.hash_flat_tuple(tuple)) {
            Some(hash) => Ok(Key::compound(value, hash)),
            None => self.rare_key(value),
        }
    }

    /// What [`Self::hash_tuple`] returns, for a literal of integers, booleans and short strings.
    #[inline(always)]
    fn hash_flat_tuple(&self, tuple: Tuple) -> Option<u32> {
        let seed = self.heap.seed;
        let mut elements = tuple.fields(&self.shapes)?;
        elements.try_fold(0, |hash, element| Some(mix(seed, hash, word_of(element)?)))
    }

    #[inline(never)]
    fn rare_key(&mut self, value: Value) -> Result<Key, Raised> {
        if self.is_iterator(value) {
            return Err(self.fail(NO_ITERATORS.to_owned()));
        }
        if let Some(object) = value.as_class_instance() {
            return Ok(object.key(&self.heap, &self.shapes));
        }
        let Some(tuple) = value.as_tuple() else { return Err(self.wrong_key(value)) };
        match self.hash_tuple(tuple) {
            Ok(hash) => Ok(Key::compound(value, hash)),
            Err(Refusal::Part(part)) if self.is_iterator(part) => Err(self.fail(NO_ITERATORS.to_owned())),
            Err(Refusal::Part(part)) => {
                Err(self.fail(format!("a tuple is a key only if its elements are, and {} is not", described(part))))
            }
            Err(Refusal::Stopped) => Err(self.stack_exhausted()),
        }
    }

    fn hash_tuple(&self, tuple: Tuple) -> Result<u32, Refusal> {
        let mut hash = 0;
        for part in tuple.parts(&self.shapes) {
            let word = match word_of(part) {
                Some(word) => word,
                None => self.hash_part(part)?.into(),
            };
            hash = mix(self.heap.seed, hash, word);
        }
        Ok(hash)
    }

    /// A tuple counts by its length, since its elements come next.
    fn hash_part(&self, part: Value) -> Result<u32, Refusal> {
        if let Some(inner) = part.as_tuple() {
            // Tuples that share their parts can stand for a vast tree.
            return if self.must_stop() { Err(Refusal::Stopped) } else { Ok(!(inner.len() as u32)) };
        }
        let of_object =
            || Some(part.as_class_instance().filter(|_| !self.is_iterator(part))?.key(&self.heap, &self.shapes));
        Key::new(part, self.heap.seed).or_else(of_object).map(Key::hash).ok_or(Refusal::Part(part))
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

/// The payload of a key that is no more than that.
#[inline(always)]
fn word_of(key: Value) -> Option<u64> {
    let is_short_string = key.as_str().is_some_and(|string| string.long().is_none());
    (matches!(key.tag(), Tag::Int | Tag::Bool) || is_short_string).then_some(key.payload())
}

#[inline(always)]
fn mix(seed: Seed, hash: u32, word: u64) -> u32 {
    seed.hash_two_words([word, hash.into()], 0)
}
