//! How a streamer learns of a map's new revision, and which of its tiles that changes.

use std::fmt;
use std::sync::Arc;

use super::load::{Decoder, Extras, LockMode};
use super::node::Node;
use super::space::Space;
use crate::error::{Error, Result};
use crate::guid::Guid;
use crate::sys::lock::Mutex;
use crate::terrain::dataset::Updated;
use crate::terrain::model::{Description, TileId, WindowIndex};
use crate::terrain::tiles::Tiles;

/// While a streamer makes no frames, the changes of up to this many updates are kept. Beyond that, all tiles
/// count as changed.
const UPDATES_MAX: usize = 256;

/// Moves a [`TileStreamer`](super::TileStreamer) to a new revision of its map. Clones are cheap, and any thread may use one.
///
/// The streamer takes up a revision in its next frame. It goes on drawing the old tiles until the new
/// versions of those in view are loaded, and then lists them as [arrived](super::Selection::arrived) again.
/// They all arrive in one frame if the budget has room for both versions.
///
/// ```
/// # use std::{sync::Arc, time::Duration};
/// # use terrapage::terrain::{Dataset, MemoryHeightmap, Raster, Window};
/// # let level = |side, height: i16| Raster::from_fn(Window::new(0, 0, side, side), |_, _| Some(height));
/// # let (file, cache) = (Arc::new(terrapage::MemoryFile::new()), terrapage::FileCache::builder().build()?);
/// # let dataset = Dataset::builder().create(&MemoryHeightmap::new("plain", level(600, 0)?), file, &cache)?;
/// use terrapage::terrain::streamer::{Camera, TileStreamer};
///
/// let mut streamer = TileStreamer::builder().build(&dataset)?;
/// let (revisions, camera) = (streamer.revision_sender(), Camera::new([0.0, 0.0, 400.0], [0.0, 0.0, -1.0], [640, 480]));
///
/// // On the editor's thread:
/// let pit = Arc::new(MemoryHeightmap::new("pit", level(20, -5)?));
/// revisions.send(&Dataset::builder().patches_at(290, 290).update(&dataset, &[pit])?)?;
///
/// streamer.wait_for_view(&camera, Duration::from_secs(60))?;
/// assert_eq!(streamer.height_at(0.0, 0.0), Some(-5.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct RevisionSender(Arc<Mailbox>);

struct Mailbox {
    /// The description of the map that the streamer was built from.
    map: Description,
    space: Arc<Space>,
    extras: Extras,
    /// The tiles that the budget holds.
    capacity: usize,
    latest: Mutex<Latest>,
}

struct Latest {
    /// The dataset and the revision that the streamer has, or is about to.
    identity: Option<(Guid, u64)>,
    unread: Option<Revision>,
}

pub(super) struct Revision {
    pub decoder: Arc<Decoder>,
    pub roots: Vec<Node>,
    pub changes: Changes,
}

/// The samples of level 0 that each update since an earlier revision has changed, or `None` if any sample may
/// differ.
pub(super) struct Changes(Option<Vec<WindowIndex>>);

impl Changes {
    fn extend(&mut self, other: Self) {
        match (&mut self.0, other.0) {
            (Some(all), Some(more)) if all.len() + more.len() <= UPDATES_MAX => all.extend(more),
            _ => self.0 = None,
        }
    }

    /// Whether the changes touch anything that `decoder` reads for the tile `id`.
    pub fn reach(&self, id: TileId, decoder: &Decoder) -> bool {
        let (space, all) = (&decoder.space, decoder.space.extent.coarsened(id.level));
        let read = space.window(id).grown(decoder.extras.rim());
        // Across the seam of a globe, a mesh also reads the last or the first sample of the next level.
        let beyond =
            [-1, 1].map(|turns| read.grown(1).relative_to(turns * i64::from(all.width), 0));
        let windows = [read]
            .into_iter()
            .chain(beyond.into_iter().filter(|_| space.wraps()));
        // The bounds of its children are those of all their samples, also of any that a globe leaves out.
        let mut windows = windows
            .filter_map(|it| it.intersection(all))
            .chain([space.tiling.window(id)]);
        (self.0.as_ref()).is_none_or(|updates| {
            windows.any(|window| {
                updates
                    .iter()
                    .any(|it| it.reaches(window.refined(id.level)))
            })
        })
    }
}

impl RevisionSender {
    pub(super) fn new(decoder: &Decoder, capacity: usize) -> Result<Self> {
        Ok(Self(Arc::new(Mailbox {
            map: decoder.tiles.description().clone(),
            space: Arc::clone(&decoder.space),
            extras: decoder.extras,
            capacity,
            latest: Mutex::new(Latest {
                identity: identity_of(&decoder.tiles)?,
                unread: None,
            }),
        })))
    }

    /// Moves the streamer to the revision of the dataset that an update has made. Only the tiles with a
    /// changed sample, in themselves or in their rim, are loaded again. If the update was not made from the
    /// revision that the streamer has, all tiles are loaded again. If the streamer already has this revision
    /// or a later one, nothing happens.
    ///
    /// It fails as [`send_tiles`](Self::send_tiles) does, for example after an update that has made an adaptive
    /// dataset finer.
    pub fn send(&self, updated: &Updated) -> Result<()> {
        self.post(Tiles::new(updated.dataset.clone())?, Some(updated))
    }

    /// Moves the streamer to any map on the same grid, such as a dataset that another process has updated. All tiles are
    /// loaded again.
    ///
    /// It looks up the coarsest level, which is I/O. It fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if the map
    /// has another size, place or unit, or if the budget has no room for a tile beside the coarsest level.
    pub fn send_tiles(&self, tiles: &Tiles) -> Result<()> {
        self.post(tiles.clone(), None)
    }

    fn post(&self, mut tiles: Tiles, update: Option<&Updated>) -> Result<()> {
        let Mailbox {
            map: old,
            space,
            extras,
            capacity,
            latest,
        } = &*self.0;
        if tiles.tiling() != space.tiling {
            tiles = tiles.with_tile_size(space.tiling.tile_size())?;
        }
        let new = tiles.description();
        let grid = |map: &Description| (map.window(), map.georeference, map.metres_up());
        if grid(new) != grid(old) || tiles.tiling() != space.tiling {
            let refusal = Error::invalid_input(
                "its size, place, levels or unit are not those that the streamer has",
            );
            return Err(refusal
                .with_remedy("build another streamer for it")
                .context(&new.name));
        }
        extras.check(new)?;
        let identity = identity_of(&tiles)?;
        let decoder = Arc::new(Decoder {
            tiles,
            space: Arc::clone(space),
            extras: *extras,
        });
        // A tile's new version is loaded beside its old one.
        let roots = decoder.roots(capacity - 1)?;

        let mut latest = latest.lock();
        // The revision that the streamer has of the updated dataset, if it has any.
        let current = update
            .zip(latest.identity)
            .filter(|(it, (guid, _))| it.dataset.guid() == *guid);
        if current.is_some_and(|(it, (_, revision))| it.dataset.revision() <= revision) {
            return Ok(());
        }
        let known = current.filter(|(it, (_, revision))| it.previous_revision == Some(*revision));
        let mut changes =
            Changes(known.map(|(it, _)| vec![it.changed_samples.iter().copied().collect()]));
        let skipped = latest.unread.take().map(|skipped| {
            changes.extend(skipped.changes);
            skipped.decoder
        });
        *latest = Latest {
            identity,
            unread: Some(Revision {
                decoder,
                roots,
                changes,
            }),
        };
        drop((latest, skipped));
        Ok(())
    }

    /// The latest revision, if it is new. If a sender is busy, that may be left to the next frame.
    pub(super) fn receive(&self, lock_mode: LockMode) -> Option<Revision> {
        lock_mode.lock(&self.0.latest)?.unread.take()
    }

    pub(super) fn capacity(&self) -> usize {
        self.0.capacity
    }
}

fn identity_of(tiles: &Tiles) -> Result<Option<(Guid, u64)>> {
    Ok(tiles
        .map()
        .to_dataset()?
        .as_ref()
        .map(|it| (it.guid(), it.revision())))
}

impl fmt::Debug for RevisionSender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RevisionSender")
            .field("name", &self.0.map.name)
            .finish_non_exhaustive()
    }
}
