//! The program that a context has loaded: its sources, constants, code and globals.

use std::collections::HashMap;
use std::sync::Arc;

use super::call_stack::Source;
use super::frames::Safepoints;
use super::{Context, MAX_GLOBALS};
use crate::runtime::abi::image::{Class, Code, Image};
use crate::runtime::abi::layout::context as layout;
use crate::runtime::abi::value::{NAMED_TAGS, SHORT_STRING_MAX, Value};
use crate::runtime::objects::string::Str;
use crate::runtime::system::hash::Seed;

/// It grows with each image, as a REPL loads one for each input.
pub struct LoadedProgram {
    pub sources: Vec<Source>,
    pub strings: Vec<Str>,
    pub classes: Vec<Class>,
    /// The immortal strings that are not short.
    pub constants: HashMap<Arc<str>, Str, Seed>,
    /// How many of the constants are keys that came from data.
    pub data_key_count: usize,
    /// What `type` returns, by tag.
    pub type_names: [Str; NAMED_TAGS.len()],
    pub(super) safepoints: Safepoints,
    /// The address of each generic entry, by function and by shape.
    entries_by_function: Vec<usize>,
    entries: Vec<usize>,
    globals: *mut Value,
    global_count: usize,
}

impl LoadedProgram {
    pub(super) fn new(seed: Seed, globals: *mut Value) -> LoadedProgram {
        LoadedProgram {
            sources: Vec::new(),
            strings: Vec::new(),
            classes: Vec::new(),
            constants: HashMap::with_hasher(seed),
            data_key_count: 0,
            type_names: [Str::EMPTY; _],
            safepoints: Safepoints::new(),
            entries_by_function: Vec::new(),
            entries: Vec::new(),
            globals,
            global_count: 0,
        }
    }
}

impl Context {
    pub fn load_image(&mut self, image: Image) {
        assert!(image.global_count <= MAX_GLOBALS, "the compiler refuses a program with more globals");
        self.program.global_count = self.program.global_count.max(image.global_count as usize);
        self.program.sources.extend(image.sources.into_iter().map(Source::new));
        for text in image.strings {
            let string = self.constant(text);
            self.program.strings.push(string);
        }
        self.heap.engine.strings = self.program.strings.as_ptr() as usize;
        for class in image.classes {
            self.program.classes.push(class);
        }
        for shape in image.shapes {
            self.shapes.add(shape, &self.program.strings);
        }
        self.reserve_arguments(image.max_arguments as usize);
        let cache_count = image.cache_count.min(layout::MAX_CACHES) as usize;
        // SAFETY: the context's allocation has room for the caches, which no field of it overlaps.
        unsafe { self.globals().cast::<u64>().sub(layout::MAX_CACHES as usize).write_bytes(u8::MAX, cache_count) }
    }

    pub(in crate::runtime) fn constant(&mut self, text: Arc<str>) -> Str {
        if text.len() <= SHORT_STRING_MAX {
            return Str::immortal(&mut self.heap, &text);
        }
        *self.program.constants.entry(text).or_insert_with_key(|text| Str::immortal(&mut self.heap, text))
    }

    /// The id that the first shape of the next image gets. Running a script may use ids up.
    pub fn next_shape_id(&self) -> u32 {
        self.shapes.next_id()
    }

    /// Comes after the image that has the code's shapes. The code takes the place of all that came before.
    pub fn load_code(&mut self, code: Code) {
        self.calls.recursion.frames_size = 0;
        self.program.entries_by_function.clear();
        self.program.safepoints = Safepoints::new();
        self.add_code(code);
    }

    /// As `load_code`, but earlier code stays in use. The ids of the new safepoints must be higher than its.
    pub fn add_code(&mut self, code: Code) {
        let by_function = &mut self.program.entries_by_function;
        for function in &code.functions {
            self.calls.recursion.frames_size += function.frame_size as usize;
            if let Some(index) = function.entry_of {
                by_function.resize(by_function.len().max(index as usize + 1), 0);
                by_function[index as usize] = function.address;
            }
        }
        let entry = |function: Option<u32>| by_function.get(function? as usize).copied();
        self.program.entries = self.shapes.closure_functions().map(|function| entry(function).unwrap_or(0)).collect();
        self.heap.engine.entries = self.program.entries.as_ptr() as usize;
        self.heap.engine.leave_machine_code();
        self.program.safepoints.add(code);
    }

    /// The image's string of this index. It never moves.
    #[inline]
    pub fn string(&self, index: u32) -> Value {
        self.program.strings[index as usize].into()
    }

    #[inline]
    pub(in crate::runtime) fn globals(&self) -> *mut [Value] {
        std::ptr::slice_from_raw_parts_mut(self.program.globals, self.program.global_count)
    }

    #[inline]
    pub fn global(&self, index: u32) -> Value {
        // SAFETY: the context's mapping holds the globals, and zeros are `null`.
        unsafe { (*self.globals())[index as usize] }
    }

    #[inline]
    pub fn set_global(&mut self, index: u32, value: Value) {
        // SAFETY: the context's mapping holds the globals.
        unsafe { (*self.globals())[index as usize] = value }
    }
}
