//! Finds the parts of a merge of which nothing shows, as they lie under others that are no finer.
//!
//! Only parts whose whole rectangle is covered are suspects. The parts above them are then read, from the top
//! down and only until no void is left, since a suspect may be there to fill those voids.

use std::collections::{BTreeMap, BTreeSet};

use super::grid::{is_finer, sample_area};
use super::mosaic::{Mosaic, has};
use super::{placed::Placed, units::and_more};
use crate::error::{Error, Result, Setting};
use crate::progress::Progress;
use crate::terrain::model::{Heightmap, Layer, LevelRequest, Window};

const PIECE_SIDE: u32 = 256;

/// The most pieces of one suspect that are examined. So many cover a 1-arc-second tile twice.
const PIECES_MAX: u64 = 512;

impl Mosaic {
    /// Warns of the parts that are hidden under coarser or equal ones.
    pub fn warn_of_hidden(&self, progress: &Progress) -> Result<()> {
        let mut by_resolution = BTreeMap::<i64, BTreeSet<usize>>::new();
        for at in (0..self.parts().len()).filter(|&at| self.is_covered(at)) {
            let area = sample_area(self.parts()[at].description());
            by_resolution
                .entry((area.log2() * 1024.0).round() as i64)
                .or_default()
                .insert(at);
        }
        for suspects in by_resolution.into_values() {
            let hidden = self.hidden_among(suspects, progress)?;
            if let Some(&first) = hidden.first() {
                self.doubt(first, hidden.len() - 1).warn();
            }
        }
        Ok(())
    }

    fn extent(&self, at: usize) -> Window {
        self.parts()[at]
            .within(self.description().window())
            .unwrap_or_default()
    }

    /// Whether `upper` is solid, and no finer than the part `at`.
    fn can_hide(&self, upper: &Placed, at: usize) -> bool {
        has(upper, Layer::Elevation)
            && !has(upper, Layer::Coverage)
            && !is_finer(
                sample_area(upper.description()),
                sample_area(self.parts()[at].description()),
            )
    }

    /// The parts that may hide some of the part `at`, from the top down.
    fn above(&self, at: usize) -> impl Iterator<Item = usize> {
        let touching = self.positions_in(self.extent(at)).into_iter().rev();
        touching.filter(move |&upper| upper > at && self.can_hide(&self.parts()[upper], at))
    }

    fn is_covered(&self, at: usize) -> bool {
        let (part, mut bare) = (&self.parts()[at], vec![self.extent(at)]);
        bare[0].area() > 0
            && part.description().layers == Layer::Elevation.into()
            && self.above(at).any(|upper| {
                bare = bare
                    .iter()
                    .flat_map(|window| window.without(self.extent(upper)))
                    .collect();
                bare.is_empty()
            })
    }

    /// Those of `suspects`, which have one resolution, that show nowhere.
    fn hidden_among(
        &self,
        mut suspects: BTreeSet<usize>,
        progress: &Progress,
    ) -> Result<BTreeSet<usize>> {
        let first = *suspects.first().expect("a resolution has a suspect");
        let (level, shift) = (self.parts()[first].level(), PIECE_SIDE.ilog2() as u8);
        let mut pieces = BTreeSet::new();
        for all in suspects
            .iter()
            .map(|&at| self.extent(at).coarsened(level + shift))
        {
            let places = (0..all.area()).step_by(all.area().div_ceil(PIECES_MAX) as usize);
            let width = u64::from(all.width);
            pieces.extend(
                places.map(|at| (all.y + (at / width) as i64, all.x + (at % width) as i64)),
            );
        }
        progress.begin("looking for hidden inputs", Some(pieces.len() as u64))?;
        for (y, x) in pieces {
            let piece = Window::new(x, y, 1, 1).refined(shift);
            let below = self.description().footprint(level, piece);
            let mut parts = self.positions_in(below);
            parts.drain(
                ..parts
                    .iter()
                    .position(|at| suspects.contains(at))
                    .unwrap_or(parts.len()),
            );
            let mut shown = self.description().void(Layer::Elevation, piece)?;
            for &at in parts
                .iter()
                .rev()
                .filter(|&&at| self.can_hide(&self.parts()[at], first))
            {
                let share = self.parts()[at]
                    .within(below)
                    .unwrap_or_default()
                    .coarsened(level);
                let before = shown.void_count();
                if shown
                    .crop(share.relative_to(piece.x, piece.y))?
                    .void_count()
                    > 0
                {
                    let request = LevelRequest::approximate(Layer::Elevation, level, share);
                    let samples = self.parts()[at].read(request, self.description())?;
                    shown.overlay(&samples, share.x - piece.x, share.y - piece.y);
                }
                if shown.void_count() < before {
                    suspects.remove(&at);
                }
            }
            progress.advance(1)?;
        }
        Ok(suspects)
    }

    fn doubt(&self, at: usize, more: usize) -> Error {
        let own = self.parts()[at].description();
        let upper = self.parts()[self.above(at).next().unwrap_or(at)].description();
        let doubt = |kind| {
            Error::invalid_input(format!(
                "it does not show, as it lies wholly under {}, which {kind}",
                upper.name
            ))
        };
        match is_finer(sample_area(own), sample_area(upper)) {
            true => doubt("is coarser").settled_by(
                Setting::Order,
                "name it later, or have the finest laid on top",
            ),
            false => doubt("has the same resolution").with_remedy("leave one of them out"),
        }
        .context(and_more(&own.name, more))
    }
}
