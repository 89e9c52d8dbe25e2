//! [`Tileset`]: any tile of some maps, on demand.

use std::{fmt, ops::RangeInclusive, sync::Arc};

use super::codes::Encoding;
use super::zooms::{Extent, Zooms};
use super::{Map, TileFormat, TileKind, TilesetBuilder, mesh, picture};
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::terrain::model::web_grid::{WebGrid, WebTile};
use crate::terrain::model::{Bounds, DatumOperation, HeightmapExt, Layer};
use crate::terrain::views::grinder::Mosaic;
use crate::terrain::views::{HeightReference, Regrid, Shaded, Shading};

/// The tiles of some maps, which any thread can make. Clones are cheap. The [module's page](super) has an example.
///
/// A tile's heights are resampled from the maps and then encoded, and do not depend on which tiles were made before.
/// A coarse tile of a map without levels reads all below it.
#[derive(Clone)]
pub struct Tileset {
    pub(super) settings: TilesetBuilder,
    /// The maps before any geoid was applied, which hides their overviews.
    pub(super) originals: Arc<[Map]>,
    /// The maps with the heights that the tiles have.
    pub(super) maps: Arc<[Map]>,
    pub(super) heights: Arc<Zooms>,
    /// The geoid's heights above the ellipsoid. The height of voids is added to them.
    sea: Option<Arc<Zooms>>,
    pub(super) parts: Arc<[Extent]>,
    pub(in crate::terrain) operations: Vec<DatumOperation>,
}

/// A tile's file, and whether the tile has any sample that is not a void.
pub(super) struct Rendered {
    pub bytes: Vec<u8>,
    pub has_data: bool,
}

impl TilesetBuilder {
    /// `maps` with the heights that the tiles will have.
    pub(in crate::terrain) fn converted(&self, maps: &[Map]) -> Result<Vec<Map>> {
        match self.geoid.as_ref().filter(|_| !are_ellipsoidal(maps)) {
            Some(geoid) => geoid.convert(maps, HeightReference::Ellipsoid),
            None => Ok(maps.to_vec()),
        }
    }
}

fn are_ellipsoidal(maps: &[Map]) -> bool {
    maps.iter()
        .all(|map| map.description().vertical().is_ellipsoidal())
}

impl Tileset {
    pub(super) fn new(settings: &TilesetBuilder, inputs: &[Map]) -> Result<Self> {
        let grid = settings.grid();
        let maps = settings.converted(inputs)?;
        let heights = Zooms::new(grid, &settings.regrid, &maps)?;
        let parts = heights.parts();
        if parts.is_empty() {
            let all = Zooms::new(grid, &Regrid::new(), &maps)?.parts();
            return Err(Error::invalid_input(format!(
                "the bounds miss the data, which lies within {}",
                lonlat_of(grid, &all)
            )));
        }
        let sea = settings
            .geoid
            .as_ref()
            .map(|geoid| Zooms::new(grid, &Regrid::new(), &[Arc::clone(geoid.grid())]));

        Ok(Self {
            settings: settings.clone(),
            originals: inputs.into(),
            maps: maps.into(),
            operations: heights.report()?,
            heights: Arc::new(heights),
            sea: sea.transpose()?.map(Arc::new),
            parts: parts.into(),
        })
    }

    /// Tells it the `originals` that a geoid made its maps of.
    pub(in crate::terrain) fn with_levels_of(mut self, originals: &[Map]) -> Self {
        self.originals = originals.into();
        self
    }

    /// The doubt about a mesh whose heights may be above sea level.
    pub(super) fn doubt_of_datum(&self) -> Option<Error> {
        let doubt = "Cesium takes a mesh's heights to be above the ellipsoid, so those above sea level are up to 106 m off";
        (self.kind() == TileKind::QuantizedMesh && !are_ellipsoidal(&self.maps)).then(|| {
            Error::invalid_input(doubt)
                .settled_by(Setting::Geoid, "have them converted with a geoid's grid")
        })
    }

    /// What its tiles hold.
    pub fn kind(&self) -> TileKind {
        self.settings.kind
    }

    /// The file extension of its tiles: `webp`, `png` or `terrain`.
    pub fn extension(&self) -> &'static str {
        match (self.kind(), self.format()) {
            (TileKind::QuantizedMesh, _) => "terrain",
            (_, TileFormat::Webp) => "webp",
            (_, TileFormat::Png) => "png",
        }
    }

    /// The `Content-Type` of its tiles.
    pub fn media_type(&self) -> &'static str {
        match (self.kind(), self.format()) {
            (TileKind::QuantizedMesh, _) => {
                "application/vnd.quantized-mesh;extensions=octvertexnormals"
            }
            (_, TileFormat::Webp) => "image/webp",
            (_, TileFormat::Png) => "image/png",
        }
    }

    /// The zooms that were asked for, or else those up to the first that is as fine as the finest map.
    pub fn zooms(&self) -> RangeInclusive<u8> {
        let finest = || self.parts.iter().map(|part| part.zoom).max().unwrap_or(0);
        self.settings.zooms.clone().unwrap_or_else(|| 0..=finest())
    }

    /// The longitudes and latitudes of the data. Across the antimeridian, the east is above 180.
    pub fn bounds(&self) -> Bounds {
        lonlat_of(self.grid(), &self.parts)
    }

    /// The metres by which a tile of `zoom` may differ from the resampled heights.
    ///
    /// Unless it was [set](TilesetBuilder::max_error), the error of a picture is at most 1/128 of a pixel's
    /// width at the equator, and at most 4 m. That of a mesh is 1/16 of a cell's width and at most 64 m, and
    /// holds at every corner of a cell. A mesh stores heights in 15 bits, so it cannot keep an error below
    /// 1/250 of the rise across its steepest cell, plus 1/65,534 of its range of heights.
    pub fn max_error(&self, zoom: u8) -> f64 {
        let (spacing, wanted) = (
            self.grid().spacing(zoom.min(self.grid().zoom_max())),
            self.settings.max_error,
        );
        match Encoding::of(self.kind()) {
            Some(encoding) => encoding.rounding(spacing, wanted).max_error(),
            None if self.kind() == TileKind::QuantizedMesh => {
                wanted.unwrap_or(mesh::usual_error(spacing))
            }
            None => 0.0,
        }
    }

    /// Whether `zoom`, `x` and `y` name a tile of the world, at any zoom that can be made. The tile need not
    /// have data.
    pub fn contains(&self, zoom: u8, x: u32, y: u32) -> bool {
        zoom <= self.grid().zoom_max()
            && x < self.grid().tiles(zoom).width
            && y < self.grid().tiles(zoom).height
    }

    /// Makes the file of a tile, or returns `None` for a picture without data. As in the tiles' URLs, `y`
    /// counts from the north for pictures, and from the south for meshes.
    ///
    /// It fails with [`NotFound`](ErrorKind::NotFound) unless the tileset [contains](Self::contains) the tile,
    /// and with [`InvalidInput`](ErrorKind::InvalidInput) for a height that the encoding cannot hold.
    pub fn tile(&self, zoom: u8, x: u32, y: u32) -> Result<Option<Vec<u8>>> {
        if !self.contains(zoom, x, y) {
            return Err(Error::new(
                ErrorKind::NotFound,
                format!("there is no tile {zoom}/{x}/{y}"),
            ));
        }
        let mut tile = WebTile { zoom, x, y };
        if self.kind() == TileKind::QuantizedMesh {
            tile.y = tile.row_from_south();
        }
        Ok(self.render(tile)?.map(|it| it.bytes))
    }

    /// Only a mesh is made without data, since its children or its client may need it.
    pub(super) fn render(&self, tile: WebTile) -> Result<Option<Rendered>> {
        let (grid, world) = (self.grid(), self.heights.world(tile.zoom)?);
        let window = grid.window(tile);
        let bytes = match (self.kind(), Encoding::of(self.kind())) {
            (TileKind::QuantizedMesh, _) => return self.render_mesh(tile).map(Some),
            _ if !world.may_have_data(window)? => None,
            (_, Some(encoding)) => {
                let heights = world.read(Layer::Elevation, window)?;
                let rounding = encoding.rounding(grid.spacing(tile.zoom), self.settings.max_error);
                let encode = || {
                    let codes = rounding
                        .codes(&heights, self.settings.void_height)
                        .map_err(|error| error.context(self.place_of(tile)))?;
                    picture::of_codes(&codes, grid.tile_size, self.format())
                };
                (!heights.is_void()).then(encode).transpose()?
            }
            (_, None) => {
                let light = Shaded::new(Arc::clone(world), Shading::Hillshade)
                    .read(Layer::Elevation, window)?;
                (!light.is_void())
                    .then(|| picture::of_light(&light, self.format()))
                    .transpose()?
            }
        };
        Ok(bytes.map(|bytes| Rendered {
            bytes,
            has_data: true,
        }))
    }

    fn render_mesh(&self, tile: WebTile) -> Result<Rendered> {
        let own = self.grid().window(tile);
        let around = own.grown(1);
        let samples = self.heights.read_around(tile.zoom, around)?;
        let has_data = !samples.crop(own.relative_to(around.x, around.y))?.is_void();
        let sea = self.sea.as_ref().filter(|_| samples.voids().is_some());
        let sea = sea
            .map(|sea| sea.read_around(tile.zoom, around))
            .transpose()?;
        let mut heights = samples.to_floats();
        for (at, void) in heights.iter_mut().enumerate().filter(|(_, it)| it.is_nan()) {
            *void =
                self.settings.void_height + sea.as_ref().and_then(|sea| sea.at(at)).unwrap_or(0.0);
        }
        let bytes = mesh::encode(self.grid(), tile, heights, self.max_error(tile.zoom))
            .map_err(|error| error.context(self.place_of(tile)))?;
        Ok(Rendered { bytes, has_data })
    }

    /// The heights of its last zoom, as far as the data reaches.
    pub(in crate::terrain) fn finest_map(&self) -> Result<Map> {
        let (zoom, grid) = (*self.zooms().end(), self.grid());
        let world = self.heights.world(zoom)?;
        let all = world.description().window();
        let windows = self
            .parts
            .iter()
            .flat_map(|part| grid.windows_of(part.area, grid.place(zoom), all));
        let hull = windows.reduce(|a, b| a.hull(b)).unwrap_or(all);
        Ok(Arc::new(Mosaic::cropped(Arc::clone(world), hull)))
    }

    fn place_of(&self, tile: WebTile) -> String {
        let area = self
            .grid()
            .world(tile.zoom)
            .cropped(self.grid().window(tile))
            .bounds();
        let area = self
            .grid()
            .to_lonlat(area)
            .intersection(self.bounds())
            .unwrap_or(self.bounds());
        format!("zoom {}, within {area}", tile.zoom)
    }

    pub(super) fn grid(&self) -> WebGrid {
        self.heights.grid
    }

    pub(super) fn format(&self) -> TileFormat {
        self.settings.format.unwrap_or_default()
    }
}

/// The longitudes and latitudes that hold all `parts`, of which there are some.
fn lonlat_of(grid: WebGrid, parts: &[Extent]) -> Bounds {
    let first = grid.to_lonlat(parts[0].area);
    let all = parts
        .iter()
        .map(|it| {
            grid.to_lonlat(it.area)
                .nearest_to(first.middle().0, Some(360.0))
        })
        .fold(first, Bounds::hull);
    match all.size().0 >= 360.0 {
        true => Bounds::new(-180.0, all.south, 180.0, all.north),
        // So that a west of 180, less some rounding, becomes -180.
        false => all.shifted(-360.0 * ((all.west + 180.0 + 1e-9) / 360.0).floor()),
    }
}

impl fmt::Debug for Tileset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tileset")
            .field("kind", &self.kind())
            .field("zooms", &self.zooms())
            .finish_non_exhaustive()
    }
}
