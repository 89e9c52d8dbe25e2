//! The callbacks that a loop makes.

use std::time::Duration;

use super::{Canvas, Context, Input, Size, Stats};
use crate::error::Result;

/// What an application has made of an [`Input`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Response {
    /// The loop does what it does by default.
    Ignored,
    /// The loop does nothing more about it.
    Consumed,
}

/// Whether an update has changed the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Redraw {
    /// It is drawn only if the window has lost it, as after a resize.
    NotNeeded,
    /// It is drawn in this frame.
    Needed,
}

impl Redraw {
    /// [`Needed`](Self::Needed) if the picture `has_changed`.
    pub const fn needed_if(has_changed: bool) -> Self {
        match has_changed {
            true => Self::Needed,
            false => Self::NotNeeded,
        }
    }
}

/// What a loop runs. Only [`update`](Self::update) and [`render`](Self::render) must be written.
///
/// Every call is made on the thread that runs the loop, in this order:
///
/// ```text
/// attach_window, resize
///     attach_graphics                                      again after each suspension
///         input and resize, as they happen
///         update, then prepare and render, end_frame       each frame
///     detach_graphics
///     resize, and input of Closing, as they happen         while suspended
/// detach_window
/// ```
///
/// An error or a panic in a callback ends the loop. The only calls after it are the detachments,
/// one for each attachment that succeeded; then the loop returns the error, or goes on panicking.
#[expect(unused_variables, reason = "the names document the defaults")]
pub trait Application {
    /// The most frames a second, or 0 for no limit. It is asked for each frame.
    fn frame_rate_limit(&self) -> u32 {
        100
    }

    /// The first call: there is a window, and nothing to draw on yet.
    fn attach_window(&mut self, context: &mut Context) -> Result<()> {
        Ok(())
    }

    /// The window has this size, at first or from now on. Nothing is drawn while it is empty.
    fn resize(&mut self, context: &mut Context, size: Size) -> Result<()> {
        Ok(())
    }

    /// There is something to draw on, and frames begin.
    fn attach_graphics(&mut self, context: &mut Context) -> Result<()> {
        Ok(())
    }

    /// Takes `input`, which the state in `context` already reflects. To consume
    /// [`Input::Closing`] is to stay open.
    fn input(&mut self, context: &mut Context, input: Input) -> Result<Response> {
        Ok(Response::Ignored)
    }

    /// Moves on by `elapsed`, which is never zero and leaves out time spent suspended.
    fn update(&mut self, context: &mut Context, elapsed: Duration) -> Result<Redraw>;

    /// Does the work for a picture that needs no canvas, such as choosing what is in view.
    fn prepare(&mut self, context: &mut Context) -> Result<()> {
        Ok(())
    }

    /// Draws every pixel of `canvas`, whose contents are unspecified.
    fn render(&mut self, context: &mut Context, canvas: &mut Canvas<'_>) -> Result<()>;

    /// Ends a frame, with what the loop has measured so far.
    fn end_frame(&mut self, context: &mut Context, stats: &Stats) -> Result<()> {
        Ok(())
    }

    /// Frames stop, for a suspension or for good.
    fn detach_graphics(&mut self, context: &mut Context) {}

    /// The last call. Every operation has ended.
    fn detach_window(&mut self, context: &mut Context) {}
}
