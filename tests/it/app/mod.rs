//! The application loop. Both loops share one state machine, which these drive without a window.

mod frames;
mod input;
mod operations;
mod order;

use std::time::Duration;

use terrapage::app::{
    Application, Canvas, Context, HeadlessLoop, Input, Redraw, Response, Size, Stats,
};
use terrapage::{Error, ErrorKind, Result};

const SIZE: Size = Size::new(4, 3);

type Hook<'a> = Box<dyn FnMut(&str, &mut Context) -> Result<()> + 'a>;

/// Writes down each call, and then lets a hook act on it.
struct Recorder<'a> {
    calls: Vec<String>,
    inputs: Vec<Input>,
    times: Vec<Duration>,
    hook: Hook<'a>,
    is_changing: bool,
    closings_to_refuse: u32,
}

impl<'a> Recorder<'a> {
    fn new() -> Self {
        Self::with(|_, _| Ok(()))
    }

    fn with(hook: impl FnMut(&str, &mut Context) -> Result<()> + 'a) -> Self {
        Self {
            calls: Vec::new(),
            inputs: Vec::new(),
            times: Vec::new(),
            hook: Box::new(hook),
            is_changing: true,
            closings_to_refuse: 0,
        }
    }

    fn record(&mut self, call: &str, context: &mut Context) -> Result<()> {
        self.calls.push(call.to_owned());
        (self.hook)(call, context)
    }

    fn calls(&self) -> String {
        self.calls.join(" ")
    }

    /// The calls between the usual start and the usual end of a run that succeeds.
    #[track_caller]
    fn middle_of(&mut self, run: HeadlessLoop) -> String {
        run.run(self).unwrap();
        let calls = self.calls();
        let middle = calls.strip_prefix("+window 4x3 +graphics FocusGained ");
        let middle = middle.and_then(|rest| rest.strip_suffix(" FocusLost -graphics -window"));
        middle.unwrap_or_else(|| panic!("{calls}")).to_owned()
    }
}

impl Application for Recorder<'_> {
    fn attach_window(&mut self, context: &mut Context) -> Result<()> {
        self.record("+window", context)
    }

    fn resize(&mut self, context: &mut Context, size: Size) -> Result<()> {
        assert_eq!(context.size(), size);
        self.record(&format!("{}x{}", size.width, size.height), context)
    }

    fn attach_graphics(&mut self, context: &mut Context) -> Result<()> {
        self.record("+graphics", context)
    }

    fn input(&mut self, context: &mut Context, input: Input) -> Result<Response> {
        self.inputs.push(input.clone());
        self.record(&format!("{input:?}"), context)?;
        let refuses = input == Input::Closing && self.closings_to_refuse > 0;
        self.closings_to_refuse -= u32::from(refuses);
        Ok(if refuses {
            Response::Consumed
        } else {
            Response::Ignored
        })
    }

    fn update(&mut self, context: &mut Context, elapsed: Duration) -> Result<Redraw> {
        self.times.push(elapsed);
        self.record("update", context)
            .map(|()| Redraw::needed_if(self.is_changing))
    }

    fn prepare(&mut self, context: &mut Context) -> Result<()> {
        self.record("prepare", context)
    }

    fn render(&mut self, context: &mut Context, canvas: &mut Canvas<'_>) -> Result<()> {
        assert_eq!(canvas.size(), context.size());
        canvas.pixels_mut().fill(self.times.len() as u32);
        self.record("render", context)
    }

    fn end_frame(&mut self, context: &mut Context, stats: &Stats) -> Result<()> {
        self.record(&format!("#{}", stats.frames), context)
    }

    fn detach_graphics(&mut self, context: &mut Context) {
        self.record("-graphics", context).unwrap();
    }

    fn detach_window(&mut self, context: &mut Context) {
        self.record("-window", context).unwrap();
    }
}

fn frames(count: u64) -> HeadlessLoop {
    HeadlessLoop::new(SIZE, count)
}

fn fault() -> Error {
    Error::new(ErrorKind::Corrupt, "a fault")
}
