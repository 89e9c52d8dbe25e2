//! The inputs as they were when they were last opened, with all that is made of them.

use std::{sync::Arc, time::SystemTime};

use anyhow::Result;
use quick_xml::escape::unescape;
use terrapage::terrain::web::{TileFormat, TileKind, Tileset, TilesetBuilder};
use terrapage::terrain::{Adjusted, Geoid, Heightmap, Sampler, Unit};
use terrapage::{FileCache, fs::Path, progress::Progress};

use super::reply::Refusal;
use super::tiles::{Layer, TileStore};
use super::{LayerFlags, watch::Stamps};
use crate::{access, flags::read::ReadFlags, terrain_input::merge};

/// The first part of each layer's path, and what it has.
pub const LAYERS: [(&str, TileKind); 4] = [
    ("terrarium", TileKind::Terrarium),
    ("terrain-rgb", TileKind::TerrainRgb),
    ("hillshade", TileKind::Hillshade),
    ("mesh", TileKind::QuantizedMesh),
];

/// A coarse tile of more samples without levels takes seconds.
const UNLEVELLED_AREA_MAX: u64 = 1 << 29;

pub struct Revision {
    /// A layer for each kind and format. For each kind of picture, WebP comes before PNG.
    layers: Vec<Layer>,
    /// They give heights in metres, by longitude and latitude. Each sampler is for inputs in one coordinate
    /// system, so that none is reprojected. Later samplers win.
    samplers: Vec<Sampler>,
    /// The name and the credit, as plain text.
    pub name: String,
    pub attribution: Option<String>,
    pub stamps: Stamps,
}

impl Revision {
    pub fn heights(&self, places: &[(f64, f64)]) -> terrapage::Result<Vec<Option<f64>>> {
        let mut heights = vec![None; places.len()];
        for sampler in self.samplers.iter().rev() {
            let (open, places): (Vec<_>, Vec<_>) = heights
                .iter_mut()
                .zip(places.iter().copied())
                .filter(|it| it.0.is_none())
                .unzip();
            open.into_iter()
                .zip(sampler.heights(&places)?)
                .for_each(|(height, found)| *height = found);
        }
        Ok(heights)
    }

    pub fn check_has(&self, kind: TileKind) -> Result<(), Refusal> {
        let absent = || Refusal::absent("there are no pictures of these inputs, only meshes");
        self.layer(kind, None).map(drop).ok_or_else(absent)
    }

    /// The layer of `kind` whose tiles have this `extension`, or without one, the layer in the default
    /// format.
    pub fn layer(&self, kind: TileKind, extension: Option<&str>) -> Option<&Layer> {
        self.layers.iter().find(|it| {
            it.tileset.kind() == kind && extension.is_none_or(|own| own == it.tileset.extension())
        })
    }
}

/// All that it takes to open the inputs again.
pub struct Loader {
    pub inputs: Vec<Path>,
    pub read: ReadFlags,
    pub tiles: LayerFlags,
    pub geoid: Option<Geoid>,
    pub pages: FileCache,
}

impl Loader {
    pub fn load(&self, store: &TileStore, progress: &Progress) -> Result<Revision> {
        let start = SystemTime::now();
        let sources = self
            .read
            .conversion(&self.inputs, access::opener(&self.pages))?
            .allow_mixed_crs()
            .build(progress)?;
        let (maps, mut layers) = (sources.inputs(), Vec::new());
        let last = self.inputs.first().and_then(Path::last);
        let name = last
            .filter(|it| !it.is_empty())
            .unwrap_or("terrain")
            .to_owned();
        let all = self.tiles.settings(self.geoid.as_ref());
        // Near a pole there is no Web Mercator, and so only the mesh, which comes last.
        let (first, all) = match all[0].build(maps) {
            Ok(pictures) => (pictures, &all[..]),
            Err(error) => {
                let mesh = &all[all.len() - 1..];
                let first = mesh[0].build(maps).map_err(|_| error.clone())?;
                log::warn!("only meshes and heights are served: {}", error.message());
                (first, mesh)
            }
        };
        let as_text = |html: String| unescape(&html).map_or(html.clone(), Into::into);
        let inherited = || first.attribution().map(as_text);
        let attribution = self.tiles.attribution.clone().or_else(inherited);
        // Clients put it into their pages as HTML.
        let html = maud::html!((attribution.as_deref().unwrap_or(""))).into_string();
        for settings in all {
            let settings = settings.clone().name(&name).attribution(&html);
            layers.push(store.attach(settings.build_beside(&first)?)?);
        }
        warn_of_slow_tiles(maps)?;
        let sampler = |alike: &[Arc<dyn Heightmap>]| {
            let metres = Adjusted::new(merge(alike.to_vec())?).converted_to(Unit::METRE);
            Ok(Sampler::new(Arc::new(metres))?.lonlat()?.threads(1))
        };
        let samplers = maps
            .chunk_by(|a, b| a.description().crs == b.description().crs)
            .map(sampler)
            .collect::<Result<_>>()?;
        Ok(Revision {
            layers,
            samplers,
            name,
            attribution,
            stamps: Stamps::of(sources.files(), &self.inputs, start),
        })
    }
}

impl LayerFlags {
    pub fn check(&self) -> terrapage::Result<()> {
        self.settings(None)
            .iter()
            .try_for_each(TilesetBuilder::check)
    }

    /// The settings of every layer in every format.
    fn settings(&self, geoid: Option<&Geoid>) -> Vec<TilesetBuilder> {
        let of_kind = |(_, kind)| {
            let settings = Tileset::builder(kind).void_height(self.void_height);
            let settings = self
                .max_error
                .into_iter()
                .fold(settings, TilesetBuilder::max_error);
            if kind == TileKind::QuantizedMesh {
                return vec![
                    geoid
                        .into_iter()
                        .cloned()
                        .fold(settings, TilesetBuilder::geoid),
                ];
            }
            let settings = self
                .tile_size
                .into_iter()
                .fold(settings, TilesetBuilder::tile_size);
            vec![
                settings.clone().format(TileFormat::Webp),
                settings.format(TileFormat::Png),
            ]
        };
        LAYERS.into_iter().flat_map(of_kind).collect()
    }
}

fn warn_of_slow_tiles(maps: &[Arc<dyn Heightmap>]) -> Result<()> {
    let mut area = 0_u64;
    for map in maps {
        if map.overview(1)?.is_none() {
            area = area.saturating_add(map.description().window().area());
        }
    }
    if area > UNLEVELLED_AREA_MAX {
        log::warn!(
            "a coarse tile reads all samples below it, as these inputs have no levels; convert them to a .tpg first"
        );
    }
    Ok(())
}
