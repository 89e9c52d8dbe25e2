//! Flying by keys and mouse.

use glam::{DVec2, DVec3};
use terrapage::app::{Button, Context, Input, Key};

use super::pose;

/// In heights above the ground a second, so that the ground seems to pass alike from any height.
const SPEED: f64 = 1.5;
const BOOST: f64 = 4.0;
/// A notch of the wheel flies as far as this many seconds of a key.
const SECONDS_PER_NOTCH: f64 = 0.15;
/// In radians a second.
const TURN_RATE: f64 = 1.2;
/// The least height over the ground, in samples.
pub const CLEARANCE: f64 = 3.0;

/// One frame's move.
#[derive(Clone, Copy)]
pub struct Steering {
    /// Ahead, to the right and up, in heights above the ground.
    pub way: DVec3,
    /// To the left and up, in radians.
    pub turn: DVec2,
}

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

    /// What the user has asked for in the last `seconds`, if anything.
    pub fn steering(&mut self, context: &Context, seconds: f64) -> Option<Steering> {
        let held = |keys: &[Key]| f64::from(keys.iter().any(|&key| context.is_key_down(key)));
        let axis = |more: &[Key], less: &[Key]| (held(more) - held(less)) * seconds;
        let way = DVec3::new(
            axis(&[Key::W], &[Key::S]) + std::mem::take(&mut self.notches) * SECONDS_PER_NOTCH,
            axis(&[Key::D], &[Key::A]),
            axis(&[Key::E, Key::Space, Key::PageUp], &[Key::Q, Key::PageDown]) / 2.0,
        );
        let keyed = DVec2::new(
            axis(&[Key::ArrowLeft], &[Key::ArrowRight]),
            axis(&[Key::ArrowUp], &[Key::ArrowDown]),
        );
        // The ground under the pointer stays under it.
        let dragged =
            std::mem::take(&mut self.dragged) / pose::focal_length(context.size()).max(1.0);
        let turn = TURN_RATE * keyed + dragged;
        let boost = 1.0 + (BOOST - 1.0) * held(&[Key::ShiftLeft, Key::ShiftRight]);
        (way != DVec3::ZERO || turn != DVec2::ZERO).then(|| Steering {
            way: SPEED * boost * way,
            turn,
        })
    }
}
