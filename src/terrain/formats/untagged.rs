//! Warns of voids that a file does not name, as its samples are read. They show as numbers that programs use
//! for voids, and lie far from every other height.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result, Setting};
use crate::sys::lock::Mutex;
use crate::terrain::model::{Description, Raster, Window, hull};

/// A smaller window, as for the height at a point, is judged with the ground around it.
const SIDE_MIN: u32 = 32;

/// The most suspect values that are tracked. A real file has one or two.
const SUSPECTS_MAX: usize = 8;

#[derive(Default)]
pub(super) struct VoidWatch {
    /// It only saves work and a second warning, so it is relaxed.
    has_warned: AtomicBool,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    suspects: Vec<f64>,
    /// The range of all other samples.
    others: Option<(f64, f64)>,
    samples: u64,
}

/// Whether programs use `sample` for a void: nines, the limits of integers, and floats beyond any planet.
fn is_suspect(sample: f64) -> bool {
    const USUAL: [f64; 10] = [
        -8888.0, -9998.0, -32_766.0, -32_767.0, -32_768.0, 32_767.0, 65_535.0, -1e9, -1e10, 1e10,
    ];
    let size = sample.abs();
    let is_just_below = |limit: f64| (limit - 1.0..limit).contains(&size);
    [1e3, 1e4, 1e5, 1e6, 1e7, 1e8]
        .into_iter()
        .any(is_just_below)
        || [2_147_483_648.0, 4_294_967_296.0]
            .into_iter()
            .any(|limit| size == limit || is_just_below(limit))
        || USUAL.contains(&sample)
        || size >= 9e18
}

/// Whether no terrain has a leap from `suspect` to the nearest of the `others`.
fn is_far(suspect: f64, (low, high): (f64, f64)) -> bool {
    // A small grid may well have a peak of 999 m over a plain, or a game's map a wall of 65535 around it.
    let share = if (-9000.0..1e5).contains(&suspect) {
        0.6
    } else {
        0.25
    };
    !(0.0..9000.0).contains(&suspect) && (low - suspect).max(suspect - high) > share * suspect.abs()
}

impl VoidWatch {
    /// Looks at the `samples` of `window`, and warns once. It may `read` a wider window.
    pub fn look(
        &self,
        samples: &Raster,
        window: Window,
        map: &Description,
        read: impl FnOnce(Window) -> Result<Raster>,
    ) -> Result<()> {
        if map.sample_type.size() == 1 || self.has_warned.load(Relaxed) {
            return Ok(());
        }
        let mut new = Seen::of(samples);
        if !new.suspects.is_empty() && window.area() < SIDE_MIN.pow(2).into() {
            new = Seen::of(&read(
                window
                    .grown(SIDE_MIN / 2)
                    .intersection(map.window())
                    .unwrap_or(window),
            )?);
        }
        let mut seen = self.seen.lock();
        new.suspects
            .into_iter()
            .for_each(|suspect| seen.suspect(suspect));
        seen.others = hull(seen.others.into_iter().chain(new.others));
        seen.samples += new.samples;
        let doubt = match seen.others {
            Some(others) => (seen.suspects.iter().find(|&&it| is_far(it, others)))
                .map(|it| (*it, "lie far from all others")),
            None => (seen
                .suspects
                .iter()
                .find(|&&it| it < -9000.0 && seen.samples >= map.window().area()))
            .map(|it| (*it, "are all that it has")),
        };
        drop(seen);
        if let Some((sample, reason)) = doubt.filter(|_| !self.has_warned.swap(true, Relaxed)) {
            let sample = if sample.abs() < 1e15 && sample.fract() == 0.0 {
                sample.to_string()
            } else {
                format!("{:?}", sample as f32)
            };
            Error::invalid_input(format!(
                "its samples of {sample} {reason}, and are read as heights"
            ))
            .settled_by(
                Setting::Void,
                "if they stand for no data, give that value as a void",
            )
            .context(&map.name)
            .warn();
        }
        Ok(())
    }
}

impl Seen {
    fn of(samples: &Raster) -> Self {
        let mut seen = Self {
            suspects: Vec::new(),
            others: samples.range(),
            samples: samples.len() as u64,
        };
        let mut rest = None;
        while let Some(end) = seen
            .others
            .and_then(|(low, high)| [low, high].into_iter().find(|&end| is_suspect(end)))
            && seen.suspects.len() < SUSPECTS_MAX
        {
            seen.suspects.push(end);
            let others = rest
                .take()
                .unwrap_or_else(|| samples.clone())
                .with_nodata(Some(end));
            (seen.others, rest) = (others.range(), Some(others));
        }
        seen
    }

    fn suspect(&mut self, sample: f64) {
        if self.suspects.len() < SUSPECTS_MAX && !self.suspects.contains(&sample) {
            self.suspects.push(sample);
        }
    }
}
