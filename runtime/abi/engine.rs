//! What generated code and the runtime tell each other about calls.

use super::layout::context::MAX_OPERANDS;

/// The fields of [`crate::runtime::abi::layout::context`] that concern calls.
#[derive(Default)]
#[repr(C)]
pub struct EngineState {
    /// 0 while no machine code is known to be running.
    pub frame: usize,
    pub safepoint: u32,
    pub entry_frame: usize,
    pub strings: usize,
    pub entries: usize,
    pub arguments: usize,
    pub result: [u64; 2],
    pub operands: [[u64; 2]; MAX_OPERANDS],
    pub callee: usize,
}

impl EngineState {
    pub fn innermost_frame(&self) -> InnermostFrame {
        InnermostFrame { frame: self.frame, safepoint: self.safepoint, entry_frame: self.entry_frame }
    }

    #[inline]
    pub fn leave_machine_code(&mut self) {
        self.frame = 0;
    }
}

/// Where a walk of the frames of machine code starts and ends.
#[derive(Clone, Copy)]
pub struct InnermostFrame {
    /// Its frame pointer, or 0 if no machine code is running.
    pub frame: usize,
    /// The id of its call of the runtime.
    pub safepoint: u32,
    /// The frame pointer of the trampoline by which machine code was entered.
    pub entry_frame: usize,
}
