//! The tags that place a grid and name its coordinate system, both ways.

use std::collections::BTreeMap;

use super::directory::{Directory, decode_text};
use super::tag::{self, Values};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::formats::upright;
use crate::terrain::model::crs::GeoKey;
use crate::terrain::model::{Crs, Description, Georeference};

/// The entry of the metadata that says `Point` if a sample is the height at its centre.
pub(super) const AREA_OR_POINT: &str = "AREA_OR_POINT";

const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;

/// GeoTIFF defines about 50 keys. Each may claim 64 Ki values, so their number bounds the memory.
const KEYS_MAX: usize = 128;

/// The most numbers under one key. A shift to WGS 84 has 7.
const KEY_VALUES_MAX: usize = 64;

/// Sets the georeference and the coordinate system, and a scale and offset that go with the latter.
pub(super) fn read(directory: &Directory, description: &mut Description) -> Result<()> {
    let mut keys = parse_keys(
        &directory.integers(tag::GEO_KEYS, u16::MAX.into())?,
        &directory.doubles(tag::GEO_DOUBLES, u16::MAX.into())?,
        &directory.bytes(tag::GEO_TEXT)?,
    )
    .unwrap_or_else(|| {
        let name = &description.name;
        log::warn!("{name}: its GeoTIFF keys are damaged, so it has no coordinate system");
        BTreeMap::new()
    });
    let is_point = keys.remove(&RASTER_TYPE) == Some(GeoKey::Shorts(vec![PIXEL_IS_POINT]));
    if is_point {
        (description.metadata).insert(AREA_OR_POINT.to_owned(), "Point".to_owned());
    }
    description.crs = Crs::from_geo_keys(keys);

    let scale = directory.doubles(tag::PIXEL_SCALE, 3)?;
    let tie = directory.doubles(tag::TIE_POINTS, 6)?;
    let place = match (scale.as_slice(), tie.as_slice()) {
        (&[dx, dy, ..], &[column, row, _, x, y, _]) if dx != 0.0 && dy != 0.0 => {
            // As in GDAL: writers that give a negative scale mean north-up all the same.
            let dy = -dy.abs();
            Some(Georeference::new(x - column * dx, y - row * dy, dx, dy))
        }
        _ => from_matrix(&directory.doubles(tag::TRANSFORMATION, 16)?, description)?,
    };
    description.georeference = place.map(|it| match is_point {
        true => Georeference::from_centre(it.corner_x, it.corner_y, it.step_x, it.step_y),
        false => it,
    });
    if place.is_none() && !tie.is_empty() {
        let name = &description.name;
        log::warn!("{name}: it has control points in place of a grid, so it lies nowhere");
        description.crs = None;
    }
    // With a vertical system, GDAL keeps the scale and the offset in the third dimension.
    if let (&[_, _, dz], &[_, _, sample, _, _, z]) = (scale.as_slice(), tie.as_slice())
        && dz != 0.0
        && description.crs.as_ref().is_some_and(Crs::has_compound_keys)
    {
        (description.scale, description.offset) = (dz, z - sample * dz);
    }
    Ok(())
}

fn from_matrix(matrix: &[f64], description: &Description) -> Result<Option<Georeference>> {
    let &[dx, x_by_row, _, x, y_by_column, dy, _, y, ..] = matrix else {
        return Ok(None);
    };
    upright(description, [x, dx, x_by_row, y, y_by_column, dy]).map(Some)
}

/// `None` if they are damaged. GDAL then ignores them all, and reads the samples.
fn parse_keys(shorts: &[u64], doubles: &[f64], text: &[u8]) -> Option<BTreeMap<u16, GeoKey>> {
    let mut keys = BTreeMap::new();
    let Some((&[_, _, revision, count], entries)) = shorts.as_chunks().0.split_first() else {
        return shorts.is_empty().then_some(keys);
    };
    let entries = entries.get(..count as usize)?;
    for &entry in entries.iter().take(KEYS_MAX) {
        let [key, location, count, value] = entry.map(|short| short as u16);
        let (start, count) = (usize::from(value), usize::from(count));
        let numbers = start..start + count.min(KEY_VALUES_MAX);
        let value = match location {
            0 if count == 1 => GeoKey::Shorts(vec![value]),
            tag::GEO_KEYS => {
                GeoKey::Shorts(shorts.get(numbers)?.iter().map(|&it| it as u16).collect())
            }
            tag::GEO_DOUBLES => GeoKey::Doubles(doubles.get(numbers)?.to_vec()),
            tag::GEO_TEXT => {
                let own = text.get(start..text.len().min(start + count))?;
                GeoKey::Text(decode_text(own.strip_suffix(b"|").unwrap_or(own)))
            }
            _ => return None,
        };
        keys.insert(key, value);
    }
    keys.remove(&Crs::REVISION_KEY);
    if revision != 0 {
        keys.insert(Crs::REVISION_KEY, GeoKey::Shorts(vec![revision as u16]));
    }
    Some(keys)
}

/// The tags that give the georeference and the coordinate system of `description`.
pub(in crate::terrain) fn tags(description: &Description) -> Result<Vec<(u16, Values)>> {
    let kind = description.metadata.get(AREA_OR_POINT);
    let is_point = kind.is_some_and(|kind| kind.eq_ignore_ascii_case("Point"));
    let mut tags = Vec::new();
    if let Some(place) = description.georeference {
        let (dx, dy) = (place.step_x, place.step_y);
        let (x, y) = match is_point {
            true => (center(place.corner_x, dx), center(place.corner_y, dy)),
            false => (place.corner_x, place.corner_y),
        };
        if dx > 0.0 && dy < 0.0 {
            tags.push((tag::PIXEL_SCALE, Values::Doubles(vec![dx, -dy, 0.0])));
            tags.push((
                tag::TIE_POINTS,
                Values::Doubles(vec![0.0, 0.0, 0.0, x, y, 0.0]),
            ));
        } else {
            let rows = [
                [dx, 0.0, 0.0, x],
                [0.0, dy, 0.0, y],
                [0.0; 4],
                [0.0, 0.0, 0.0, 1.0],
            ];
            tags.push((tag::TRANSFORMATION, Values::Doubles(rows.concat())));
        }
    }
    let keys = description.crs.as_ref().map(Crs::to_geo_keys).transpose()?;
    if keys.is_some() || is_point {
        let mut keys = keys.unwrap_or_default();
        let kind = if is_point {
            PIXEL_IS_POINT
        } else {
            PIXEL_IS_AREA
        };
        keys.insert(RASTER_TYPE, GeoKey::Shorts(vec![kind]));
        tags.extend(key_tags(keys)?);
    }
    Ok(tags)
}

/// Half a step on from `corner`, rounded so that a reader's way back ends on `corner` if any does.
fn center(corner: f64, step: f64) -> f64 {
    let near = corner + step / 2.0;
    let mut candidates = [near, near.next_up(), near.next_down()].into_iter();
    (candidates.find(|center| center - step / 2.0 == corner)).unwrap_or(near)
}

fn key_tags(mut keys: BTreeMap<u16, GeoKey>) -> Result<Vec<(u16, Values)>> {
    let short = |value: usize| {
        let message = "the coordinate system's definition is too long for a GeoTIFF";
        u16::try_from(value).map_err(|_| Error::new(ErrorKind::TooLarge, message))
    };
    let revision = match keys.remove(&Crs::REVISION_KEY) {
        Some(GeoKey::Shorts(values)) => values.first().copied().unwrap_or(0),
        _ => 0,
    };
    let mut entries = vec![1, 1, revision, short(keys.len())?];
    let (mut shorts, mut doubles, mut text) = (Vec::<u16>::new(), Vec::new(), String::new());
    for (&key, value) in &keys {
        let (location, count, start) = match value {
            GeoKey::Shorts(values) if values.len() == 1 => (0, 1, values[0].into()),
            GeoKey::Shorts(values) => {
                let start = 4 * (1 + keys.len()) + shorts.len();
                shorts.extend(values);
                (tag::GEO_KEYS, values.len(), start)
            }
            GeoKey::Doubles(values) => {
                doubles.extend(values);
                (tag::GEO_DOUBLES, values.len(), doubles.len() - values.len())
            }
            GeoKey::Text(value) => {
                let start = text.len();
                text.extend(value.chars().filter(|&c| c != '\0').chain(['|']));
                (tag::GEO_TEXT, text.len() - start, start)
            }
        };
        entries.extend([key, location, short(count)?, short(start)?]);
    }
    entries.extend(shorts);
    let tags = [
        Some((tag::GEO_KEYS, Values::Shorts(entries))),
        (!doubles.is_empty()).then_some((tag::GEO_DOUBLES, Values::Doubles(doubles))),
        (!text.is_empty()).then_some((tag::GEO_TEXT, Values::Text(text))),
    ];
    Ok(tags.into_iter().flatten().collect())
}
