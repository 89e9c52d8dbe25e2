//! Pictures as groups of tiles that are made apart, and then written as they are. docs/format.md has the records.

use super::{Coverage, Finished, TileWriter};
use crate::error::{Result, corrupt};
use crate::fs::Target;
use crate::progress::Progress;
use crate::terrain::dataset::encoding::{Reader, Writer};
use crate::terrain::dataset::parts::Records;
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::web::Tileset;

/// The section after those of the zooms. Its record is the finest zoom that has tiles wherever the group has data.
const COMPLETE_ZOOM: u8 = 254;

/// A tile, with those under it down to a zoom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::terrain) struct TileGroup {
    pub top: WebTile,
    pub last_zoom: u8,
}

impl Tileset {
    /// Its tiles in groups that are at most `side` pixels of the last zoom across, in the order in which they are joined.
    /// Each coarser tile is a group of its own.
    pub(in crate::terrain) fn groups(
        &self,
        side: u32,
        progress: &Progress,
    ) -> Result<Vec<TileGroup>> {
        let (coverage, (first, last), mut all) =
            (Coverage::of(self), self.zooms().into_inner(), Vec::new());
        let grouped = last.saturating_sub((side / self.grid().tile_size).max(1).ilog2() as u8);
        for zoom in first.min(grouped)..=grouped {
            for top in coverage.tiles(zoom) {
                all.push(TileGroup {
                    top: top?,
                    last_zoom: if zoom == grouped { last } else { zoom },
                });
                progress.advance(1)?;
            }
        }
        Ok(all)
    }

    /// Makes the tiles of `group` on this thread, and gives `records` each with its section.
    pub(in crate::terrain) fn render_group(
        &self,
        TileGroup { top, last_zoom }: TileGroup,
        progress: &Progress,
        mut records: impl FnMut(u8, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let coverage = Coverage::of(self);
        if coverage.is_worth_making(top)? {
            for zoom in top.zoom.max(*self.zooms().start())..=last_zoom {
                for tile in coverage.tiles_under(vec![top], zoom) {
                    let tile = progress.check().and(tile)?;
                    if let Some(rendered) = self.render(tile)? {
                        let mut place = Writer::default();
                        place.put((tile.x, tile.y));
                        records(zoom, &[place.0, rendered.bytes].concat())?;
                    }
                }
            }
            // A child that is too coarse to be made has no group that would say so.
            if last_zoom < *self.zooms().end() {
                coverage.children(top)?;
            }
        }
        records(COMPLETE_ZOOM, &[coverage.complete_zoom()])
    }

    /// Writes the tiles of all `groups` to `target`. `read` is called with a group's position and a section,
    /// and gives the records in that section. Each group's sections are asked for in rising order.
    pub(in crate::terrain) fn join(
        &self,
        groups: &[TileGroup],
        target: &Target,
        mut read: impl FnMut(usize, u8, &mut Records<'_>) -> Result<()>,
    ) -> Result<Finished> {
        let (mut output, mut complete_zoom) = (TileWriter::new(self, target)?, u8::MAX);
        for zoom in self.zooms() {
            for at in (0..groups.len())
                .filter(|&at| (groups[at].top.zoom..=groups[at].last_zoom).contains(&zoom))
            {
                read(at, zoom, &mut |record| {
                    let mut rest = Reader(record);
                    let (x, y) = rest
                        .get()
                        .filter(|&(x, y)| self.contains(zoom, x, y))
                        .ok_or_else(|| corrupt("a record is no tile of this zoom"))?;
                    output.add(WebTile { zoom, x, y }, rest.0)
                })?;
            }
        }
        for at in 0..groups.len() {
            read(at, COMPLETE_ZOOM, &mut |record| {
                complete_zoom = record.iter().copied().fold(complete_zoom, u8::min);
                Ok(())
            })?;
        }
        output.finish(complete_zoom, Vec::new())
    }
}
