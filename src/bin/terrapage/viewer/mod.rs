//! The terrain application. `view` runs it in a window, and `fly` without one.

mod field;
mod figures;
mod flat;
mod globe;
mod landscape;
pub mod log;
mod overlay;
mod overview;
mod picture;
mod pilot;
mod pose;
mod render;
pub mod source;
mod tour;
pub mod world;

use std::time::{Duration, Instant};

use glam::DVec2;
use terrapage::Result;
use terrapage::app::{Application, Canvas, Context, Input, Key, Redraw, Response, Size, Stats};
use terrapage::terrain::TileStreamer;

use self::world::{World, WorldArgs};
use self::{
    log::Log, overlay::Corner, picture::Picture, pilot::Pilot, render::Tint, source::Source,
};
use crate::flags::read::parse_size;
use terrapage::terrain::{
    Tiles,
    streamer::{Camera, StreamerBuilder},
};

const FRAME_RATE: u32 = 60;
/// Longer than a server's retries take, so that its own error is the one reported.
pub const WAIT_MAX: Duration = Duration::from_secs(300);
/// The most pixels that any world draws for a window. A little over 1600 x 900.
pub const PIXELS_MAX: usize = 1_500_000;
/// An 8K screen, and a little more.
const RESOLUTION_MAX: u32 = 8192;
/// In a window, the tour takes its time.
const TOUR_SECONDS: f64 = 90.0;
/// After a stall, the eye does not leap.
const STEP_SECONDS_MAX: f64 = 0.25;
/// Figures that change faster cannot be read.
const OVERLAY_PERIOD: Duration = Duration::from_millis(250);
/// A lap that does not wait gives its loads as long as a window does. One that waits runs many times
/// as fast, and would load the whole lap.
const LOOK_AHEAD: Duration = Duration::from_millis(500);
const LOOK_AHEAD_WAITING: Duration = Duration::from_millis(50);

pub const CONTROLS: &str = "\
W A S D, wheel  fly     Arrows, drag  look    T  tour    L  tile levels
Q E             height  Shift         faster  R  reset   H  hide this   Esc  quit";

/// Parses `--resolution`.
pub fn resolution(text: &str) -> Result<Size, String> {
    let (width, height) = parse_size(text)?;
    match width.max(height) <= RESOLUTION_MAX {
        true => Ok(Size::new(width, height)),
        false => Err(format!(
            "a picture has at most {RESOLUTION_MAX} pixels a side"
        )),
    }
}

/// Whether a frame waits for its tiles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pacing {
    Waiting,
    Realtime,
}

/// Who moves the eye.
enum Course {
    User,
    /// The tour, until the user takes over.
    Tour {
        laps: f64,
    },
    /// One lap of the tour in a set number of frames, which are logged.
    Lap(Log),
}

pub struct Viewer {
    source: Source,
    pacing: Pacing,
    streamer: TileStreamer,
    world: Box<dyn World>,
    picture: Picture,
    tint: Tint,
    pilot: Pilot,
    course: Course,
    /// The pixels that are drawn, and how many of the window's each spans.
    size: Size,
    scale: u32,
    /// In the pixels that are drawn, from their middle to the right and up.
    pointer: Option<DVec2>,
    is_stale: bool,
    /// The figures as last written, unless they are hidden.
    overlay: Option<String>,
    overlay_age: Duration,
    /// That of the last frame that drew the terrain.
    frame_time: Duration,
    has_drawn: bool,
    has_warned: bool,
}

/// The settings of a streamer for the flat lap over `tiles`, and the camera of each of its `frames` for a picture of `size`.
pub fn lap(tiles: &Tiles, size: Size, frames: u32) -> Result<(StreamerBuilder, Vec<Camera>)> {
    let mut world = WorldArgs::default().survey(tiles)?;
    let camera = |frame| {
        world.tour(f64::from(frame) / f64::from(frames));
        world.camera(size)
    };
    let cameras = (0..frames).map(camera).collect();
    Ok((world.streamer(), cameras))
}

impl Viewer {
    /// For a user to fly.
    pub fn interactive(source: Source, world: &WorldArgs) -> Result<Self> {
        let mut viewer = Self::new(source, world, Pacing::Realtime, Course::User)?;
        viewer.overlay = Some(String::new());
        Ok(viewer)
    }

    /// One that flies a lap in `frames` frames, and logs them.
    pub fn on_lap(source: Source, world: &WorldArgs, pacing: Pacing, frames: u32) -> Result<Self> {
        Self::new(source, world, pacing, Course::Lap(Log::new(frames)))
    }

    fn new(source: Source, world: &WorldArgs, pacing: Pacing, course: Course) -> Result<Self> {
        let world = world.survey(&source.tiles)?;
        let mut streamer = (world.streamer())
            .capacity_bytes(source.tile_capacity_bytes)
            .threads(source.threads.into())
            .look_ahead(match pacing {
                Pacing::Waiting => LOOK_AHEAD_WAITING,
                Pacing::Realtime => LOOK_AHEAD,
            })
            .build_from(&source.tiles)?;
        // Without a view, only the coarsest level is wanted. With that, no frame has a hole.
        streamer.wait_for_views(&[], WAIT_MAX)?;
        Ok(Self {
            source,
            pacing,
            streamer,
            world,
            picture: Picture::default(),
            tint: Tint::Natural,
            pilot: Pilot::default(),
            course,
            size: Size::default(),
            pointer: None,
            scale: 1,
            is_stale: true,
            overlay: None,
            overlay_age: OVERLAY_PERIOD,
            frame_time: Duration::ZERO,
            has_drawn: false,
            has_warned: false,
        })
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn streamer(&self) -> &TileStreamer {
        &self.streamer
    }

    pub fn exaggeration(&self) -> f64 {
        self.world.exaggeration()
    }

    pub fn log(&self) -> Option<&Log> {
        match &self.course {
            Course::Lap(log) => Some(log),
            _ => None,
        }
    }

    /// Draws the last frame again, from the same tiles, at the size of `canvas`.
    pub fn redraw(&mut self, canvas: &mut Canvas<'_>) {
        self.draw(canvas.size());
        self.picture.show(canvas, 1);
    }

    fn draw(&mut self, size: Size) {
        let patches = self.streamer.selection().patches();
        self.world.draw(patches, self.tint, size, &mut self.picture);
    }

    fn move_eye(&mut self, context: &Context, seconds: f64) {
        if let Some(steering) = self.pilot.steering(context, seconds) {
            self.course = Course::User;
            self.world.steer(steering, &self.streamer);
        }
        match &mut self.course {
            Course::User => {}
            Course::Tour { laps } => {
                *laps += seconds / TOUR_SECONDS;
                self.world.tour(*laps);
            }
            Course::Lap(log) => self.world.tour(log.next_share()),
        }
    }

    fn stream(&mut self) -> Result<()> {
        let (camera, start) = (self.world.camera(self.size), Instant::now());
        let selection = match self.pacing {
            Pacing::Waiting => self.streamer.wait_for_view(&camera, WAIT_MAX)?,
            Pacing::Realtime => self.streamer.update(&camera)?,
        };
        let time = start.elapsed();
        self.is_stale |= !selection.arrived().is_empty() || !selection.left().is_empty();
        // Once, since a server that is gone fails every tile, again and again.
        if let Some(failure) = selection.failures().first()
            && !std::mem::replace(&mut self.has_warned, true)
        {
            ::log::warn!("{}; it will be tried again", failure.error);
        }
        if let Course::Lap(log) = &mut self.course {
            log.streamed(&self.streamer, time);
        }
        Ok(())
    }

    fn obey(&mut self, context: &mut Context, key: Key) -> bool {
        match key {
            Key::Escape => context.exit(),
            Key::H => self.overlay = self.overlay.is_none().then(|| self.figures()),
            Key::L => self.tint = self.tint.other(),
            Key::R => {
                self.course = Course::User;
                self.world.tour(0.0);
            }
            Key::T if matches!(self.course, Course::User) => {
                self.course = Course::Tour { laps: 0.0 }
            }
            Key::T => self.course = Course::User,
            _ => return false,
        }
        self.is_stale = true;
        true
    }
}

impl Application for Viewer {
    fn frame_rate_limit(&self) -> u32 {
        FRAME_RATE
    }

    fn resize(&mut self, _: &mut Context, size: Size) -> Result<()> {
        self.scale = match self.course {
            Course::Lap(_) => 1,
            _ => (size.area() / self.world.pixels_max()).isqrt() as u32 + 1,
        };
        let side = |pixels: u32| pixels.div_ceil(self.scale).max(1);
        (self.size, self.is_stale) = (Size::new(side(size.width), side(size.height)), true);
        Ok(())
    }

    fn input(&mut self, context: &mut Context, input: Input) -> Result<Response> {
        let is_consumed = match input {
            Input::KeyDown(key) => self.obey(context, key),
            _ => self.pilot.notice(context, input),
        };
        Ok(if is_consumed {
            Response::Consumed
        } else {
            Response::Ignored
        })
    }

    fn update(&mut self, context: &mut Context, elapsed: Duration) -> Result<Redraw> {
        let before = self.world.whereabouts();
        self.move_eye(context, elapsed.as_secs_f64().min(STEP_SECONDS_MAX));
        self.is_stale |= self.world.whereabouts() != before;
        let middle = DVec2::new(self.size.width.into(), self.size.height.into()) / 2.0;
        let drawn = context
            .pointer()
            .map(|(x, y)| DVec2::new(x.into(), y.into()) / f64::from(self.scale) - middle);
        self.pointer = drawn.map(|it| it.with_y(-it.y));
        self.stream()?;
        self.overlay_age += elapsed;
        if self.overlay.is_some() && self.overlay_age >= OVERLAY_PERIOD {
            let (figures, _) = (Some(self.figures()), std::mem::take(&mut self.overlay_age));
            if figures != self.overlay {
                self.overlay = figures;
                return Ok(Redraw::Needed);
            }
        }
        Ok(Redraw::needed_if(self.is_stale))
    }

    fn prepare(&mut self, _: &mut Context) -> Result<()> {
        if std::mem::take(&mut self.is_stale) {
            self.draw(self.size);
            self.has_drawn = true;
        }
        Ok(())
    }

    fn render(&mut self, _: &mut Context, canvas: &mut Canvas<'_>) -> Result<()> {
        self.picture.show(canvas, self.scale as usize);
        if let Some(figures) = &self.overlay {
            overlay::draw(canvas, Corner::TopLeft, figures);
            overlay::draw(canvas, Corner::BottomLeft, CONTROLS);
        }
        Ok(())
    }

    fn end_frame(&mut self, _: &mut Context, stats: &Stats) -> Result<()> {
        if std::mem::take(&mut self.has_drawn) {
            self.frame_time = stats.work_time();
        }
        if let Course::Lap(log) = &mut self.course {
            log.finished(stats.work_time());
        }
        Ok(())
    }
}
