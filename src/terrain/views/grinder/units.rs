//! The unit, direction and datum of a merge, and what a user is told when its inputs differ in them.

use crate::error::{Error, Setting};
use crate::terrain::model::vertical::{UNIT_KEY, Vertical};
use crate::terrain::model::{Crs, Description, Direction, Unit};

/// What `maps` have in common, or else heights in metres.
pub(super) fn common(maps: &[&Description]) -> Vertical {
    let all = Vec::from_iter(maps.iter().map(|map| map.vertical()));
    let unit = all.iter().find_map(|it| it.unit);
    let direction = all.iter().find_map(|it| it.direction);
    let datum = all.iter().find_map(|it| it.datum.as_deref());
    let is_only_datum = |datum: &&str| !all.iter().any(|it| differs(it, datum));
    Vertical {
        unit: unit.map(|unit| {
            if all.iter().all(|it| it.unit_or_metre().is_about(unit)) {
                unit
            } else {
                Unit::METRE
            }
        }),
        direction: direction.map(|own| {
            if all.iter().all(|it| it.direction_or_up() == own) {
                own
            } else {
                Direction::Up
            }
        }),
        datum: datum.filter(is_only_datum).map(str::to_owned),
    }
}

/// Says which of `maps` are converted for `target`, and warns of those that may not fit the others.
pub(in crate::terrain) fn report(maps: &[&Description], target: &Description) {
    let (all, wanted) = (
        Vec::from_iter(maps.iter().map(|&map| (map, map.vertical()))),
        target.vertical(),
    );
    let those = |is_meant: &dyn Fn(&Description, &Vertical) -> bool| {
        let mut meant = all.iter().filter(|(map, own)| is_meant(map, own));
        let (first, own) = meant.next()?;
        Some((and_more(&first.name, meant.count()), own))
    };
    let mut converted = Vec::from_iter(
        all.iter()
            .map(|(_, own)| own.metres_up())
            .filter(|&up| up != wanted.metres_up()),
    );
    converted.sort_by(f64::total_cmp);
    converted.dedup();
    for (names, own) in converted
        .into_iter()
        .filter_map(|up| those(&|_, own| own.metres_up() == up))
    {
        log::info!(
            "{names}: converted from {} to {}",
            own.counting(),
            wanted.counting()
        );
    }

    let is_all_metres = all
        .iter()
        .map(|it| &it.1)
        .chain([&wanted])
        .all(|it| it.unit_or_metre() == Unit::METRE);
    let is_any_stated = wanted.unit.is_some() || all.iter().any(|it| it.1.unit.is_some());
    // Where places are in feet, heights mostly are too.
    let is_in_feet = |map: &Description| {
        let unit = map
            .crs
            .as_ref()
            .and_then(Crs::metres_per_unit)
            .and_then(Unit::from_metres);
        unit.is_some_and(|unit| unit.is_about(Unit::FOOT))
    };
    let is_doubtful = |map: &Description, own: &Vertical| {
        own.unit.is_none()
            && is_any_stated
            && (!is_all_metres || map.metadata.contains_key(UNIT_KEY) || is_in_feet(map))
    };
    if let Some((names, _)) = those(&is_doubtful) {
        Error::invalid_input("it states no known unit of height, and is taken for metres")
            .settled_by(Setting::SourceUnit, "give its unit")
            .context(names)
            .warn();
    }

    if let Some((anchor, datum)) = all
        .iter()
        .find_map(|(map, own)| Some((map, own.datum.as_deref()?)))
        && let Some((names, own)) = those(&|_, own| differs(own, datum))
    {
        let own = own.datum.as_deref().unwrap_or("not stated");
        let doubt = format!(
            "its vertical datum is {own}, but that of {} is {datum}, so there may be a step between them",
            anchor.name
        );
        Error::invalid_input(doubt)
            .settled_by(Setting::Geoid, "shift one onto the other's datum")
            .context(names)
            .warn();
    }
}

/// Whether the datum of `own` differs from `datum`. A file that names no datum means sea level, which is up
/// to 100 m from the ellipsoid.
fn differs(own: &Vertical, datum: &str) -> bool {
    own.datum.as_deref().map_or(
        crate::terrain::model::vertical::is_ellipsoid(datum),
        |own| !own.eq_ignore_ascii_case(datum),
    )
}

/// `first`, and how many `more` there are of its kind.
pub(in crate::terrain) fn and_more(first: &str, more: usize) -> String {
    match more {
        0 => first.to_owned(),
        more => format!("{first} (and {more} more like it)"),
    }
}
