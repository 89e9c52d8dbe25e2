//! Applies the user's coordinate system and unit to files that were opened together. Each goes to the files
//! that state none, and overrides the files' own only if all of them state one.

use std::sync::Arc;

use crate::terrain::model::{Crs, Description, Heightmap, Unit};
use crate::terrain::views::{Adjusted, grinder::units::and_more};

pub(super) fn assign_crs(maps: &mut [Arc<dyn Heightmap>], crs: &Crs) {
    let overrides = maps.iter().all(|map| map.description().crs.is_some());
    let differs = |map: &&Description| {
        map.crs
            .as_ref()
            .is_some_and(|own| !own.is_horizontally_same_as(crs))
    };
    let mut others = maps.iter().map(|map| map.description()).filter(differs);
    if let Some(Description {
        name,
        crs: Some(own),
        ..
    }) = others.next()
    {
        let names = and_more(name, others.count());
        match overrides {
            true => log::info!("{names}: it is taken to be in {crs}, though it names {own}"),
            false => log::info!("{names}: it stays in {own}, which it names"),
        }
    }
    for map in maps
        .iter_mut()
        .filter(|map| overrides || map.description().crs.is_none())
    {
        *map = Arc::new(Adjusted::new(Arc::clone(map)).with_crs(crs));
    }
}

pub(super) fn assign_unit(maps: &mut [Arc<dyn Heightmap>], unit: Unit) {
    let overrides = maps.iter().all(|map| map.description().unit.is_some());
    let is_kept = |map: &Arc<dyn Heightmap>| {
        map.description()
            .unit
            .is_some_and(|own| own == unit || !overrides)
    };
    let mut others = maps
        .iter()
        .map(|map| map.description())
        .filter(|map| map.unit.is_some_and(|own| own != unit));
    if let Some(first) = others.next() {
        let (names, own) = (
            and_more(&first.name, others.count()),
            first.unit.unwrap_or(unit),
        );
        match overrides {
            true => log::info!(
                "{names}: its unit is taken to be the {unit}, though it states the {own}"
            ),
            false => log::info!("{names}: its unit stays the {own}, which it states"),
        }
    }
    for map in maps.iter_mut().filter(|map| !is_kept(map)) {
        *map = Arc::new(Adjusted::new(Arc::clone(map)).with_unit(unit));
    }
}
