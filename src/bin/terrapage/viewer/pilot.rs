//! Flying by keys and mouse.

use glam::DVec2;
use terrapage::app::{Button, Context, Input, Key};

use super::landscape::Landscape;
use super::pose::{self, Pose};

/// In heights above the ground a second, so that the ground seems to pass alike from any height.
const SPEED: f64 = 1.5;
const BOOST: f64 = 4.0;
/// A notch of the wheel flies as far as this many seconds of a key.
const SECONDS_PER_NOTCH: f64 = 0.15;
/// In radians a second.
const TURN_RATE: f64 = 1.2;
/// Further down or up, a shifted picture looks stretched.
const PITCHES: (f64, f64) = (-1.2, 0.4);
/// The least height over the ground, in samples.
const CLEARANCE: f64 = 3.0;

/// What the mouse has done since the last frame.
#[derive(Default)]
pub struct Pilot {
    pointer: Option<DVec2>,
    dragged: DVec2,
    notches: f64,
}

impl Pilot {
    /// Returns whether `input` steers.
    pub fn notice(&mut self, context: &Context, input: Input) -> bool {
        match input {
            Input::PointerMoved { x, y } => {
                let now = DVec2::new(x.into(), y.into());
                let is_dragging =
                    [Button::Left, Button::Right].map(|it| context.is_button_down(it));
                let before = self
                    .pointer
                    .replace(now)
                    .filter(|_| is_dragging.contains(&true));
                self.dragged += before.map_or(DVec2::ZERO, |before| now - before);
                before.is_some()
            }
            Input::Wheel { y, .. } => {
                self.notches += f64::from(y);
                true
            }
            Input::PointerLeft => {
                self.pointer = None;
                false
            }
            _ => false,
        }
    }

    /// Where the user takes `pose` in `seconds`, if anywhere. `ground` is the height under it.
    pub fn steer(
        &mut self,
        context: &Context,
        land: &Landscape,
        mut pose: Pose,
        ground: f64,
        seconds: f64,
    ) -> Option<Pose> {
        let held = |keys: &[Key]| f64::from(keys.iter().any(|&key| context.is_key_down(key)));
        let axis = |more: &[Key], less: &[Key]| (held(more) - held(less)) * seconds;
        let ahead =
            axis(&[Key::W], &[Key::S]) + std::mem::take(&mut self.notches) * SECONDS_PER_NOTCH;
        let aside = axis(&[Key::D], &[Key::A]);
        let up = axis(&[Key::E, Key::Space, Key::PageUp], &[Key::Q, Key::PageDown]);
        let keyed = DVec2::new(
            axis(&[Key::ArrowLeft], &[Key::ArrowRight]),
            axis(&[Key::ArrowUp], &[Key::ArrowDown]),
        );
        // The ground under the pointer stays under it.
        let dragged =
            std::mem::take(&mut self.dragged) / pose::focal_length(context.size()).max(1.0);
        let turn = TURN_RATE * keyed + dragged;
        if [ahead, aside, up, turn.x, turn.y] == [0.0; 5] {
            return None;
        }
        pose.heading += turn.x;
        pose.pitch = (pose.pitch + turn.y).clamp(PITCHES.0, PITCHES.1);
        let boost = 1.0 + (BOOST - 1.0) * held(&[Key::ShiftLeft, Key::ShiftRight]);
        let speed = SPEED * boost * (pose.eye.z - ground).max(4.0 * CLEARANCE * land.cell());
        pose.eye += speed * (pose.forward() * ahead + pose.right() * aside).extend(up / 2.0);
        Some(pose)
    }
}

/// `pose`, moved to above the ground and within sight of the map.
pub fn confined(mut pose: Pose, land: &Landscape, ground: f64) -> Pose {
    let width = land.map.size.max_element();
    let reach = land.map.size / 2.0 + 2.0 * width;
    let place = (pose.eye.truncate()).clamp(land.map.middle - reach, land.map.middle + reach);
    let height = pose.eye.z.min(f64::from(land.highland) + 2.0 * width);
    pose.eye = place.extend(height.max(ground + (CLEARANCE * land.cell()).min(0.03 * width)));
    pose
}
