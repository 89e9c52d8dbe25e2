//! One run of a window: it hands the system's events to the driver, and times the frames.

use std::time::{Duration, Instant};
use std::{num::NonZeroU32, rc::Rc};

use winit::event_loop::{ActiveEventLoop, ControlFlow};
use winit::window::{Fullscreen, Window, WindowId};
use winit::{application::ApplicationHandler, dpi::LogicalSize, event::WindowEvent};

use super::{Options, events, failed};
use crate::app::driver::{Driver, Screen};
use crate::app::{Application, Canvas, Event, Size, Stats, pace::Pace};
use crate::error::Result;

type Surface = softbuffer::Surface<Rc<Window>, Rc<Window>>;

pub(super) struct Session<'a> {
    driver: Driver<'a>,
    options: Options,
    /// There is none while suspended.
    surface: Option<Surface>,
    window: Option<Rc<Window>>,
    start: Instant,
    /// Since `start`, as the pace's times are.
    last_frame: Duration,
    pace: Pace,
}

impl<'a> Session<'a> {
    pub fn new(application: &'a mut dyn Application, options: Options) -> Self {
        Self {
            driver: Driver::new(application),
            options,
            surface: None,
            window: None,
            start: Instant::now(),
            last_frame: Duration::ZERO,
            pace: Pace::default(),
        }
    }

    /// Shuts down while the window is still there. `ended` is how the system's loop did.
    pub fn finish(mut self, ended: Result<()>) -> Result<Stats> {
        self.driver.unless_over(|_| ended);
        self.driver.finish()
    }

    fn resume(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let window = match &self.window {
            Some(window) => window.clone(),
            None => self.open(event_loop)?,
        };
        let surface = softbuffer::Context::new(window.clone())
            .and_then(|context| Surface::new(&context, window));
        self.surface = Some(surface.map_err(failed("draw in the window"))?);
        self.driver.handle(Event::Resume);
        self.last_frame = self.start.elapsed();
        Ok(())
    }

    fn open(&mut self, event_loop: &ActiveEventLoop) -> Result<Rc<Window>> {
        let options = &self.options;
        let attributes = Window::default_attributes()
            .with_title(printable(&options.title))
            .with_inner_size(LogicalSize::new(options.size.width, options.size.height))
            .with_fullscreen((options.is_full_screen).then_some(Fullscreen::Borderless(None)));
        let window = (event_loop.create_window(attributes)).map_err(failed("open a window"))?;
        let size = window.inner_size();
        self.driver.start(Size::new(size.width, size.height));
        Ok(self.window.insert(Rc::new(window)).clone())
    }

    fn run_frame_if_due(&mut self) {
        let now = self.start.elapsed();
        if let Some(surface) = self.surface.as_mut().filter(|_| now >= self.pace.due()) {
            self.pace.start_frame(now, self.driver.frame_interval());
            self.driver.frame(now - self.last_frame, surface);
            self.last_frame = now;
        }
    }
}

impl ApplicationHandler for Session<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let resumed = self.resume(event_loop);
        self.driver.unless_over(|_| resumed);
    }

    fn suspended(&mut self, _: &ActiveEventLoop) {
        self.driver.handle(Event::Suspend);
        self.surface = None;
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        // Another program has taken the window away, so there is no use in asking.
        if event == WindowEvent::Destroyed {
            self.surface = None;
            event_loop.exit();
        }
        events::translate(event, |event| self.driver.handle(event));
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        self.run_frame_if_due();
        if let Some((window, title)) = self.window.as_ref().zip(self.driver.take_title()) {
            window.set_title(&printable(&title));
        }
        if self.driver.is_over() {
            event_loop.exit();
        }
        event_loop.set_control_flow(match self.driver.is_running() {
            true => ControlFlow::WaitUntil(self.start + self.pace.due()),
            false => ControlFlow::Wait,
        });
    }
}

impl Screen for Surface {
    fn present(
        &mut self,
        size: Size,
        draw: impl FnOnce(&mut Canvas<'_>) -> Result<()>,
    ) -> Result<()> {
        let failed = failed("draw in the window");
        let side = |pixels| NonZeroU32::new(pixels).unwrap_or(NonZeroU32::MIN);
        (self.resize(side(size.width), side(size.height))).map_err(&failed)?;
        let mut buffer = self.buffer_mut().map_err(&failed)?;
        draw(&mut Canvas::new(size, &mut buffer)?)?;
        buffer.present().map_err(&failed)
    }
}

/// A title may be a file's name, and winit panics at a NUL in one.
fn printable(title: &str) -> String {
    title.replace(char::is_control, " ")
}
