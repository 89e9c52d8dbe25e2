//! What an update changes in a tile: samples that are laid over it, and voids that are cut into it.

use crate::error::Result;
use crate::terrain::model::{Layer, Raster, Window};

/// The changes to a tile, or to its share of its parent.
pub(super) struct Changes {
    /// With voids where no new sample comes.
    pub samples: Raster,
    /// Masks whose voids are cut, each at its column and row.
    pub cuts: Vec<(Raster, i64, i64)>,
}

impl Changes {
    pub fn new(samples: Raster) -> Self {
        Self {
            samples,
            cuts: Vec::new(),
        }
    }

    /// Adds `part`, whose first sample lies at column `x` and row `y`.
    pub fn add(&mut self, part: &Self, x: i64, y: i64) {
        self.samples.overlay(&part.samples, x, y);
        self.cuts.extend(
            part.cuts
                .iter()
                .map(|(mask, left, top)| (mask.clone(), left + x, top + y)),
        );
    }

    /// What the cuts leave of `old`.
    pub fn cut(&self, mut old: Raster) -> Result<Raster> {
        for (mask, x, y) in &self.cuts {
            let window = Window::new(*x, *y, mask.width(), mask.height());
            let rest = old.crop(window)?.masked(mask);
            old.erase(window);
            old.overlay(&rest, *x, *y);
        }
        Ok(old.tidied())
    }

    /// The changes at the next coarser level. The means come from samples that are not yet rounded, and leave
    /// alone what has not changed, so that errors add up neither over levels nor over updates.
    pub fn halved(&self, layer: Layer, old: Option<&Raster>) -> Result<Self> {
        let Some(old) = old else {
            return self.samples.halved(layer).map(Self::new);
        };
        let mut new = self.cut(old.clone())?;
        new.overlay(&self.samples, 0, 0);
        let new = new.halved(layer)?;
        let cuts = Vec::from_iter((!self.cuts.is_empty()).then(|| (new.clone(), 0, 0)));
        Ok(Self {
            samples: new.without(&old.halved(layer)?),
            cuts,
        })
    }
}
