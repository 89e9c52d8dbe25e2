//! The tilings of web maps and globes, in which each zoom has twice the tiles a side of the one before.

use std::f64::consts::PI;

use super::{Bounds, Crs, Description, Georeference, SampleType, Window};

/// The radius of the sphere of Web Mercator, in metres.
const RADIUS: f64 = 6_378_137.0;

/// A tile of a [`WebGrid`]. Rows count from the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::terrain) struct WebTile {
    pub zoom: u8,
    pub x: u32,
    pub y: u32,
}

impl WebTile {
    /// The tile over it at a `zoom` that is no finer.
    pub fn ancestor(self, zoom: u8) -> Self {
        let levels = self.zoom - zoom;
        Self {
            zoom,
            x: self.x >> levels,
            y: self.y >> levels,
        }
    }

    pub fn children(self) -> [Self; 4] {
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(x, y)| Self {
            zoom: self.zoom + 1,
            x: 2 * self.x + x,
            y: 2 * self.y + y,
        })
    }

    /// Its row, counted from the south as in TMS.
    pub fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.y
    }

    /// Its number in a PMTiles archive, where zooms follow one another, each along a Hilbert curve. Only a tile of
    /// Web Mercator has one.
    pub fn hilbert_id(self) -> Option<u64> {
        let place = pmtiles::TileCoord::new(self.zoom, self.x, self.y).ok()?;
        Some(pmtiles::TileId::from(place).value())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::terrain) enum Scheme {
    /// One root tile in Web Mercator. Samples are the centres of pixels.
    Mercator,
    /// Two root tiles in degrees. Samples lie on the corners of cells, so neighbours share those of their edge.
    Geographic,
}

/// The whole world in tiles of one size, which is a power of two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::terrain) struct WebGrid {
    pub scheme: Scheme,
    pub tile_size: u32,
}

impl WebGrid {
    pub fn crs(self) -> Crs {
        Crs::from_epsg(match self.scheme {
            Scheme::Mercator => 3857,
            Scheme::Geographic => 4326,
        })
    }

    /// The width of the world.
    pub fn turn(self) -> f64 {
        match self.scheme {
            Scheme::Mercator => 2.0 * PI * RADIUS,
            Scheme::Geographic => 360.0,
        }
    }

    /// The last zoom at which the world is a map of a size that can be described.
    pub fn zoom_max(self) -> u8 {
        let spare = if self.scheme == Scheme::Geographic {
            2
        } else {
            0
        };
        (Description::SIDE_MAX.ilog2() - self.tile_size.ilog2() - spare) as u8
    }

    /// All tiles of `zoom`, one sample for each.
    pub fn tiles(self, zoom: u8) -> Window {
        let roots = if self.scheme == Scheme::Geographic {
            2
        } else {
            1
        };
        Window::new(0, 0, roots << zoom, 1 << zoom)
    }

    /// The georeference of [`tiles`](Self::tiles), the grid with one sample for each tile.
    pub fn place_of_tiles(self, zoom: u8) -> Georeference {
        let (all, turn) = (self.tiles(zoom), self.turn());
        let side = turn / f64::from(all.width);
        Georeference::new(-turn / 2.0, side * f64::from(all.height) / 2.0, side, -side)
    }

    /// Where the samples of `zoom` lie.
    pub fn place(self, zoom: u8) -> Georeference {
        let tiles = self.place_of_tiles(zoom);
        let (x, y, step) = (
            tiles.corner_x,
            tiles.corner_y,
            tiles.step_x / f64::from(self.tile_size),
        );
        match self.scheme {
            Scheme::Mercator => Georeference::new(x, y, step, -step),
            Scheme::Geographic => Georeference::from_centre(x, y, step, -step),
        }
    }

    /// The metres between samples at the equator.
    pub fn spacing(self, zoom: u8) -> f64 {
        self.place(zoom).step_x / self.turn() * 2.0 * PI * RADIUS
    }

    /// The first zoom whose samples are no further apart than `step`.
    pub fn zoom_for(self, step: f64) -> u8 {
        /// A step that was rounded must not cost a zoom.
        const SLACK: f64 = 0.01;
        (((self.place(0).step_x / step).log2() - SLACK).ceil() as u8).min(self.zoom_max())
    }

    /// The world at `zoom`. The samples at 180 degrees east are those at 180 west, and are left out.
    pub fn world(self, zoom: u8) -> Description {
        let (all, pole) = (
            self.tiles(zoom),
            u32::from(self.scheme == Scheme::Geographic),
        );
        let (width, height) = (
            all.width * self.tile_size,
            all.height * self.tile_size + pole,
        );
        let mut world = Description::new("the world", width, height, SampleType::F32);
        (world.georeference, world.crs) = (Some(self.place(zoom)), Some(self.crs()));
        world
    }

    /// The samples of `tile` in its [world](Self::world).
    pub fn window(self, tile: WebTile) -> Window {
        let (size, shared) = (self.tile_size, u32::from(self.scheme == Scheme::Geographic));
        Window::new(
            i64::from(tile.x * size),
            i64::from(tile.y * size),
            size + shared,
            size + shared,
        )
    }

    /// The parts of `all`, which lies at `place`, that `area` touches: two if it crosses the antimeridian.
    pub fn windows_of(
        self,
        area: Bounds,
        place: Georeference,
        all: Window,
    ) -> impl Iterator<Item = Window> {
        let turns = [-1.0, 0.0, 1.0].into_iter();
        turns.filter_map(move |turns| {
            area.shifted(turns * self.turn())
                .window_on(place)
                .intersection(all)
        })
    }

    /// The longitudes and latitudes of `area`.
    pub fn to_lonlat(self, area: Bounds) -> Bounds {
        let latitude = |y: f64| match self.scheme {
            Scheme::Mercator => (y / RADIUS).clamp(-PI, PI).sinh().atan().to_degrees(),
            Scheme::Geographic => y.clamp(-90.0, 90.0),
        };
        let longitude = |x: f64| x / self.turn() * 360.0;
        Bounds::new(
            longitude(area.west),
            latitude(area.south),
            longitude(area.east),
            latitude(area.north),
        )
    }
}

/// Longitudes and latitudes in Web Mercator, as far as its square reaches.
pub(in crate::terrain) fn to_mercator(area: Bounds) -> Bounds {
    let x = |longitude: f64| longitude.to_radians().clamp(-PI, PI) * RADIUS;
    let y = |latitude: f64| {
        latitude
            .clamp(-89.0, 89.0)
            .to_radians()
            .tan()
            .asinh()
            .clamp(-PI, PI)
            * RADIUS
    };
    Bounds::new(x(area.west), y(area.south), x(area.east), y(area.north))
}

/// The tiles of `zoom` in a window that has one sample for each.
pub(in crate::terrain) fn tiles_in(zoom: u8, window: Window) -> impl Iterator<Item = WebTile> {
    window.places().map(move |(x, y)| WebTile {
        zoom,
        x: x as u32,
        y: y as u32,
    })
}
