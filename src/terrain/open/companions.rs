//! Rasters that come with a tile and lie on its grid, but hold no heights: quality layers, masks and
//! shaded pictures. In a merge, they would replace the heights.

use std::collections::{BTreeMap, BTreeSet};

use crate::terrain::formats::has_elevation_name;
use crate::terrain::model::{Description, SampleType};
use crate::terrain::views::grinder::units::and_more;

/// What ASTER, ALOS, Copernicus, TanDEM-X, ArcticDEM and GIS users put after a tile's name and a `_`.
#[rustfmt::skip]
const COMPANION_ENDINGS: [&str; 32] = [
    "amp", "am2", "cov", "com", "lsm", "wam", "ipm", "rlm",
    "num", "msk", "stk", "edm", "flm", "hem", "wbm", "ql", "abs",
    "mad", "mindate", "maxdate", "count", "countmt", "matchtag", "bitmask", "datamask", "browse",
    "ortho", "mask", "hillshade", "shade", "slope", "aspect",
];

/// The endings that the name of a tile of heights may have in the same place.
const HEIGHT_ENDINGS: [&str; 3] = ["dem", "dsm", "dtm"];

/// The stems of the files that hold heights. Folders do not count, as Copernicus has one for its
/// quality layers.
pub(super) struct Tiles(BTreeSet<String>);

impl Tiles {
    pub fn among<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let stems = names.filter(|name| has_elevation_name(name)).map(stem_of);
        let heights = stems.filter_map(|(stem, has_ending)| (!has_ending).then_some(stem));
        Self(heights.collect())
    }

    /// Whether the file called `name` is the companion of one of these tiles.
    pub fn has_companion(&self, name: &str) -> bool {
        let (stem, has_ending) = stem_of(name);
        has_ending && self.0.contains(&stem)
    }
}

/// `name` without its extension and its endings, and whether one of those was a companion's.
fn stem_of(name: &str) -> (String, bool) {
    let name = name.to_ascii_lowercase();
    let name = name.trim_end_matches(".gz");
    let name = (name
        .strip_suffix(".zip")
        .filter(|it| has_elevation_name(it)))
    .unwrap_or(name);
    let mut stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let mut has_ending = false;
    while let Some((start, ending)) = stem.rsplit_once('_')
        && (COMPANION_ENDINGS.contains(&ending) || HEIGHT_ENDINGS.contains(&ending))
    {
        has_ending |= COMPANION_ENDINGS.contains(&ending);
        stem = start;
    }
    (stem.to_owned(), has_ending)
}

/// Warns if any of the `unnamed` maps has 8-bit samples and overlaps a map of `all` that has wider samples.
pub(super) fn warn_of_pictures(unnamed: &[&Description], all: &[&Description]) {
    let wide = all.iter().filter(|map| map.sample_type.size() > 1);
    let wide = Vec::from_iter(wide.map(|map| (&map.name, extent(map))));
    let narrow = unnamed.iter().filter(|it| it.sample_type == SampleType::U8);
    let mut pairs = narrow.filter_map(|map| {
        let own = extent(map);
        let overlaps = |other: &[(f64, f64); 2]| {
            (own.iter().zip(other)).all(|(own, other)| own.0 < other.1 && other.0 < own.1)
        };
        Some((&map.name, wide.iter().find(|it| overlaps(&it.1))?.0))
    });
    if let Some((picture, heights)) = pairs.next() {
        log::warn!(
            "{}: it has 8-bit samples and overlaps {heights}; if it is a picture or a mask, leave it out, as it \
             is read as heights",
            and_more(picture, pairs.count())
        );
    }
}

/// Warns of SRTM tiles whose names differ, but give the same degree. They may be parts of it, which only their
/// maker's own programs can place.
pub(super) fn warn_of_shared_degrees(all: &[&Description]) {
    let mut first_in = BTreeMap::new();
    for map in all
        .iter()
        .filter(|map| map.format.is_some_and(|format| format.ends_with(".hgt")))
    {
        let Some(place) = map.georeference else {
            continue;
        };
        let name = map
            .name
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let stem = name.split('.').next().unwrap_or_default().to_owned();
        let degree = [place.corner_x, place.corner_y].map(|angle| angle.round() as i64);
        let (other_stem, other) = first_in
            .entry((degree, map.width))
            .or_insert((stem.clone(), &map.name));
        if *other_stem != stem {
            log::warn!(
                "{}: its name gives it the same whole degree as {other}; if they are parts of that, neither lies \
                 where it should, and each needs a header that places it",
                map.name
            );
            return;
        }
    }
}

/// The lowest and the highest coordinate on each axis.
fn extent(map: &Description) -> [(f64, f64); 2] {
    let place = map.georeference.unwrap_or_default();
    let (x, y) = place.to_world(map.width.into(), map.height.into());
    [(place.corner_x, x), (place.corner_y, y)].map(|(a, b)| (a.min(b), a.max(b)))
}
