//! The interpreter's frames, and the view of them that the collector and reports get.
//!
//! A call does not clear its frame, so a register may hold what an earlier call left there. That is always a valid
//! value, because each collection either updates a register or forgets it.

#![forbid(unsafe_code)]

use super::bytecode::{Bytecode, Entry, Pc, Register};
use crate::ir::entity::Table;
use crate::ir::{Place, PlaceId};
use crate::runtime::abi::value::Value;
use crate::runtime::context::InterpreterStack;

/// How many registers are added at once.
const GROWTH: usize = 256;
/// What a frame counts as at least, so that endless recursion of the smallest frames ends as soon as that of others.
const LEAST_FRAME_BYTES: usize = 128;

/// A function that waits for the result of a call.
#[derive(Clone, Copy)]
struct Caller {
    call: Pc,
    base: u32,
    result: Register,
    /// Whether the dead registers of this frame, and so of all below it, have been cleared.
    cleared: bool,
}

pub struct Stack<'a> {
    code: &'a Bytecode,
    places: &'a Table<PlaceId, Place>,
    /// It reaches past the running frame by `headroom`, for the operands of a call.
    registers: Vec<Value>,
    headroom: usize,
    callers: Vec<Caller>,
    /// The index of the running frame's first register.
    base: usize,
    /// The running instruction. It is set only before the runtime is called.
    pub pc: Pc,
    max_bytes: usize,
}

impl<'a> Stack<'a> {
    /// A stack of one frame, which is about to start.
    pub fn new(
        code: &'a Bytecode,
        places: &'a Table<PlaceId, Place>,
        max_bytes: usize,
        entry: Entry,
        callee: Value,
        arguments: &[Value],
    ) -> Stack<'a> {
        let headroom = code.max_arguments as usize + 2;
        let mut registers = vec![Value::NULL; entry.frame_size as usize + headroom];
        registers[0] = callee;
        registers[1..=arguments.len()].copy_from_slice(arguments);
        Stack { code, places, registers, headroom, callers: Vec::new(), base: 0, pc: entry.start, max_bytes }
    }

    /// The running frame. The address holds until the stack is next used.
    #[inline(always)]
    pub fn frame(&mut self) -> *mut Value {
        self.registers.as_mut_ptr().wrapping_add(self.base)
    }

    /// Starts a frame above the running one, which has `caller_size` registers. It returns `false` if there is no room.
    #[inline(always)]
    pub fn push(&mut self, call: Pc, result: Register, caller_size: u32, frame_size: u32) -> bool {
        let base = self.base + caller_size as usize;
        if !self.reserve(base + frame_size as usize) {
            return false;
        }
        self.callers.push(Caller { call, base: self.base as u32, result, cleared: false });
        self.base = base;
        true
    }

    /// Makes room for another frame in the running one's stead. It returns `false` if there is none.
    #[inline(always)]
    pub fn resize(&mut self, frame_size: u32) -> bool {
        self.reserve(self.base + frame_size as usize)
    }

    /// Goes back to the caller, if there is one, and returns its call and the register for the result.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(Pc, Register)> {
        let &Caller { call, base, result, .. } = self.callers.last()?;
        self.callers.truncate(self.callers.len() - 1);
        self.base = base as usize;
        Some((call, result))
    }

    /// Drops frames until one has a handler for an error at `pc`, and returns that.
    pub fn unwind(&mut self, mut pc: Pc) -> Option<Pc> {
        loop {
            match self.code.sites[pc as usize].handler {
                Some(handler) => return Some(handler),
                None => pc = self.pop()?.0,
            }
        }
    }

    #[inline(always)]
    fn reserve(&mut self, end: usize) -> bool {
        end + self.headroom <= self.registers.len() || self.grow(end)
    }

    #[cold]
    fn grow(&mut self, end: usize) -> bool {
        let length = end + self.headroom + GROWTH;
        let fits = (end * size_of::<Value>()).max(self.callers.len() * LEAST_FRAME_BYTES) <= self.max_bytes
            && u32::try_from(length).is_ok()
            && self.registers.try_reserve(length - self.registers.len()).is_ok()
            && self.callers.try_reserve(GROWTH).is_ok();
        if fits {
            self.registers.resize(length, Value::NULL);
        }
        fits
    }
}

impl InterpreterStack for Stack<'_> {
    fn visit_roots(&mut self, visit: &mut dyn FnMut(&mut [Value])) {
        let position = |pc: Pc| self.code.sites[pc as usize].position;
        let running = self.code.routine_at(self.pc);
        let end = self.base + running.entry.frame_size as usize;
        running.lifetimes.clear_dead(&mut self.registers[self.base..end], position(self.pc));

        let mut above = self.base;
        for caller in self.callers.iter_mut().rev().take_while(|caller| !caller.cleared) {
            // What a caller keeps is what it needs after the call, but for the result.
            let frame = &mut self.registers[caller.base as usize..above];
            self.code.routine_at(caller.call).lifetimes.clear_dead(frame, position(caller.call) + 1);
            frame[caller.result.index()] = Value::NULL;
            caller.cleared = true;
            above = caller.base as usize;
        }

        self.registers.truncate(end);
        visit(&mut self.registers);
        self.registers.resize(end + self.headroom, Value::NULL);
    }

    fn visit_places(&self, visit: &mut dyn FnMut(Place) -> bool) {
        let frames = std::iter::once(self.pc).chain(self.callers.iter().rev().map(|caller| caller.call));
        for place in frames.filter_map(|pc| self.code.sites[pc as usize].place) {
            if !visit(self.places[place]) {
                break;
            }
        }
    }
}
