//! Small terrains for `fly` and `view`, and the pictures that they draw.

use std::{io::Cursor, sync::Arc};

use terrapage::terrain::{Dataset, Heightmap, MemoryHeightmap, Raster, Window};
use terrapage::{File, FileCache, MemoryFile};

pub const SIDE: u32 = 300;

/// Rolling land from 200 m to 1000 m, in which no two samples are alike.
pub fn hills(x: i64, y: i64) -> f32 {
    let (x, y) = (x as f32, y as f32);
    600.0 + 300.0 * (x / 23.0).sin() * (y / 31.0).cos() + 100.0 * (x / 7.0 + y / 9.0).sin()
}

/// A square `.r32` file. NaN is a void.
pub fn r32(side: u32, height: impl Fn(i64, i64) -> f32) -> Vec<u8> {
    let places = (0..side.into()).flat_map(|y| (0..side.into()).map(move |x| (x, y)));
    places
        .flat_map(|(x, y)| height(x, y).to_le_bytes())
        .collect()
}

pub fn map(height: impl Fn(i64, i64) -> f32) -> MemoryHeightmap {
    let raster = Raster::from_fn(Window::new(0, 0, SIDE, SIDE), |x, y| Some(height(x, y)));
    MemoryHeightmap::new("map", raster.unwrap())
}

/// A `.tpg` file. Small tiles give a small map many of them.
pub fn tpg(map: &dyn Heightmap, tile_size: u32, levels: u8) -> Vec<u8> {
    let (file, cache) = (Arc::new(MemoryFile::new()), FileCache::builder().build());
    let builder = Dataset::builder().tile_size(tile_size).levels_max(levels);
    builder.create(map, file.clone(), &cache.unwrap()).unwrap();
    let mut bytes = vec![0; file.len().unwrap() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    bytes
}

pub type Rgb = [u8; 3];

#[derive(PartialEq)]
pub struct Picture {
    pub size: (u32, u32),
    pub pixels: Vec<Rgb>,
}

impl Picture {
    pub fn decode(png: Vec<u8>) -> Self {
        let mut reader = png::Decoder::new(Cursor::new(png)).read_info().unwrap();
        assert_eq!(reader.info().color_type, png::ColorType::Rgb);
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        Self {
            size: reader.info().size(),
            pixels: bytes.as_chunks().0.to_vec(),
        }
    }

    /// The share of its pixels that pass `test`.
    pub fn share(&self, test: fn(&Rgb) -> bool) -> f64 {
        self.pixels.iter().filter(|pixel| test(pixel)).count() as f64 / self.pixels.len() as f64
    }
}

pub fn is_green(&[red, green, blue]: &Rgb) -> bool {
    green > red && green > blue
}

pub fn is_purple(&[red, green, blue]: &Rgb) -> bool {
    red > green.saturating_add(10) && blue > green.saturating_add(10)
}
