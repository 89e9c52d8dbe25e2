//! An application's view of its loop.

use std::task::Poll;

use super::input_state::InputState;
use super::operation::{Operation, Operations};
use super::{Button, Key, Size};
use crate::{error::Result, progress::Progress};

/// Where a loop is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Graphics have not been attached yet.
    Starting,
    /// Graphics are attached, and frames run.
    Running,
    /// The system has taken the graphics away for a while.
    Suspended,
    /// The loop is ending.
    Stopping,
}

/// The state of the window and of the input, and what an application can ask of its loop.
#[derive(Debug)]
pub struct Context {
    pub(super) phase: Phase,
    pub(super) size: Size,
    pub(super) input: InputState,
    pub(super) operations: Operations,
    /// Until the loop takes it.
    pub(super) new_title: Option<String>,
    pub(super) wants_exit: bool,
}

impl Context {
    pub(super) fn new(size: Size) -> Self {
        Self {
            phase: Phase::Starting,
            size,
            input: InputState::default(),
            operations: Operations::default(),
            new_title: None,
            wants_exit: false,
        }
    }

    /// Where the loop is in its life.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The size of the window, without its frame.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Whether input goes to this window.
    pub fn has_focus(&self) -> bool {
        self.input.has_focus
    }

    /// Whether `key` is held. None is without the focus.
    pub fn is_key_down(&self, key: Key) -> bool {
        self.input.keys.contains(&key)
    }

    /// Whether `button` is held. None is while the pointer is outside.
    pub fn is_button_down(&self, button: Button) -> bool {
        self.input.buttons.contains(&button)
    }

    /// Where the pointer last moved to, in pixels from the top left, unless it has left since.
    pub fn pointer(&self) -> Option<(f32, f32)> {
        self.input.pointer
    }

    /// Gives the window another title.
    pub fn set_title(&mut self, title: impl Into<String>) {
        self.new_title = Some(title.into());
    }

    /// Ends the loop once this frame or event is through. No [`Closing`](super::Input::Closing)
    /// is sent.
    pub fn exit(&mut self) {
        self.wants_exit = true;
    }

    /// Runs `work` on a thread of its own. It fails if no thread can be started.
    ///
    /// The result appears just before an update. At shutdown the loop cancels `progress` and waits
    /// for the thread, so `work` must report or check it often. A panic in `work` is one of the
    /// loop's.
    pub fn spawn<T: Send + 'static>(
        &mut self,
        progress: Progress,
        work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
    ) -> Result<Operation<T>> {
        self.operations.spawn(progress, work)
    }

    /// Calls `step` before each update, on the loop's thread, until it is ready, fails or is
    /// cancelled. Unlike a thread, it ends in the same frame in every headless run.
    pub fn run_in_steps<T: 'static>(
        &mut self,
        progress: Progress,
        step: impl FnMut(&Progress) -> Result<Poll<T>> + 'static,
    ) -> Operation<T> {
        self.operations.run_in_steps(progress, step)
    }

    /// The progress of each operation that has not ended, oldest first.
    pub fn operations(&self) -> impl Iterator<Item = &Progress> {
        self.operations.progress()
    }
}
