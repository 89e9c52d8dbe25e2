//! The heights of an archive at each zoom. Where a tile is missing, the nearest one above it stands in, as in a browser.

use std::{ops::RangeInclusive, sync::Arc};

use super::{Archive, Header, picture::Picture};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::formats::{colours::Colours, corrupt};
use crate::terrain::model::web_grid::{Scheme, WebGrid, WebTile, tiles_in, to_mercator};
use crate::terrain::model::{Bounds, Georeference, Layer, Raster, SampleType, Window};
use crate::terrain::tiles::{DecodedTiles, TileCache};
use crate::terrain::views::axis::Axes;

/// So many tiles are fetched together.
const BATCH_LEN: usize = 8;

/// The tiles of an archive at all its zooms. Windows are counted in pixels from the corner of the world.
pub(super) struct Pyramid {
    archive: Box<dyn Archive>,
    pub grid: WebGrid,
    pub zooms: RangeInclusive<u8>,
    /// Where a tile of this zoom or a coarser one is missing, there is no data.
    complete_zoom: u8,
    area: Bounds,
    colours: Colours,
    decoded: DecodedTiles,
}

impl Pyramid {
    /// Reads one tile to learn the size of the tiles. Only then does it ask for the `colours`, since the tile
    /// may be no picture.
    pub fn new(
        archive: Box<dyn Archive>,
        header: &Header,
        colours: impl FnOnce() -> Result<Colours>,
        cache: &TileCache,
    ) -> Result<Self> {
        let (first, last) = header.zooms.clone().into_inner();
        let mut grid = WebGrid {
            scheme: Scheme::Mercator,
            tile_size: 64,
        };
        let check_zoom = |grid: WebGrid| match last > grid.zoom_max() {
            true => Err(Error::new(
                ErrorKind::TooLarge,
                format!(
                    "it has zoom {last}, and the last that is read is {}",
                    grid.zoom_max()
                ),
            )),
            false => Ok(()),
        };
        check_zoom(grid)?;
        let root = WebTile {
            zoom: 0,
            x: 0,
            y: 0,
        };
        let some = (first..=last)
            .find_map(|zoom| archive.any_within(root, zoom).transpose())
            .transpose()?;
        let file = archive.read(some.as_slice())?.pop().flatten();
        grid.tile_size =
            Picture::decode(&file.ok_or_else(|| {
                corrupt(format!("it has no tile at its zooms, {first} to {last}"))
            })?)?
            .tile_size();
        check_zoom(grid)?;
        let world = Bounds::new(-180.0, -90.0, 180.0, 90.0);
        let bounds = match header.bounds {
            Some(own) if own.is_ordered() && own.west >= -181.0 && own.east <= 181.0 => own,
            // Across the antimeridian, or never set.
            _ => world,
        };
        let complete_zoom = header
            .number("complete_zoom")
            .map_or(first, |it| (it as u8).clamp(first, last));
        Ok(Self {
            archive,
            grid,
            zooms: first..=last,
            complete_zoom,
            area: to_mercator(bounds),
            colours: colours()?,
            decoded: DecodedTiles::new(cache),
        })
    }

    /// The pixels whose centres lie within its bounds. Those beyond hold the height of voids.
    pub fn extent(&self, zoom: u8) -> Option<Window> {
        let (place, area) = (self.grid.place(zoom), self.area);
        let ((left, top), (right, bottom)) = (
            place.to_grid(area.west, area.north),
            place.to_grid(area.east, area.south),
        );
        let window = Window::spanning(
            left.round() as i64..right.round() as i64,
            top.round() as i64..bottom.round() as i64,
        );
        Some(window).filter(|it| it.area() > 0)
    }

    pub fn read(&self, zoom: u8, window: Window) -> Result<Raster> {
        let mut raster = Raster::void(window.width, window.height, SampleType::F32)?;
        self.fetch(self.tiles_over(zoom, window), |tile, heights| {
            let own = self.grid.window(tile);
            if let Some(heights) = heights {
                raster.overlay(heights, own.x - window.x, own.y - window.y);
            } else if let Some((above, part)) = self.stand_in(tile)?.zip(own.intersection(window)) {
                raster.overlay(
                    &self.resampled(above, self.grid.place(zoom), part)?,
                    part.x - window.x,
                    part.y - window.y,
                );
            }
            Ok(())
        })?;
        Ok(raster.tidied())
    }

    /// A `window` of the grid at `place`, from the heights of `zoom`.
    pub fn resampled(&self, zoom: u8, place: Georeference, window: Window) -> Result<Raster> {
        let Some(own) = self.extent(zoom) else {
            return Raster::void(window.width, window.height, SampleType::F32);
        };
        let axes = Axes::new(
            place,
            self.grid.place(zoom).starting_at(own),
            own.relative_to(own.x, own.y),
        );
        axes.resample(
            self.read(zoom, axes.reach(window).relative_to(-own.x, -own.y))?,
            Layer::Elevation,
            window,
        )
    }

    /// The finest zoom up to `zoom` that has tiles in or near `window` there.
    pub fn finest_in(&self, zoom: u8, window: Window) -> Result<Option<u8>> {
        self.first_in(zoom, window, (self.complete_zoom.min(zoom)..=zoom).rev())
    }

    /// Whether any zoom up to `zoom` has tiles in or near `window`. The coarsest is tried first, as it is the
    /// likeliest.
    pub fn has_any_in(&self, zoom: u8, window: Window) -> Result<bool> {
        Ok(self
            .first_in(zoom, window, self.complete_zoom.min(zoom)..=zoom)?
            .is_some())
    }

    fn first_in(
        &self,
        zoom: u8,
        window: Window,
        zooms: impl Iterator<Item = u8>,
    ) -> Result<Option<u8>> {
        // Up to five tiles a side cover it at this zoom.
        let coarse = zoom.saturating_sub(
            (window.width.max(window.height) / (2 * self.grid.tile_size))
                .max(1)
                .ilog2() as u8,
        );
        for own in zooms {
            let above = own.min(coarse);
            for tile in self.tiles_over(above, window.coarsened(zoom - above)) {
                if self.archive.any_within(tile, own)?.is_some() {
                    return Ok(Some(own));
                }
            }
        }
        Ok(None)
    }

    /// Fetches together as many of the tiles of `windows` as the cache keeps until they are read.
    pub fn preload(&self, zoom: u8, windows: impl Iterator<Item = Window>) -> Result<()> {
        let (room, mut tiles) = (
            self.decoded
                .room_ahead(4 * self.grid.tile_size.pow(2) as usize),
            Vec::new(),
        );
        for tile in windows.flat_map(|window| self.tiles_over(zoom, window).take(room)) {
            if tiles.len() < room && !tiles.contains(&tile) {
                tiles.push(tile);
            }
        }
        self.fetch(tiles.into_iter(), |_, _| Ok(()))
    }

    fn tiles_over(&self, zoom: u8, window: Window) -> impl Iterator<Item = WebTile> + use<> {
        tiles_in(zoom, window.coarsened(self.grid.tile_size.ilog2() as u8))
    }

    /// The zoom of the nearest ancestor that stands in for the missing `tile`, if there is one.
    fn stand_in(&self, tile: WebTile) -> Result<Option<u8>> {
        let found = (self.complete_zoom..tile.zoom).rev().find_map(|zoom| {
            self.archive
                .any_within(tile.ancestor(zoom), zoom)
                .transpose()
        });
        Ok(found.transpose()?.map(|it| it.zoom))
    }

    /// Shows `visit` each of `tiles` in any order, with its heights if the archive has it.
    fn fetch(
        &self,
        tiles: impl Iterator<Item = WebTile>,
        mut visit: impl FnMut(WebTile, Option<&Raster>) -> Result<()>,
    ) -> Result<()> {
        let (number, mut missing) = (
            |tile: WebTile| tile.hilbert_id().unwrap_or(u64::MAX),
            Vec::new(),
        );
        for tile in tiles {
            match self.decoded.get(number(tile)) {
                Some(heights) => visit(tile, Some(&heights))?,
                None => missing.push(tile),
            }
        }
        for batch in missing.chunks(BATCH_LEN) {
            for (&tile, file) in batch.iter().zip(self.archive.read(batch)?) {
                let decode = |file: Vec<u8>| {
                    self.decoded
                        .get_or_decode(number(tile), || self.decode(tile, &file))
                };
                let heights: Option<Arc<Raster>> = file.map(decode).transpose()?;
                visit(tile, heights.as_deref())?;
            }
        }
        Ok(())
    }

    fn decode(&self, WebTile { zoom, x, y }: WebTile, file: &[u8]) -> Result<Raster> {
        let heights = Picture::decode(file).and_then(|picture| {
            match (picture.tile_size(), self.grid.tile_size) {
                (own, usual) if own == usual => picture.heights(self.colours),
                (own, usual) => Err(corrupt(format!(
                    "it has {own} pixels a side, and others have {usual}"
                ))),
            }
        });
        heights.map_err(|error| error.context(format_args!("tile {zoom}/{x}/{y}")))
    }
}
