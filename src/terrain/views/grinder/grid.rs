//! Chooses the grid and the sample type that several heightmaps are merged onto.

use crate::error::{Error, ErrorKind, Result, Setting};
use crate::terrain::model::{Crs, Description, Georeference, Layer};
use crate::terrain::views::axis::Axis;

/// A file that prints its step with six digits is still of its neighbours' resolution.
const TOLERANCE: f64 = 1e-3;

pub(in crate::terrain) fn sample_area(map: &Description) -> f64 {
    let place = map.georeference.unwrap_or_default();
    (place.step_x * place.step_y).abs()
}

/// The area of one sample of each of `maps`. It is in square metres if they are in several systems, and
/// otherwise in the units of their own.
pub(super) fn comparable_areas(maps: &[&Description]) -> Vec<f64> {
    let on_ground = |map: &&Description| {
        let (x, y) = map.step_in_metres(f64::from(map.height) / 2.0);
        (x * y).abs()
    };
    match common_crs(maps) {
        Ok(_) => maps.iter().map(|map| sample_area(map)).collect(),
        Err(_) => maps.iter().map(on_ground).collect(),
    }
}

pub(in crate::terrain) fn is_finer(size: f64, than: f64) -> bool {
    size < than * (1.0 - TOLERANCE)
}

/// The description of the merge of `maps`, which must not be empty, and where each of them lies in it.
pub(super) fn common(maps: &[&Description]) -> Result<(Description, Vec<Georeference>)> {
    let mut places = maps
        .iter()
        .map(|map| place_of(map))
        .collect::<Result<Vec<_>>>()?;
    let crs = common_crs(maps)?;
    if is_in_degrees(maps, crs) {
        join_across_antimeridian(maps, &mut places);
    }
    let placed = || maps.iter().zip(&places);
    let (corner_x, step_x, width) =
        extent(placed().map(|(map, at)| (at.corner_x, at.step_x, map.width)));
    let (corner_y, step_y, height) =
        extent(placed().map(|(map, at)| (at.corner_y, at.step_y, map.height)));

    let limit = Description::SIDE_MAX;
    if width.max(height) > i64::from(limit) {
        let message = format!(
            "at the finest step it is more than {limit} samples across; are the coordinates of all inputs right?"
        );
        return Err(Error::new(ErrorKind::TooLarge, message).context(name_of(maps)));
    }
    let place = Georeference::new(corner_x, corner_y, step_x, step_y);
    Ok((
        describe(maps, crs, place, (width as u32, height as u32))?,
        places,
    ))
}

fn name_of(maps: &[&Description]) -> String {
    match maps.len() - 1 {
        0 => maps[0].name.clone(),
        more => format!("the merge of {} and {more} more", maps[0].name),
    }
}

/// The description of the merge of `maps` on a given grid.
pub(in crate::terrain) fn describe(
    maps: &[&Description],
    crs: Option<&Crs>,
    place: Georeference,
    (width, height): (u32, u32),
) -> Result<Description> {
    let mut merged = Description::new(name_of(maps), width, height, maps[0].sample_type);
    merged.georeference = Some(place);
    merged.crs = crs.cloned();
    merged.layers = maps.iter().flat_map(|map| map.layers.iter()).collect();
    merged.metadata.clone_from(&maps[0].metadata);
    merged
        .metadata
        .retain(|key, value| maps.iter().all(|map| map.metadata.get(key) == Some(value)));
    merged.set_vertical(super::units::common(maps));
    choose_sample_type(maps, &mut merged);
    merged.check()?;
    Ok(merged)
}

/// Warns if a map that names no system is taken to be in that of the others, since one stray file can so
/// place a map wrongly.
pub(super) fn warn_of_assumed_system(maps: &[&Description], merged: &Description) {
    if let (Some(crs), Some(bare)) = (&merged.crs, maps.iter().find(|map| map.crs.is_none())) {
        log::warn!(
            "{}: it names no coordinate system, and is taken to be in {crs} like other inputs",
            bare.name
        );
    }
}

/// Where each of `patches` lies on the grid of `target`, and the period after which x repeats, if it does.
pub(super) fn places_on(
    target: &Description,
    patches: &[&Description],
) -> Result<(Vec<Georeference>, Option<f64>)> {
    let all = [&[target], patches].concat();
    let turn = is_in_degrees(&all, common_crs(&all)?).then_some(360.0);
    let place_one = |patch: &&Description| {
        let is_bare = |map: &Description| map.georeference.is_none();
        if is_bare(target) && is_bare(patch) && target.window() == patch.window() {
            return Ok(Georeference::default());
        }
        let (frame, mut place) = (place_of(target)?, place_of(patch)?);
        let middle =
            |map: &Description, at: Georeference| at.to_world(f64::from(map.width) / 2.0, 0.0).0;
        let distance = middle(target, frame) - middle(patch, place);
        place.corner_x += turn.map_or(0.0, |turn| turn * (distance / turn).round());
        Ok(place)
    };
    Ok((patches.iter().map(place_one).collect::<Result<_>>()?, turn))
}

fn is_in_degrees(maps: &[&Description], crs: Option<&Crs>) -> bool {
    crs.map_or_else(
        || maps.iter().all(|map| map.is_in_degrees()),
        Crs::is_geographic,
    )
}

pub(in crate::terrain) fn place_of(map: &Description) -> Result<Georeference> {
    let message =
        "it has no georeference, so there is no telling where it lies among the other inputs";
    map.georeference
        .ok_or_else(|| Error::invalid_input(message).context(&map.name))
}

pub(in crate::terrain) fn common_crs<'a>(maps: &[&'a Description]) -> Result<Option<&'a Crs>> {
    // One that names a vertical system, if any does, so that the merge keeps that.
    let named = maps.iter().filter_map(|map| Some((map, map.crs.as_ref()?)));
    let Some((first, crs)) = named.min_by_key(|(_, crs)| !crs.has_vertical()) else {
        return Ok(None);
    };
    for map in maps {
        let other = match &map.crs {
            Some(own) if !own.is_horizontally_same_as(crs) => format!("is in {own}"),
            None if crs.is_geographic() && !map.fits_degrees() => {
                "names no system, and its coordinates are not degrees".into()
            }
            None if !crs.is_geographic() && map.is_in_degrees() => {
                "names no system, and its coordinates look like degrees".into()
            }
            _ => continue,
        };
        let refusal = Error::invalid_input(format!(
            "the coordinate systems differ: {} is in {crs}, but {} {other}",
            first.name, map.name
        ));
        return Err(match map.crs {
            Some(_) => refusal.settled_by(Setting::Crs, "reproject them into one"),
            None => refusal.settled_by(Setting::SourceCrs, "say which it is in"),
        });
    }
    Ok(Some(crs))
}

/// Moves maps by whole turns, if the widest gap between them is not where their longitudes wrap.
/// It does so only to halve the width, so that maps which are merely far apart keep their own.
fn join_across_antimeridian(maps: &[&Description], places: &mut [Georeference]) {
    let spans = Vec::from_iter(maps.iter().zip(&*places).map(|(map, place)| {
        let far = place.to_world(map.width.into(), 0.0).0;
        (place.corner_x.min(far), place.corner_x.max(far))
    }));
    let turn_to = |start: f64, west: f64| 360.0 * ((start - west) / 360.0).ceil();
    // By the middle, since the edge of a tile at 180 W lies half a sample beyond that.
    let shift = |start: f64, (west, east): (f64, f64)| turn_to(start, west.midpoint(east));
    let moved = |start: f64| {
        (spans.iter()).map(move |&span| (span.0 + shift(start, span), span.1 + shift(start, span)))
    };
    let width = |spans: &mut dyn Iterator<Item = (f64, f64)>| {
        let (west, east) = spans.fold((f64::MAX, f64::MIN), |all, span| {
            (all.0.min(span.0), all.1.max(span.1))
        });
        east - west
    };
    let mut around = Vec::from_iter(moved(-180.0));
    around.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut reached = around.iter().fold(f64::MIN, |east, span| east.max(span.1)) - 360.0;
    let (mut widest_gap, mut start) = (f64::MIN, -180.0);
    for (west, east) in around {
        if west - reached > widest_gap {
            (widest_gap, start) = (west - reached, west);
        }
        reached = reached.max(east);
    }
    if width(&mut moved(start)) <= width(&mut spans.iter().copied()) / 2.0 {
        for (place, &span) in places.iter_mut().zip(&spans) {
            place.corner_x += shift(start, span);
        }
    }
}

/// The corner, the step and the length of an axis that holds all `parts`, which are such axes, on
/// the grid of the first of the finest.
fn extent(parts: impl Iterator<Item = (f64, f64, u32)> + Clone) -> (f64, f64, i64) {
    let finest = (parts.clone()).reduce(|best, it| {
        if is_finer(it.1.abs(), best.1.abs()) {
            it
        } else {
            best
        }
    });
    let (corner, step, _) = finest.unwrap_or_default();
    let (mut start, mut end, mut first_corner) = (0, 0, corner);
    for (own_corner, own_step, len) in parts {
        let axis = Axis::new((corner, step), (own_corner, own_step), len);
        let span = axis.span();
        if span.start < start {
            start = span.start;
            // A map's own number has no rounding error of ours in it.
            first_corner = if axis.shift().is_some() {
                own_corner
            } else {
                corner + start as f64 * step
            };
        }
        end = end.max(span.end);
    }
    (first_corner, step, end.saturating_sub(start))
}

fn choose_sample_type(maps: &[&Description], merged: &mut Description) {
    let maps = || {
        maps.iter()
            .filter(|map| map.layers.contains(Layer::Elevation))
    };
    let Some(first) = maps().next() else { return };
    merged.sample_type = maps().fold(first.sample_type, |all, map| all.union(map.sample_type));
    let metres_up = merged.metres_up();
    let scaling = |map: &Description| {
        let factor = map.metres_up() / metres_up;
        (map.scale * factor, map.offset * factor)
    };
    let wanted = scaling(first);
    if maps().all(|map| scaling(map) == wanted) {
        (merged.scale, merged.offset) = wanted;
        merged.nodata = maps().find_map(|map| map.nodata);
    } else {
        let offset = maps().map(|map| scaling(map).1.abs()).fold(0.0, f64::max);
        merged.sample_type = merged.float_type_around(offset);
    }
}
