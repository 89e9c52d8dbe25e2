//! The state machine behind both loops. It alone calls the application.
//!
//! ```text
//!         start              Resume            Suspend
//! (new) --------> Starting ---------> Running <-------> Suspended
//!                     |                  |     Resume       |
//!                     +------------------+------------------+--> Stopping, in `finish`
//! ```

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use super::{Application, Canvas, Context, Input, Phase, Redraw, Response, Size, Stats, pace};
use crate::error::{Error, Result};

/// What a system does to a window, and a script to a [`HeadlessLoop`](super::HeadlessLoop).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Input as a system sends it, in any order. The application gets it properly nested.
    Input(Input),
    /// The window has this size.
    Resize(Size),
    /// The window has lost its picture, and needs it again.
    Expose,
    /// The graphics are taken away, and the focus with them.
    Suspend,
    /// The graphics are back, and so is the focus, unless it has been lost meanwhile.
    Resume,
}

impl From<Input> for Event {
    fn from(input: Input) -> Self {
        Self::Input(input)
    }
}

/// Where pictures go.
pub(super) trait Screen {
    /// Has `draw` fill a canvas of `size`, which is not empty, and shows it unless that fails.
    fn present(
        &mut self,
        size: Size,
        draw: impl FnOnce(&mut Canvas<'_>) -> Result<()>,
    ) -> Result<()>;
}

enum Failure {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

pub(super) struct Driver<'a> {
    application: &'a mut dyn Application,
    context: Context,
    stats: Stats,
    has_window: bool,
    /// What the system last said. The application has the focus only while it runs, too.
    is_focused: bool,
    needs_picture: bool,
    failure: Option<Failure>,
}

impl<'a> Driver<'a> {
    pub fn new(application: &'a mut dyn Application) -> Self {
        Self {
            application,
            context: Context::new(Size::default()),
            stats: Stats::default(),
            has_window: false,
            is_focused: false,
            needs_picture: true,
            failure: None,
        }
    }

    /// Attaches a window of `size`.
    pub fn start(&mut self, size: Size) {
        self.unless_over(|driver| {
            size.check()?;
            driver.context.size = size;
            driver.application.attach_window(&mut driver.context)?;
            driver.has_window = true;
            driver.application.resize(&mut driver.context, size)
        });
    }

    pub fn handle(&mut self, event: Event) {
        self.unless_over(|driver| match event {
            Event::Input(input) => driver.receive(input),
            Event::Resize(size) => driver.resize(size),
            Event::Expose => {
                driver.needs_picture = true;
                Ok(())
            }
            Event::Suspend => driver.suspend(),
            Event::Resume => driver.resume(),
        });
    }

    /// Runs a frame, if graphics are attached.
    pub fn frame(&mut self, elapsed: Duration, screen: &mut impl Screen) {
        if self.is_running() {
            let elapsed = elapsed.max(Duration::from_nanos(1));
            self.unless_over(|driver| driver.run_frame(elapsed, screen));
        }
    }

    /// The least time from this frame to the next.
    pub fn frame_interval(&mut self) -> Duration {
        let mut limit = 0;
        self.unless_over(|driver| {
            limit = driver.application.frame_rate_limit();
            Ok(())
        });
        pace::interval(limit)
    }

    pub fn is_running(&self) -> bool {
        self.context.phase == Phase::Running
    }

    /// Whether nothing is left to do but [`finish`](Self::finish).
    pub fn is_over(&self) -> bool {
        self.context.wants_exit || self.failure.is_some()
    }

    pub fn take_title(&mut self) -> Option<String> {
        self.context.new_title.take()
    }

    /// Lets go of the input, ends the operations, and detaches whatever is attached.
    pub fn finish(mut self) -> Result<Stats> {
        let has_graphics = self.is_running();
        self.context.phase = Phase::Stopping;
        if self.failure.is_none() {
            self.guard(|driver| driver.deliver(Input::FocusLost));
        }
        self.end_operations();
        if has_graphics {
            self.clean_up(|driver| driver.application.detach_graphics(&mut driver.context));
            // Even a detachment can start one.
            self.end_operations();
        }
        if self.has_window {
            self.clean_up(|driver| driver.application.detach_window(&mut driver.context));
            self.end_operations();
        }
        match self.failure {
            None => Ok(self.stats),
            Some(Failure::Error(error)) => Err(error),
            Some(Failure::Panic(panic)) => panic::resume_unwind(panic),
        }
    }

    fn end_operations(&mut self) {
        for operation in self.context.operations.cancel_all() {
            self.clean_up(|_| operation.end());
        }
    }

    fn clean_up(&mut self, step: impl FnOnce(&mut Self)) {
        self.guard(|driver| {
            step(driver);
            Ok(())
        });
    }

    /// Runs `step` while the loop lasts. If it fails, the loop is over.
    pub fn unless_over(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) {
        if !self.is_over() {
            self.guard(step);
        }
    }

    /// Keeps the first failure, except that a panic is never hidden behind an error.
    fn guard(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) {
        let result = panic::catch_unwind(AssertUnwindSafe(|| step(self)));
        match (result, &self.failure) {
            (Ok(Err(error)), None) => self.failure = Some(Failure::Error(error)),
            (Err(panic), None | Some(Failure::Error(_))) => {
                self.failure = Some(Failure::Panic(panic));
            }
            _ => {}
        }
    }

    fn receive(&mut self, input: Input) -> Result<()> {
        if matches!(input, Input::FocusGained | Input::FocusLost) {
            self.is_focused = input == Input::FocusGained;
        }
        match input {
            Input::FocusGained if !self.is_running() => Ok(()),
            _ => self.deliver(input),
        }
    }

    fn deliver(&mut self, sent: Input) -> Result<()> {
        for input in self.context.input.translate(sent, self.context.size) {
            self.context.input.apply(&input);
            let is_closing = input == Input::Closing;
            let response = self.application.input(&mut self.context, input)?;
            self.context.wants_exit |= is_closing && response == Response::Ignored;
        }
        Ok(())
    }

    fn resize(&mut self, size: Size) -> Result<()> {
        if size == self.context.size {
            return Ok(());
        }
        size.check()?;
        (self.context.size, self.needs_picture) = (size, true);
        self.application.resize(&mut self.context, size)
    }

    fn suspend(&mut self) -> Result<()> {
        if self.is_running() {
            self.deliver(Input::FocusLost)?;
            self.context.phase = Phase::Suspended;
            self.application.detach_graphics(&mut self.context);
        }
        Ok(())
    }

    fn resume(&mut self) -> Result<()> {
        if self.is_running() {
            return Ok(());
        }
        self.application.attach_graphics(&mut self.context)?;
        (self.context.phase, self.needs_picture) = (Phase::Running, true);
        match self.is_focused {
            true => self.deliver(Input::FocusGained),
            false => Ok(()),
        }
    }

    fn run_frame(&mut self, elapsed: Duration, screen: &mut impl Screen) -> Result<()> {
        let (application, context) = (&mut *self.application, &mut self.context);
        let mut frame = self.stats.next_frame(elapsed);
        let redraw = timed(&mut frame.update_time, || {
            context.operations.poll();
            application.update(context, elapsed)
        })?;
        self.needs_picture |= redraw == Redraw::Needed;
        if self.needs_picture && !context.size.is_empty() {
            timed(&mut frame.prepare_time, || application.prepare(context))?;
            timed(&mut frame.present_time, || {
                screen.present(context.size, |canvas| {
                    timed(&mut frame.render_time, || {
                        application.render(context, canvas)
                    })
                })
            })?;
            frame.present_time = frame.present_time.saturating_sub(frame.render_time);
            frame.frames_presented += 1;
            self.needs_picture = false;
        }
        self.stats = frame;
        application.end_frame(context, &frame)
    }
}

fn timed<T>(time: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *time = start.elapsed();
    result
}
