//! The loop without a window: input comes from a script, and time from a count of frames.

use std::time::{Duration, Instant};
use std::{fmt, thread};

use super::driver::{Driver, Screen};
use super::{Application, Canvas, Event, Input, Size, Stats, pace::Pace};
use crate::error::{Error, Result};

/// A loop that makes the same calls with the same arguments in every run, but for the measured
/// times in [`Stats`]. It starts with the focus. The [module](super) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeadlessLoop {
    size: Size,
    frames: u64,
    frame_time: Duration,
    is_paced: bool,
    script: Vec<(u64, Event)>,
}

impl HeadlessLoop {
    /// A loop that draws pictures of `size`, and ends after `frames` frames at the latest. Those
    /// that a suspension leaves out count too.
    pub fn new(size: Size, frames: u64) -> Self {
        Self {
            size,
            frames,
            frame_time: Duration::from_secs(1) / 60,
            is_paced: false,
            script: Vec::new(),
        }
    }

    /// The time that each update is given, unless the application's frame-rate limit asks for
    /// more. A sixtieth of a second by default.
    pub fn frame_time(mut self, frame_time: Duration) -> Self {
        self.frame_time = frame_time;
        self
    }

    /// Whether frames wait for their time to pass on a real clock. By default they do not. Updates
    /// are given the same times either way.
    pub fn paced(mut self, is_paced: bool) -> Self {
        self.is_paced = is_paced;
        self
    }

    /// Has `event` happen just before the frame of that number, from 0 up, and after any others
    /// already scripted for it.
    pub fn at(mut self, frame: u64, event: impl Into<Event>) -> Self {
        self.script.push((frame, event.into()));
        self
    }

    /// Runs `application` to its end.
    ///
    /// It fails with the first error of a callback, for a frame time of zero, and for a size past
    /// [`Size::SIDE_MAX`].
    pub fn run(mut self, application: &mut dyn Application) -> Result<Outcome> {
        if self.frame_time.is_zero() {
            return Err(Error::invalid_input("the frame time must not be zero"));
        }
        self.script.sort_by_key(|&(frame, _)| frame);
        let mut script = self.script.into_iter().peekable();
        let (mut driver, mut picture) = (Driver::new(application), Picture::default());
        driver.start(self.size);
        driver.handle(Event::Resume);
        driver.handle(Input::FocusGained.into());

        let (start, mut pace) = (Instant::now(), Pace::default());
        for frame in 0..self.frames {
            while let Some((_, event)) = script.next_if(|&(due, _)| due == frame) {
                driver.handle(event);
            }
            let elapsed = self.frame_time.max(driver.frame_interval());
            if driver.is_over() {
                break;
            }
            if self.is_paced {
                thread::sleep(pace.due().saturating_sub(start.elapsed()));
                pace.start_frame(start.elapsed(), elapsed);
            }
            driver.frame(elapsed, &mut picture);
        }
        Ok(Outcome {
            title: driver.take_title(),
            stats: driver.finish()?,
            picture,
        })
    }
}

/// What a headless run leaves behind.
#[derive(Clone, Debug)]
pub struct Outcome {
    stats: Stats,
    title: Option<String>,
    picture: Picture,
}

impl Outcome {
    /// As they stood after the last frame.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The last title that the application set before shutdown.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// The size of the last picture. It is empty if none was drawn.
    pub fn size(&self) -> Size {
        self.picture.size
    }

    /// The last picture, laid out as a [`Canvas`] is.
    pub fn pixels(&self) -> &[u32] {
        &self.picture.pixels
    }
}

#[derive(Clone, Default)]
struct Picture {
    size: Size,
    pixels: Vec<u32>,
}

impl Screen for Picture {
    fn present(
        &mut self,
        size: Size,
        draw: impl FnOnce(&mut Canvas<'_>) -> Result<()>,
    ) -> Result<()> {
        self.size = size;
        self.pixels.resize(size.area(), 0);
        draw(&mut Canvas::new(size, &mut self.pixels)?)
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Picture").field(&self.size).finish()
    }
}
