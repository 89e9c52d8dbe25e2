//! The dataset: the user's, or a made-up one with a texture.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DVec3, Vec3};
use terrapage::terrain::streamer::Ellipsoid;
use terrapage::terrain::{Crs, Dataset, Georeference, Layer, MemoryHeightmap, Raster, Window};
use terrapage::{DiskFile, FileCache, FileFlags, MemoryFile, Result};

use crate::Args;

/// The made-up globe is so small that its mountains show from orbit.
const RADIUS: f64 = 12_000.0;
const ROWS: u32 = 1024;

/// The dataset, and the globe that it lies on if one was asked for.
pub fn open(args: &Args, cache: &FileCache) -> Result<(Dataset, Option<Ellipsoid>)> {
    let Some(path) = &args.dataset else {
        let dataset = Dataset::builder().tile_size(64).create(
            &made_up(args.globe)?,
            Arc::new(MemoryFile::new()),
            cache,
        )?;
        return Ok((
            dataset,
            args.globe
                .then(|| Ellipsoid::new(RADIUS, RADIUS))
                .transpose()?,
        ));
    };
    let flags = if args.edit {
        FileFlags::READ | FileFlags::WRITE
    } else {
        FileFlags::READ
    };
    Ok((
        Dataset::open(Arc::new(DiskFile::open(path, flags)?), cache)?,
        args.globe.then_some(Ellipsoid::WGS84),
    ))
}

fn made_up(is_globe: bool) -> Result<MemoryHeightmap> {
    let (all, degrees) = (Window::new(0, 0, 2 * ROWS, ROWS), 180.0 / f64::from(ROWS));
    // On the globe, the middle of the view is on the antimeridian.
    let place = if is_globe {
        Georeference::new(-180.0, 90.0, degrees, -degrees)
    } else {
        Georeference::new(0.0, 0.0, 30.0, -30.0)
    };
    let heights = Raster::from_fn(all, |x, y| {
        let (east, north) = place.to_world(x as f64 + 0.5, y as f64 + 0.5);
        Some(relief(match is_globe {
            true => Ellipsoid::axes_at(east, north)[2].into(),
            false => DVec3::new(east, north, 0.0) / RADIUS,
        }))
    })?;
    let colours = Raster::from_fn(all, |x, y| {
        heights.get(x as u32, y as u32).map(|it| colour(it as f32))
    })?;
    let map =
        MemoryHeightmap::new("made-up terrain", heights).with_layer(Layer::Texture, colours)?;
    Ok(map.described(|it| {
        (it.georeference, it.crs) = (Some(place), is_globe.then(|| Crs::from_epsg(4326)))
    }))
}

/// Ridges of ever shorter waves, each turned another way, over a sea at 0.
fn relief(mut point: DVec3) -> f32 {
    let (mut sum, mut weight) = (0.0, 1.0);
    for octave in 0..7 {
        let wave = (PI * point + f64::from(octave) / TAU)
            .map(f64::sin)
            .element_sum()
            / 2.0;
        sum += weight * (0.55 - wave.abs());
        point =
            1.15 * DVec3::new(
                point.x + 1.3 * point.y,
                point.y - 1.3 * point.z,
                point.z + 1.3 * point.x,
            ) + 0.12 * wave;
        weight *= 0.5;
    }
    (1500.0 * sum).max(0.0) as f32
}

/// That of the ground at `height`, as the texture layer has it.
pub fn colour(height: f32) -> u32 {
    const STOPS: [(f32, [f32; 3]); 5] = [
        (0.0, [30.0, 80.0, 130.0]),
        (5.0, [86.0, 122.0, 66.0]),
        (600.0, [132.0, 130.0, 84.0]),
        (1300.0, [140.0, 128.0, 118.0]),
        (6000.0, [240.0, 242.0, 248.0]),
    ];
    let next = STOPS
        .partition_point(|stop| stop.0 < height)
        .clamp(1, STOPS.len() - 1);
    let ((from, below), (to, above)) = (STOPS[next - 1], STOPS[next]);
    let mixed = Vec3::from(below).lerp(
        above.into(),
        ((height - from) / (to - from)).clamp(0.0, 1.0),
    );
    u32::from_le_bytes(mixed.extend(255.0).to_array().map(|part| part as u8))
}
