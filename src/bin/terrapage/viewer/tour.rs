//! A lap over the stage that follows the ground, and ends at its finest view.
//!
//! It depends on the landscape alone, never on which tiles are in, so every run flies the same.

use std::f64::consts::TAU;

use glam::DVec2;

use super::{landscape::Landscape, pose::Pose};
use crate::route;

/// Heights and pitches are worked out at so many places of the lap, and interpolated.
const STATIONS: usize = 128;
/// The eye looks at where it will be this share of a lap later. That is into the stage even on the
/// outer bends, where straight ahead is the map's edge.
const GAZE_LAPS: f64 = 0.2;
/// The least height over the ground nearby, as a share of the stage, and the most in samples: from
/// there, level 0 fills the foreground.
const CLEARANCE_SHARE: f64 = 0.04;
const CLEARANCE_SAMPLES_MAX: f64 = 60.0;
/// A stage of fewer samples a side is a blur from close by, and is seen from further back and up.
const SMALL_SAMPLES: f64 = 700.0;
/// Between these, a fifth to a third of the picture is sky.
const PITCHES: (f64, f64) = (-0.19, -0.12);
/// How much further down the eye may look at the smallest stage.
const PITCH_SMALL: f64 = -0.26;

pub struct Tour {
    track: Track,
    heights: Vec<f64>,
    pitches: Vec<f64>,
    /// Where on the track the lap starts and ends.
    finest: f64,
}

impl Tour {
    pub fn new(land: &Landscape) -> Self {
        let (span, cell) = (land.span(), land.cell());
        let smallness = (1.0 - span / cell / SMALL_SAMPLES).max(0.0).powf(1.3);
        let track = Track {
            middle: land.stage.middle,
            // Never a line, on which the gaze would flip.
            size: land.stage.size.max(DVec2::splat(span / 4.0)),
            setback: 0.8 * smallness * span,
        };
        let clearance =
            (CLEARANCE_SHARE * span).min(CLEARANCE_SAMPLES_MAX * cell) + 0.36 * smallness * span;
        let needed = stations(|lap| highest_near(land, track.at(lap).0, 0.05 * span) + clearance);
        // The most within a reach, then the mean within the same: smooth, and nowhere too low.
        let heights = smoothed(&around(&needed, |near| near.fold(f64::MIN, f64::max)));
        let steepest = PITCHES.0 + PITCH_SMALL * smallness;
        let pitches = smoothed(&stations(|lap| {
            let (place, target) = track.at(lap);
            let fall = land.rough_height(target) - between(&heights, lap);
            (fall / place.distance(target)).max(steepest).min(PITCHES.1)
        }));
        let mut tour = Self {
            track,
            heights,
            pitches,
            finest: 0.0,
        };
        let views = stations(|lap| (grandeur(land, tour.pose(lap)), lap));
        tour.finest = (views.iter().max_by(|a, b| a.0.total_cmp(&b.0))).map_or(0.0, |view| view.1);
        tour
    }

    /// The pose after `laps` laps.
    pub fn pose(&self, laps: f64) -> Pose {
        let lap = (self.finest + laps.fract()).fract();
        let (place, target) = self.track.at(lap);
        Pose {
            eye: place.extend(between(&self.heights, lap)),
            heading: (target - place).to_angle(),
            pitch: between(&self.pitches, lap),
        }
    }
}

struct Track {
    middle: DVec2,
    size: DVec2,
    /// How far the eye stays behind the route.
    setback: f64,
}

impl Track {
    /// The place under the eye, and the one that it looks at.
    fn at(&self, lap: f64) -> (DVec2, DVec2) {
        let offset = |lap| (DVec2::from(route::position(lap)) - 0.5) * self.size;
        let (place, target) = (offset(lap), 0.5 * offset(lap + GAZE_LAPS));
        let back = (place - target).normalize_or_zero() * self.setback;
        (self.middle + place + back, self.middle + target)
    }
}

fn stations<T>(value: impl Fn(f64) -> T) -> Vec<T> {
    Vec::from_iter((0..STATIONS).map(|station| value(station as f64 / STATIONS as f64)))
}

fn between(values: &[f64], lap: f64) -> f64 {
    let at = lap * STATIONS as f64;
    let [before, after] = [0, 1].map(|next| values[(at as usize + next) % STATIONS]);
    before + (after - before) * at.fract()
}

/// Three stations each way are half a second of the default flight.
const REACH: usize = 3;

/// What `combine` makes of the values within reach of each station.
fn around(values: &[f64], combine: impl Fn(&mut dyn Iterator<Item = f64>) -> f64) -> Vec<f64> {
    let near = |station| {
        (0..=2 * REACH).map(move |at| values[(station + STATIONS + at - REACH) % STATIONS])
    };
    Vec::from_iter((0..STATIONS).map(|station| combine(&mut near(station))))
}

fn smoothed(values: &[f64]) -> Vec<f64> {
    around(values, |near| near.sum::<f64>() / (2 * REACH + 1) as f64)
}

fn highest_near(land: &Landscape, place: DVec2, radius: f64) -> f64 {
    // A sunflower's spiral covers a disc evenly.
    const PROBES: u32 = 64;
    let probes = (0..PROBES).map(f64::from).map(|probe| {
        let distance = radius * (probe / f64::from(PROBES)).sqrt();
        land.rough_height(place + distance * DVec2::from_angle(probe * TAU * 0.381_966))
    });
    probes.fold(f64::MIN, f64::max)
}

/// Beside low land, which is worth 1.
const WATER_WORTH: f64 = 0.3;
/// Enough that peaks against the sky beat the view from above them.
const SKYLINE_WORTH: f64 = 0.8;

/// How much of the picture is worth seeing: high land most, then low land, then water.
fn grandeur(land: &Landscape, pose: Pose) -> f64 {
    let (lowland, relief) = (
        f64::from(land.lowland),
        f64::from(land.highland - land.lowland),
    );
    // As rises over run, in a picture of 16:9.
    let (bottom, top) = (pose.pitch - 0.4, pose.pitch + 0.3);
    let column = |side: i32| {
        let direction = pose.forward() + pose.right() * f64::from(side) / 6.0;
        let (mut skyline, mut sum) = (bottom, 0.0);
        for distance in (1..=40).map(|step| f64::from(step) * land.span() / 30.0) {
            let place = pose.eye.truncate() + direction * distance;
            let is_on_stage = ((place - land.stage.middle).abs())
                .cmple(land.stage.size / 2.0)
                .all();
            let height = if is_on_stage {
                land.rough_height(place)
            } else {
                lowland
            };
            let worth = match is_on_stage {
                false => 0.0,
                true if height <= f64::from(land.sea_level) => WATER_WORTH,
                true => 1.0 + ((height - lowland) / relief).max(0.0),
            };
            let rise = ((height - pose.eye.z) / distance).min(top).max(skyline);
            // What is far is seen whole, and sharp.
            sum += (rise - skyline) * worth * (distance / land.span()).min(0.3);
            skyline = rise;
        }
        sum + SKYLINE_WORTH * skyline
    };
    (-4..=4).map(column).sum()
}
