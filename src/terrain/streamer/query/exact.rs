//! The queries that read whatever they need of the map.

use std::collections::VecDeque;
use std::fmt;

use glam::DVec3;

use super::cast::Cast;
use super::{Hit, Ray, finite, ground_at, locate, tile_at};
use crate::error::Result;
use crate::sys::lock::Mutex;
use crate::terrain::model::TileId;
use crate::terrain::streamer::load::Decoder;
use crate::terrain::streamer::node::Node;
use crate::terrain::streamer::tile::Tile;

/// The number of tiles that are kept for the next query: enough for a few bodies that each sit on a tile's
/// corner.
const RECENT_MAX: usize = 16;

/// The same queries as a streamer's, but answered exactly: each call blocks while it reads level 0 of the
/// map. It is [built from a streamer's
/// settings](crate::terrain::streamer::StreamerBuilder::build_exact_queries), and needs no streamer.
///
/// Any thread may use it. It keeps the 16 tiles that it used last, and does not follow new revisions of the map.
///
/// ```
/// use terrapage::terrain::{MemoryHeightmap, Raster, TileStreamer, Tiles, Window};
///
/// let wall = Raster::from_fn(Window::new(0, 0, 600, 600), |x, _| Some(if x == 300 { 50 } else { 0_i16 }))?;
/// let queries = TileStreamer::builder().build_exact_queries(&Tiles::new(MemoryHeightmap::new("wall", wall))?)?;
/// assert!(!queries.line_of_sight([-200.0, 0.0, 49.0], [200.0, 0.0, 49.0])?);
/// assert!(queries.line_of_sight([-200.0, 0.0, 51.0], [200.0, 0.0, 51.0])?);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct ExactQueries {
    decoder: Decoder,
    roots: Vec<Node>,
    /// The latest first.
    recent: Mutex<VecDeque<Tile>>,
}

impl ExactQueries {
    pub(in crate::terrain::streamer) fn new(decoder: Decoder, roots: Vec<Node>) -> Self {
        Self {
            decoder,
            roots,
            recent: Mutex::default(),
        }
    }

    /// Finds the ground under or over each of `points`. A result is `None` over a void and beside the map. It
    /// reads each tile once, whatever the order of the points, and fails for a point that is not finite.
    pub fn ground_at(&self, points: &[[f64; 3]]) -> Result<Vec<Option<Hit>>> {
        let (space, mut located) = (&*self.decoder.space, Vec::<(TileId, usize, DVec3)>::new());
        for (at, &point) in points.iter().enumerate() {
            located.extend(
                locate(space, finite(point)?).map(|place| (tile_at(space, place), at, place)),
            );
        }
        located.sort_unstable_by_key(|&(id, ..)| id);
        let mut hits = vec![None; points.len()];
        for share in located.chunk_by(|a, b| a.0 == b.0) {
            let tile = self.tile(share[0].0)?;
            for &(_, at, place) in share {
                hits[at] = ground_at(space, &tile.0.heights, 0, place);
            }
        }
        Ok(hits)
    }

    /// Where `ray` first meets the ground, which is [solid](crate::terrain::TileStreamer::cast_ray). It reads
    /// only the tiles whose height bounds the ray enters. If the map has no height bounds, it reads every
    /// tile that the ray passes over.
    pub fn cast_ray(&self, ray: &Ray) -> Result<Option<Hit>> {
        let mut cast = Cast::new(&self.decoder.space, ray)?;
        self.descend(&mut cast, &self.roots)?;
        Ok(cast.hit)
    }

    /// Whether no ground lies between two points, which may themselves be on it.
    pub fn line_of_sight(&self, from: [f64; 3], to: [f64; 3]) -> Result<bool> {
        Ray::between(from, to)?.map_or(Ok(true), |ray| Ok(self.cast_ray(&ray)?.is_none()))
    }

    fn descend(&self, cast: &mut Cast<'_>, nodes: &[Node]) -> Result<()> {
        cast.visit(nodes, |cast, node| {
            if node.id.level > 0 {
                return self.descend(cast, &self.decoder.children(node.id, None)?);
            }
            cast.cross(&self.tile(node.id)?, node);
            Ok(())
        })
    }

    fn tile(&self, id: TileId) -> Result<Tile> {
        let mut recent = self.recent.lock();
        let known = recent
            .iter()
            .position(|tile| tile.id() == id)
            .and_then(|at| recent.remove(at));
        let tile = match known {
            Some(tile) => tile,
            None => {
                drop(recent);
                let tile = self.decoder.decode(id, None)?;
                recent = self.recent.lock();
                tile
            }
        };
        recent.truncate(RECENT_MAX - 1);
        recent.push_front(tile.clone());
        Ok(tile)
    }
}

impl fmt::Debug for ExactQueries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExactQueries")
            .field("tiles", &self.decoder.tiles)
            .finish_non_exhaustive()
    }
}
