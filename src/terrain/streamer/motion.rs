//! Where the camera will be, if it goes on moving and turning as it does.

use std::array;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::camera::{Camera, Vector, unit};

/// Speed is taken over this many frames, which evens out their jitter and forgets a jump soon.
const FRAMES_REMEMBERED: usize = 8;
/// The furthest look ahead in frames, for a loop that runs far faster than any display.
const FRAMES_AHEAD_MAX: f64 = 240.0;
/// The shares of the look-ahead time at which the camera is predicted. The last finds new tiles,
/// and the others keep them in the plan until they are seen.
const STOPS: [f64; 3] = [0.25, 0.5, 1.0];

struct Pose {
    time: Instant,
    position: Vector,
    forward: Vector,
}

pub(super) struct Motion {
    look_ahead: Duration,
    /// The oldest first.
    poses: VecDeque<Pose>,
}

impl Motion {
    pub fn new(look_ahead: Duration) -> Self {
        let poses = VecDeque::with_capacity(FRAMES_REMEMBERED + 1);
        Self { look_ahead, poses }
    }

    /// Takes in a frame's camera, and gives those to come, the nearest first.
    pub fn predict(&mut self, camera: &Camera, time: Instant) -> Vec<Camera> {
        let Some(forward) = unit(camera.direction).filter(|_| !self.look_ahead.is_zero()) else {
            return Vec::new();
        };
        if self.poses.len() > FRAMES_REMEMBERED {
            self.poses.pop_front();
        }
        self.poses.push_back(Pose {
            time,
            position: camera.position,
            forward,
        });
        let (oldest, frames) = (&self.poses[0], self.poses.len() - 1);
        let reach = (self.look_ahead.div_duration_f64(time - oldest.time))
            .min(FRAMES_AHEAD_MAX / frames.max(1) as f64);
        let at_stop = |share: f64| {
            let onward = |now: Vector, then: Vector| {
                array::from_fn(|at| now[at] + (now[at] - then[at]) * reach * share)
            };
            Camera {
                position: onward(camera.position, oldest.position),
                // Along the chord, so that however fast it turns, less than a right angle is foreseen.
                direction: onward(forward, oldest.forward),
                ..*camera
            }
        };
        STOPS.map(at_stop).into()
    }
}
