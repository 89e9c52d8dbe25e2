//! The sizes that engines accept. They count quads, of which a side has one fewer than samples.

use super::Engine;
use crate::error::{Error, Result};

const UNITY_QUADS: [u32; 8] = [32, 64, 128, 256, 512, 1024, 2048, 4096];

/// The sizes that Epic recommends.
const UNREAL_QUADS: [u32; 7] = [126, 252, 504, 1008, 2016, 4032, 8128];
const UNREAL_COMPONENTS_MAX: u32 = 32;

/// The quads along a side of the largest image that Godot takes.
const GODOT_QUADS_MAX: u32 = 16_383;

/// The quads along a section, and the sections along a component, of a landscape of so many `quads` in Unreal.
pub(super) fn unreal_sections(quads: [u32; 2]) -> Option<(u32, u32)> {
    let mut layouts = [63, 127, 255, 31, 15, 7]
        .into_iter()
        .flat_map(|section| [(section, 2), (section, 1)]);
    layouts.find(|(section, count)| {
        let component = section * count;
        quads.iter().all(|side| {
            side % component == 0 && (1..=UNREAL_COMPONENTS_MAX).contains(&(side / component))
        })
    })
}

impl Engine {
    /// The samples of all `parts` together, for an area of this `extent`. Unless the `step` is fixed, they are about
    /// as fine or finer, as far as the engine goes.
    pub(super) fn choose_size(
        self,
        extent: [f64; 2],
        parts: [u32; 2],
        step: f64,
        is_step_fixed: bool,
    ) -> [u32; 2] {
        let quads_at = |step: f64| {
            [0, 1].map(|axis| (extent[axis] / step + 1e-6 - 1.0) / f64::from(parts[axis]))
        };
        let natural = quads_at(step);
        let pick = |sizes: &[u32], wanted: f64| match is_step_fixed {
            true => *sizes
                .iter()
                .rfind(|&&it| f64::from(it) <= wanted)
                .unwrap_or(&sizes[0]),
            false => *sizes
                .iter()
                .find(|&&it| f64::from(it) >= 0.9 * wanted)
                .unwrap_or(&sizes[sizes.len() - 1]),
        };
        let longer = usize::from(natural[1] > natural[0]);
        // The same area, with so many quads along the longer side of a part.
        let scaled_to =
            |quads: u32| quads_at(extent[longer] / f64::from(quads * parts[longer] + 1));
        let quads = match self {
            Self::Unity => [pick(&UNITY_QUADS, natural[1 - longer]); 2],
            Self::Unreal => {
                let wanted = if is_step_fixed {
                    natural
                } else {
                    scaled_to(pick(&UNREAL_QUADS, natural[longer]))
                };
                let fits = |component: &u32| {
                    wanted[longer] < f64::from(component * (UNREAL_COMPONENTS_MAX + 1))
                };
                let component = [63, 126].into_iter().find(fits).unwrap_or(254);
                wanted.map(|side| {
                    (side as u32 / component).clamp(1, UNREAL_COMPONENTS_MAX) * component
                })
            }
            Self::Godot => {
                let is_kept = is_step_fixed || natural[longer] <= GODOT_QUADS_MAX.into();
                (if is_kept {
                    natural
                } else {
                    scaled_to(GODOT_QUADS_MAX)
                })
                .map(|side| (side as u32).clamp(1, GODOT_QUADS_MAX))
            }
        };
        [0, 1].map(|axis| quads[axis] * parts[axis] + 1)
    }

    pub(super) fn check_size(self, samples: [u32; 2], parts: [u32; 2]) -> Result<()> {
        let quads = [0, 1].map(|axis| (samples[axis] - 1) / parts[axis]);
        let (is_accepted, rule) = match self {
            Self::Unreal => (
                unreal_sections(quads).is_some(),
                "whole components and one more sample, such as 505, 1009, 2017, 4033 or 8129",
            ),
            Self::Unity => (
                quads[0] == quads[1] && UNITY_QUADS.contains(&quads[0]),
                "a square of 33, 65, 129, 257, 513, 1025, 2049 or 4097",
            ),
            Self::Godot => (
                quads
                    .iter()
                    .all(|side| (1..=GODOT_QUADS_MAX).contains(side)),
                "from 2 to 16384 a side",
            ),
        };
        if is_accepted && (0..2).all(|axis| quads[axis] * parts[axis] + 1 == samples[axis]) {
            return Ok(());
        }
        let split = if parts == [1, 1] {
            ""
        } else {
            ", for each of equal parts that share their edges"
        };
        let [width, height] = samples;
        Err(Error::invalid_input(format!(
            "{self} does not accept {width} x {height} samples: it takes {rule}{split}"
        )))
    }
}
