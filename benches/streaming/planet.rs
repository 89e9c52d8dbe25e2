//! A globe of ETOPO1 with SRTM tiles on it, and a flight from orbit down to those.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use terrapage::Result;
use terrapage::terrain::streamer::{Camera, Ellipsoid, LocalFrame};
use terrapage::terrain::{
    Crs, Dataset, Georeference, Heightmap, HeightmapExt, HeightmapGrinder, Layer, Layers,
    MemoryHeightmap, Raster, Window,
};

use super::course::{CLEARANCE_METRES, Course, DIP, FRAMES, Place, VIEWPORT};
use super::mosaic::{self, Kind};

/// The first is the world, in samples of one degree. The flight ends over the next two.
const FILES: [&str; 7] = [
    "ETOPO1_Ice_g_geotiff.resampled-1deg.tif",
    "N41E001.hgt.zip",
    "N42E001.hgt.zip",
    "N43E007.hgt.zip",
    "N27E086.hgt",
    "N00E010.hgt",
    "N00E011.hgt.zip",
];
const ORBIT_METRES: f64 = 2e7;

pub fn dataset() -> Result<PathBuf> {
    mosaic::kept("planet.tpg", |file, cache| {
        let maps = match mosaic::samples() {
            Some(folder) => FILES
                .iter()
                .map(|name| mosaic::open(&folder.join(name)))
                .collect::<Result<_>>()?,
            None => synthetic()?,
        };
        let merge = HeightmapGrinder::from_iter(maps)
            .merge(Layers::ALL)?
            .expect("they have heights");
        Dataset::builder()
            .adaptive(true)
            .create(&merge, file, cache)
            .map(drop)
    })
}

fn synthetic() -> Result<Vec<Arc<dyn Heightmap>>> {
    let placed = |heights: Raster, west, north, step: f64| -> Arc<dyn Heightmap> {
        let place = (
            Some(Georeference::from_centre(west, north, step, -step)),
            Some(Crs::from_epsg(4326)),
        );
        Arc::new(
            MemoryHeightmap::new("part", heights).described(|it| (it.georeference, it.crs) = place),
        )
    };
    let world = Raster::from_fn(Window::new(0, 0, 361, 181), |x, y| {
        Some(900.0 * (x as f32 / 9.0).sin() * (y as f32 / 7.0).sin())
    })?;
    let hills = mosaic::mosaic(Kind::Land, [1, 2])?;
    let hills = hills.read(Layer::Elevation, hills.description().window())?;
    Ok(vec![
        placed(world, -180.0, 90.0, 1.0),
        placed(hills, 1.0, 43.0, 1.0 / 1200.0),
    ])
}

/// In its first half it falls from over the Atlantic to the Catalan coast. In the second it crosses the Pyrenees.
pub fn course(dataset: &Dataset) -> Result<Course> {
    let (frame, earth) = (LocalFrame::new(dataset.description()), Ellipsoid::WGS84);
    let height = |at: DVec2| Ok(dataset.height_at(at.x, at.y)?.unwrap_or(0.0));
    let track = |time: f64| {
        DVec2::new(1.5, 41.1 + 3.6 * (time - 0.5))
            - DVec2::new(30.0, 25.0) * (1.0 - 2.0 * time).max(0.0).powi(6)
    };
    let ground = (0..FRAMES)
        .map(|frame| height(track(frame as f64 / FRAMES as f64)))
        .collect::<Result<Vec<_>>>()?;
    let camera = |number: usize| {
        let time = number as f64 / FRAMES as f64;
        let (at, rise, near) = (
            track(time),
            (1.0 - 2.0 * time).max(0.0),
            &ground[number.saturating_sub(10)..FRAMES.min(number + 11)],
        );
        let altitude = CLEARANCE_METRES * (ORBIT_METRES / CLEARANCE_METRES).powf(rise)
            + (near.iter().sum::<f64>() / near.len() as f64).max(0.0);
        let [_, north, up] = Ellipsoid::axes_at(at.x, at.y).map(DVec3::from);
        let mut camera = Camera::new(
            earth.to_geocentric(at.x, at.y, altitude),
            (north - (DIP + 9.0 * rise.powi(3)) * up).into(),
            VIEWPORT,
        );
        camera.up = up.into();
        camera
    };
    // Every second degree of the world, and every fiftieth around the end of the flight.
    let world = (0..180 * 90).map(|at| {
        DVec2::new(
            f64::from(at % 180) * 2.0 - 179.01,
            f64::from(at / 180) * 2.0 - 89.01,
        )
    });
    let near = (0..50 * 100).map(|at| {
        DVec2::new(
            f64::from(at % 50) / 50.0 + 1.001,
            f64::from(at / 50) / 50.0 + 41.001,
        )
    });
    let place = |at: DVec2| {
        Ok(Place {
            point: earth.to_geocentric(at.x, at.y, height(at)?).into(),
            chart: frame.world_to_local(at.x, at.y),
            up: Some(Ellipsoid::axes_at(at.x, at.y)[2].into()),
        })
    };
    Ok(Course {
        cameras: (0..FRAMES).map(camera).collect(),
        ground: world.chain(near).map(place).collect::<Result<_>>()?,
    })
}
