//! Owning a context, and stopping its script from outside.

use std::alloc::{Layout, handle_alloc_error};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::settings::Settings;
use crate::runtime::abi::image::Image;
use crate::runtime::abi::layout::context::GLOBALS;
use crate::runtime::abi::value::Value;
use crate::runtime::context::{Context, MAX_GLOBALS};
use crate::runtime::heap::Heap;
use crate::runtime::system::memory::Share;
use crate::runtime::system::pages::Pages;

/// The room for globals, where it is not known how many there will be.
const GLOBALS_SHARE: Share = Share { most: MAX_GLOBALS as usize * size_of::<Value>(), least: 1 << 20, one_in: 16 };

/// A stack limit above every stack pointer, whether they are compared with a sign or without.
const STOP_LIMIT: usize = 1 << 62;

/// Owns a context. Dropping it flushes its output and frees all its memory.
///
/// It can be sent to another thread, as nothing in a context belongs to one.
pub struct Instance(Arc<Pages>);

impl Instance {
    /// As with any allocation in Rust, the process ends if the system refuses.
    pub fn new(settings: Settings) -> Instance {
        Instance::try_new(settings, None).unwrap_or_else(|| handle_alloc_error(Layout::new::<Context>()))
    }

    /// None if the system refuses the memory. With no `global_count`, it has room for as many as can be spared.
    pub fn try_new(settings: Settings, global_count: Option<u32>) -> Option<Instance> {
        let with_globals = |bytes: usize| Pages::new(GLOBALS as usize + bytes);
        let pages = match global_count {
            Some(count) => with_globals(count as usize * size_of::<Value>())?,
            None => GLOBALS_SHARE.take(with_globals)?,
        };
        let heap = Heap::new(settings.memory_limit, settings.gc_stress)?;
        let context = Context::new(settings, heap, (pages.start() + GLOBALS as usize) as *mut Value);
        // SAFETY: the mapping has room for a context before the globals.
        unsafe { (pages.start() as *mut Context).write(context) };
        Some(Instance(Arc::new(pages)))
    }

    /// Loads an image, unless there is no room for its globals. Tells whether it did.
    #[must_use]
    pub fn load_image(&mut self, image: Image) -> bool {
        let room = self.0.end() - self.0.start() - GLOBALS as usize;
        let fits = image.global_count as usize * size_of::<Value>() <= room;
        if fits {
            self.context().load_image(image);
        }
        fits
    }

    #[inline]
    pub fn context(&mut self) -> &mut Context {
        // SAFETY: the mapping starts with the context, of which stop handles touch only atomic fields.
        unsafe { &mut *(self.0.start() as *mut Context) }
    }

    pub fn stop_handle(&self) -> StopHandle {
        StopHandle(self.0.clone())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // An owner that cares whether the last write works has flushed already.
        let _ = self.context().streams.stdout.flush();
        // SAFETY: the context is not used again, but for its atomic fields, which dropping leaves as they are.
        unsafe { std::ptr::drop_in_place(self.context()) };
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    TimeLimit = 1,
    Interrupted = 2,
}

/// Stops a script from another thread or a signal handler. It may outlive its instance.
#[derive(Clone)]
pub struct StopHandle(Arc<Pages>);

impl StopHandle {
    /// Makes the script raise an error that nothing catches. The request stands until [`Context::reset_stop`].
    pub fn stop(&self, reason: StopReason) {
        let context = self.0.start() as *const Context;
        // SAFETY: this keeps the mapping alive, and both fields are atomic.
        unsafe {
            (*context).calls.stop_request.store(reason as u8, SeqCst);
            (*context).heap.stack_limit.store(STOP_LIMIT, SeqCst);
        }
    }
}

impl Context {
    /// The lowest stack pointer that generated code may have. Primitives need the room below it.
    pub fn set_stack_limit(&mut self, limit: usize) {
        self.calls.usual_stack_limit = limit;
        self.curb_stack(None);
    }

    /// Allows less stack than usual, or the usual again. Tells whether it was less before.
    pub(in crate::runtime) fn curb_stack(&mut self, limit: Option<usize>) -> bool {
        let before = self.heap.stack_limit.swap(limit.unwrap_or(0).max(self.calls.usual_stack_limit), SeqCst);
        if self.calls.stop_request.load(SeqCst) != 0 {
            self.heap.stack_limit.store(STOP_LIMIT, SeqCst);
        }
        before > self.calls.usual_stack_limit
    }

    /// Whether a [`StopHandle`] was used. If so, `Prim::StackExhausted` raises the reason.
    #[inline]
    pub fn must_stop(&self) -> bool {
        self.calls.stop_request.load(Relaxed) != 0
    }

    pub(in crate::runtime) fn stop_reason(&self) -> Option<StopReason> {
        let request = self.calls.stop_request.load(SeqCst);
        [StopReason::TimeLimit, StopReason::Interrupted].into_iter().find(|&reason| reason as u8 == request)
    }

    pub fn reset_stop(&mut self) {
        self.calls.stop_request.store(0, SeqCst);
        self.curb_stack(None);
    }
}
