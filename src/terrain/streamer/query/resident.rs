//! The queries that never block, from the tiles that a streamer holds.

use std::iter;

use glam::DVec3;

use super::cast::Cast;
use super::{Answer, Hit, Ray, finite, ground_at, locate, tile_at};
use crate::error::Result;
use crate::terrain::streamer::{Tile, TileStreamer};

impl TileStreamer {
    /// Finds the ground under or over each of `points`, in the finest tile that is held there. A value is
    /// `None` over a void and beside the map. It never blocks. [Points of
    /// interest](Self::set_points_of_interest) keep the answers near them exact.
    ///
    /// It fails for a point that is not finite.
    pub fn ground_at(&self, points: &[[f64; 3]]) -> Result<Vec<Answer<Option<Hit>>>> {
        points
            .iter()
            .map(|&point| Ok(self.ground_at_one(finite(point)?)))
            .collect()
    }

    fn ground_at_one(&self, point: DVec3) -> Answer<Option<Hit>> {
        let Some(place) = locate(&self.space, point) else {
            return self.answer(None, 0.0);
        };
        let ancestors = iter::successors(Some(tile_at(&self.space, place)), |id| Some(id.parent()));
        let (mut below, mut finest) = (None, None);
        for id in ancestors.take(self.space.tiling.levels().into()) {
            finest = self.held.get(id);
            if finest.is_some() {
                break;
            }
            below = Some(id);
        }
        let nodes = finest.map_or(&self.plan.roots[..], Tile::children);
        // The tile above it knows that it has no data.
        if below.is_some_and(|id| nodes.iter().all(|node| node.id != id)) {
            return self.answer(None, 0.0);
        }
        let hit =
            finest.and_then(|tile| ground_at(&self.space, &tile.0.heights, tile.id().level, place));
        self.answer(hit, self.spacing_of(finest))
    }

    /// Where `ray` first meets the ground, in the finest tiles that are held along it. It never blocks, and looks
    /// into a tile only where the ray is within its height bounds.
    ///
    /// The ground is solid: a ray that gets under the surface from beside the map or through a void hits
    /// where it enters. The call fails for a ray that is out of range.
    ///
    /// ```
    /// # use terrapage::terrain::{MemoryHeightmap, Raster, Tiles, Window};
    /// # let plain = Raster::from_fn(Window::new(0, 0, 600, 600), |_, _| Some(10_i16))?;
    /// # let tiles = Tiles::new(MemoryHeightmap::new("plain", plain))?;
    /// use terrapage::terrain::streamer::{PointOfInterest, Ray, TileStreamer};
    ///
    /// let mut streamer = TileStreamer::builder().build_from(&tiles)?;
    /// streamer.set_points_of_interest(&[PointOfInterest::new([0.0; 3], 50.0)])?;
    /// streamer.wait_for_views(&[], std::time::Duration::from_secs(60))?;
    ///
    /// let answer = streamer.cast_ray(&Ray::new([0.0, 0.0, 40.0], [4.0, 0.0, -3.0]))?;
    /// assert!(answer.is_exact);
    /// assert_eq!(answer.value.map(|hit| hit.distance.round()), Some(50.0));
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn cast_ray(&self, ray: &Ray) -> Result<Answer<Option<Hit>>> {
        let (mut cast, mut spacing) = (Cast::new(&self.space, ray)?, 0.0);
        self.descend(&mut cast, None, &mut spacing)?;
        Ok(self.answer(cast.hit, spacing))
    }

    /// Whether no ground lies between two points, which may themselves be on it. Otherwise it is as
    /// [`cast_ray`](Self::cast_ray).
    pub fn line_of_sight(&self, from: [f64; 3], to: [f64; 3]) -> Result<Answer<bool>> {
        let answer = Ray::between(from, to)?
            .map(|ray| self.cast_ray(&ray))
            .transpose()?;
        Ok(answer.map_or(self.answer(true, 0.0), |it| {
            self.answer(it.value.is_none(), it.spacing)
        }))
    }

    /// Follows the ray into the children of `parent`, or into the roots. `spacing` grows to that of the
    /// coarsest tile that is crossed.
    fn descend(&self, cast: &mut Cast<'_>, parent: Option<&Tile>, spacing: &mut f64) -> Result<()> {
        cast.visit(
            parent.map_or(&self.plan.roots, Tile::children),
            |cast, node| {
                let own = self.held.get(node.id);
                if own.is_some() && node.id.level > 0 {
                    return self.descend(cast, own, spacing);
                }
                let finest = own.or(parent);
                *spacing = spacing.max(self.spacing_of(finest));
                if let Some(tile) = finest {
                    cast.cross(tile, node);
                }
                Ok(())
            },
        )
    }

    fn spacing_of(&self, tile: Option<&Tile>) -> f64 {
        tile.map_or(f64::INFINITY, |tile| self.space.spacing(tile.id().level))
    }

    fn answer<T>(&self, value: T, spacing: f64) -> Answer<T> {
        let is_exact =
            spacing <= self.space.spacing(0) && self.padding > 0 && self.held.outdated() == 0;
        Answer {
            value,
            is_exact,
            spacing,
        }
    }
}
