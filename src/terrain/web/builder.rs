//! The settings of a [`Tileset`].

use std::{fmt, ops::RangeInclusive, sync::Arc};

use super::Tileset;
use super::codes::Encoding;
use crate::error::{Error, Result};
use crate::terrain::model::Heightmap;
use crate::terrain::model::web_grid::{Scheme, WebGrid};
use crate::terrain::views::{Geoid, Regrid};

/// What tiles hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TileKind {
    /// Pictures in Web Mercator, in which a height is red * 256 + green + blue / 256 - 32768 metres.
    #[default]
    Terrarium,
    /// Pictures in Web Mercator, in which a height is (red * 65536 + green * 256 + blue) / 10 - 10000 metres.
    TerrainRgb,
    /// Cesium's quantized mesh 1.0 with normals, on the geographic tiling.
    QuantizedMesh,
    /// Grey pictures of shaded relief, in Web Mercator. Voids are transparent.
    Hillshade,
}

/// `terrarium`, `terrain-rgb`, `quantized-mesh` or `hillshade`.
impl fmt::Display for TileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Terrarium => "terrarium",
            Self::TerrainRgb => "terrain-rgb",
            Self::QuantizedMesh => "quantized-mesh",
            Self::Hillshade => "hillshade",
        })
    }
}

/// The file format of tiles that are pictures. Each is lossless.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TileFormat {
    /// WebP, which is smaller and faster to write than PNG.
    #[default]
    Webp,
    /// PNG, for clients that read nothing else.
    Png,
}

/// The settings of a [`Tileset`]. Its [module's page](super) has an example.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TilesetBuilder {
    pub(in crate::terrain) kind: TileKind,
    pub(super) format: Option<TileFormat>,
    tile_size: Option<u32>,
    pub(super) zooms: Option<RangeInclusive<u8>>,
    pub(super) max_error: Option<f64>,
    pub(super) void_height: f64,
    pub(in crate::terrain) name: Option<String>,
    pub(super) attribution: Option<String>,
    pub(super) geoid: Option<Geoid>,
    /// The crop, the resampling and the feather.
    pub(in crate::terrain) regrid: Regrid,
}

impl Tileset {
    /// The settings for tiles of `kind`.
    pub fn builder(kind: TileKind) -> TilesetBuilder {
        TilesetBuilder {
            kind,
            ..TilesetBuilder::default()
        }
    }
}

impl TilesetBuilder {
    /// The format of pictures. The default is WebP.
    pub fn format(self, format: TileFormat) -> Self {
        Self {
            format: Some(format),
            ..self
        }
    }

    /// The pixels along a picture's side: a power of two from 64 to 1024, and 512 by default. For a mesh, it is
    /// the cells along a side of the grid that its vertices are chosen from: 32, 64 or 128, and 64 by default.
    pub fn tile_size(self, size: u32) -> Self {
        Self {
            tile_size: Some(size),
            ..self
        }
    }

    /// The zooms that are written wherever there is data. By default they run from 0 to the first that is as fine as
    /// the data in each place.
    pub fn zooms(self, zooms: RangeInclusive<u8>) -> Self {
        Self {
            zooms: Some(zooms),
            ..self
        }
    }

    /// The most that encoding may change a height at any zoom. 0 asks for the smallest error that the encoding
    /// allows. By default the error [follows the zoom](Tileset::max_error).
    pub fn max_error(self, metres: f64) -> Self {
        Self {
            max_error: Some(metres),
            ..self
        }
    }

    /// The height that voids are given, since no client has a notion of voids. The default is 0.
    pub fn void_height(self, metres: f64) -> Self {
        Self {
            void_height: metres,
            ..self
        }
    }

    /// What the metadata calls the tiles.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }

    /// Whom the metadata credits. Clients show it as HTML. By default it is what the maps have as `attribution` or as a
    /// TIFF's copyright.
    pub fn attribution(self, html: impl Into<String>) -> Self {
        Self {
            attribution: Some(html.into()),
            ..self
        }
    }

    /// [Converts](Geoid::convert) a mesh's heights to heights above the ellipsoid, which is how Cesium takes
    /// them. The [height of voids](Self::void_height) then counts from sea level, so that coasts have no step.
    pub fn geoid(self, geoid: Geoid) -> Self {
        Self {
            geoid: Some(geoid),
            ..self
        }
    }

    /// Fails for settings that are wrong whatever the maps are.
    pub fn check(&self) -> Result<()> {
        self.regrid.check()?;
        let (is_mesh, size) = (self.kind == TileKind::QuantizedMesh, self.grid().tile_size);
        let (sizes, wanted) = match is_mesh {
            true => (32..=128, "a mesh has 32, 64 or 128 cells"),
            false => (64..=1024, "a tile has 64, 128, 256, 512 or 1024 pixels"),
        };
        let (first, last) = self
            .zooms
            .clone()
            .map_or((0, 0), RangeInclusive::into_inner);
        let fault = if !(size.is_power_of_two() && sizes.contains(&size)) {
            format!("{wanted} a side, not {size}")
        } else if first > last {
            format!("zooms run from a lower to a higher one, not from {first} to {last}")
        } else if last > self.grid().zoom_max() {
            format!(
                "tiles of {size} have zooms up to {}, not {last}",
                self.grid().zoom_max()
            )
        } else if is_mesh && first > 0 {
            format!("a globe needs all zooms from its two root tiles on, so give 0-{last}")
        } else if is_mesh && self.format.is_some() {
            "a mesh is no picture, and has no tile format".into()
        } else if !is_mesh && self.geoid.is_some() {
            "only a mesh has a geoid of its own".into()
        } else if self
            .max_error
            .is_some_and(|error| !(0.0..f64::INFINITY).contains(&error))
        {
            "an error is a number of 0 or more".into()
        } else if !self.void_height.is_finite() {
            "the height of voids must be finite".into()
        } else if self.regrid.sets_grid() {
            "web tiles have a grid of their own, which can only be cropped to longitudes and latitudes".into()
        } else {
            return Encoding::of(self.kind)
                .map_or(Ok(()), |it| it.check(self.max_error, self.void_height));
        };
        Err(Error::invalid_input(fault))
    }

    /// Makes the tileset of `maps`, of which later ones win. The maps may be in several coordinate systems. It
    /// reads no samples, and warns if a mesh's heights may be measured from sea level and not from the
    /// ellipsoid.
    ///
    /// It fails as [`check`](Self::check) does, and for a map whose place or system is unknown.
    pub fn build(&self, maps: &[Arc<dyn Heightmap>]) -> Result<Tileset> {
        self.check()?;
        let tileset = Tileset::new(self, maps)?;
        tileset.doubt_of_datum().into_iter().for_each(Error::warn);
        Ok(tileset)
    }

    /// For a server that offers the maps of `other` in a further way, which nobody may ask for. So it only notes
    /// a doubt about the datum. Pictures of one size share their resampling.
    #[doc(hidden)]
    pub fn build_beside(&self, other: &Tileset) -> Result<Tileset> {
        self.check()?;
        if self.grid() == other.grid() && self.kind != TileKind::QuantizedMesh {
            let mut tileset = other.clone();
            tileset.settings = self.clone();
            return Ok(tileset);
        }
        let tileset = Tileset::new(self, &other.originals)?;
        if let Some(doubt) = tileset.doubt_of_datum() {
            log::info!(setting:? = crate::Setting::Geoid; "{doubt}");
        }
        Ok(tileset)
    }

    /// Unless an attribution is set, credits whom `maps` do.
    pub(in crate::terrain) fn crediting(mut self, maps: &[Arc<dyn Heightmap>]) -> Self {
        self.attribution
            .get_or_insert_with(|| super::manifest::credits(maps));
        self
    }

    pub(super) fn grid(&self) -> WebGrid {
        let (scheme, usual) = match self.kind {
            // Cesium reckons with meshes of that many cells when it chooses a zoom.
            TileKind::QuantizedMesh => (Scheme::Geographic, 64),
            _ => (Scheme::Mercator, 512),
        };
        WebGrid {
            scheme,
            tile_size: self.tile_size.unwrap_or(usual),
        }
    }
}
