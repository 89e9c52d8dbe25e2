//! The loop in a real window, on winit and softbuffer.

mod events;
mod session;

use std::fmt::{self, Display};

use winit::{error::EventLoopError, event_loop::EventLoop};

use self::session::Session;
use super::{Application, Size, Stats};
use crate::error::{Error, ErrorKind, Result};

/// A loop with a window on the user's display.
///
/// ```no_run
/// use terrapage::app::{Application, HeadlessLoop, Size, WindowLoop};
///
/// fn show(application: &mut dyn Application) -> terrapage::Result<()> {
///     let size = Size::new(960, 540);
///     match WindowLoop::connect() {
///         Ok(window) => window.title("Alps").size(size).run(application).map(drop),
///         Err(_) => HeadlessLoop::new(size, 600).run(application).map(drop),
///     }
/// }
/// ```
#[must_use]
pub struct WindowLoop {
    event_loop: EventLoop<()>,
    options: Options,
}

#[derive(Debug)]
struct Options {
    title: String,
    size: Size,
    is_full_screen: bool,
}

impl WindowLoop {
    /// Connects to the display, and opens no window yet. A process can do that once.
    ///
    /// It fails with [`ErrorKind::Unsupported`] if there is no display.
    ///
    /// # Panics
    ///
    /// On any thread but the main one, which some systems demand for windows.
    pub fn connect() -> Result<Self> {
        let event_loop = EventLoop::new().map_err(|error| match error {
            EventLoopError::RecreationAttempt => {
                Error::invalid_input("a process can connect to the display only once")
            }
            _ => {
                log::debug!("cannot connect to a display: {error}");
                Error::new(ErrorKind::Unsupported, "no display can be reached")
            }
        })?;
        let options = Options {
            title: String::new(),
            size: Size::new(1280, 720),
            is_full_screen: false,
        };
        Ok(Self {
            event_loop,
            options,
        })
    }

    /// The window's title, until the application sets another.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.options.title = title.into();
        self
    }

    /// The size to ask for, 1280 x 720 by default. A dense screen scales it up, and the system may
    /// choose another.
    pub fn size(mut self, size: Size) -> Self {
        self.options.size = size;
        self
    }

    /// Whether the window fills the screen, without a frame. By default it does not.
    pub fn full_screen(mut self, is_full_screen: bool) -> Self {
        self.options.is_full_screen = is_full_screen;
        self
    }

    /// Opens the window, and runs `application` to its end.
    ///
    /// It fails with the first error of a callback or of the display, and for a size that is empty
    /// or past [`Size::SIDE_MAX`].
    pub fn run(self, application: &mut dyn Application) -> Result<Stats> {
        let size = self.options.size;
        size.check()?;
        if size.is_empty() {
            return Err(Error::invalid_input(format!("a window of {size} is empty")));
        }
        let mut session = Session::new(application, self.options);
        let ended = self.event_loop.run_app(&mut session);
        session.finish(ended.map_err(|_| failed("go on")("the display has gone away")))
    }
}

impl fmt::Debug for WindowLoop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WindowLoop").field(&self.options).finish()
    }
}

/// Makes our error of the system's, for an attempt to do `action`.
fn failed<E: Display>(action: &'static str) -> impl Fn(E) -> Error {
    move |cause| Error::new(ErrorKind::Io, format!("cannot {action}: {cause}"))
}
