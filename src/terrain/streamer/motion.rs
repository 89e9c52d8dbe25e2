//! Where the camera will be, if it goes on moving and turning as it does.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use glam::DVec3;

use super::camera::{Camera, unit};

/// Speed is taken over this many frames, which evens out their jitter and forgets a jump soon.
const FRAMES_REMEMBERED: usize = 8;
/// The furthest look ahead in frames, for a loop that runs far faster than any display.
const FRAMES_AHEAD_MAX: f64 = 240.0;
/// The shares of the look-ahead time at which the camera is predicted. The last finds new tiles,
/// and the others keep them in the plan until they are seen. They crowd near the present, so that
/// a budget with little to spare goes to the tiles that are needed soonest.
pub(super) const STOPS: [Stop; 5] = [
    Stop {
        share: 0.0625,
        margin: 1.0,
    },
    Stop {
        share: 0.125,
        margin: 1.02,
    },
    Stop {
        share: 0.25,
        margin: 1.05,
    },
    Stop {
        share: 0.5,
        margin: 1.1,
    },
    Stop {
        share: 1.0,
        margin: 1.1,
    },
];

#[derive(Clone, Copy)]
pub(super) struct Stop {
    share: f64,
    /// The predicted view is this much wider and more detailed, to allow for a camera that sets off or
    /// changes course.
    pub margin: f64,
}

struct Pose {
    time: Instant,
    position: DVec3,
    forward: DVec3,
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

    /// Records a frame's camera, and predicts it at each stop, the nearest first.
    pub fn predict(&mut self, camera: &Camera, time: Instant) -> Option<[Camera; STOPS.len()]> {
        let forward = unit(camera.direction).filter(|_| !self.look_ahead.is_zero())?;
        if self.poses.len() > FRAMES_REMEMBERED {
            self.poses.pop_front();
        }
        self.poses.push_back(Pose {
            time,
            position: camera.position.into(),
            forward,
        });
        let (oldest, frames) = (&self.poses[0], self.poses.len() - 1);
        let reach = (self.look_ahead.div_duration_f64(time - oldest.time))
            .min(FRAMES_AHEAD_MAX / frames.max(1) as f64);
        let at_stop = |Stop { share, .. }| {
            let onward = |now: DVec3, then: DVec3| (now + (now - then) * reach * share).into();
            Camera {
                position: onward(camera.position.into(), oldest.position),
                // Along the chord, so that however fast it turns, less than a right angle is foreseen.
                direction: onward(forward, oldest.forward),
                ..*camera
            }
        };
        Some(STOPS.map(at_stop))
    }
}
