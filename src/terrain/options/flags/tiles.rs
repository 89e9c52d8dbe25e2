//! The flags of web tiles.

use std::{ops::RangeInclusive, path::PathBuf};

use crate::error::{Error, Result};
use crate::terrain::web::{TileFormat, TileKind, Tileset, TilesetBuilder};
use crate::terrain::{job::Output, views::Geoid};

use super::{read::parse_number, shape::chosen};

/// A recipe's output has a field for each.
#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Web tiles")]
pub struct TileFlags {
    /// terrarium or terrain-rgb for MapLibre, or quantized-mesh for Cesium [default: terrarium]
    #[arg(long, value_name = "KIND", value_parser = parse_kind)]
    pub tiles: Option<TileKind>,
    /// The zooms to write, such as 5-12 [default: from 0 to what the data warrants in each place]
    #[arg(long, value_name = "MIN-MAX", value_parser = parse_zooms)]
    pub zoom: Option<RangeInclusive<u8>>,
    /// webp or png, both lossless [default: webp]
    #[arg(long, value_name = "FORMAT", value_parser = parse_format)]
    pub tile_format: Option<TileFormat>,
    /// The height that voids get [default: 0]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = parse_number)]
    pub void_height: Option<f64>,
    /// Whom the metadata credits [default: whom the inputs do]
    #[arg(long, value_name = "TEXT")]
    pub attribution: Option<String>,
}

impl TileFlags {
    pub fn is_mesh(&self) -> bool {
        self.tiles == Some(TileKind::QuantizedMesh)
    }

    /// An output at `path` of the kind that these flags and its name ask for, with no settings yet. It fails if
    /// these flags would not apply to it.
    pub fn output(&self, path: PathBuf) -> Result<Output> {
        if let Some(kind) = self.tiles {
            return Output::web_tiles(path, Tileset::builder(kind));
        }
        let output = Output::new(&path);
        if *self != Self::default() && !output.as_ref().is_ok_and(Output::is_web_tiles) {
            let message = "zooms, a tile format, a height of voids and an attribution are for web tiles; write a .pmtiles \
                           or an .mbtiles, or for a folder, give the kind of tiles";
            return Err(Error::invalid_input(message).context(path.display()));
        }
        output
    }

    /// The settings of web tiles, from these flags and from the three that other outputs share.
    pub fn settings(
        &self,
        tile_size: Option<u32>,
        max_error: Option<f64>,
        geoid: Option<Geoid>,
    ) -> TilesetBuilder {
        let mut settings = Tileset::builder(self.tiles.unwrap_or_default());
        settings = self
            .zoom
            .iter()
            .cloned()
            .fold(settings, TilesetBuilder::zooms);
        settings = self
            .tile_format
            .into_iter()
            .fold(settings, TilesetBuilder::format);
        settings = self
            .void_height
            .into_iter()
            .fold(settings, TilesetBuilder::void_height);
        settings = self
            .attribution
            .iter()
            .map(quick_xml::escape::partial_escape)
            .fold(settings, TilesetBuilder::attribution);
        settings = tile_size
            .into_iter()
            .fold(settings, TilesetBuilder::tile_size);
        settings = max_error
            .into_iter()
            .fold(settings, TilesetBuilder::max_error);
        geoid.into_iter().fold(settings, TilesetBuilder::geoid)
    }
}

pub fn parse_kind(text: &str) -> Result<TileKind, &'static str> {
    use TileKind::*;
    let choices = [
        ("terrarium", Terrarium),
        ("terrainrgb", TerrainRgb),
        ("mapbox", TerrainRgb),
        ("quantizedmesh", QuantizedMesh),
        ("quantisedmesh", QuantizedMesh),
    ];
    chosen(&text.replace(['-', '_'], ""), &choices)
        .ok_or("give terrarium, terrain-rgb or quantized-mesh")
}

pub fn parse_format(text: &str) -> Result<TileFormat, &'static str> {
    chosen(
        text,
        &[("webp", TileFormat::Webp), ("png", TileFormat::Png)],
    )
    .ok_or("give webp or png")
}

fn parse_zooms(text: &str) -> Result<RangeInclusive<u8>, &'static str> {
    let (first, last) = text
        .split_once(['-', '–', ',', ':'])
        .or(text.split_once(".."))
        .unwrap_or((text, text));
    let zooms = first.trim().parse().ok().zip(last.trim().parse().ok());
    zooms
        .map(|(first, last)| first..=last)
        .ok_or("give the first and the last zoom, as in 5-12")
}
