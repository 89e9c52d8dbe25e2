//! The system of a new grid, and where the inputs and the wanted area lie in it.

use std::sync::Arc;

use super::outline::Outline;
use super::{Area, Regrid, System};
use super::{gather::gathered, source::Source};
use crate::error::{Error, Result, Setting};
use crate::terrain::model::crs::Projector;
use crate::terrain::model::{Bounds, Crs, Description, Heightmap, Transformer};
use crate::terrain::views::grinder::grid::{self, is_finer};

pub(in crate::terrain) struct Frame {
    pub crs: Option<Crs>,
    pub(super) sources: Vec<Source>,
    /// The bounds of all the inputs together.
    pub(super) data: Bounds,
    /// The area that was asked for, if any.
    pub(super) wanted: Option<Outline>,
}

impl Frame {
    pub(super) fn new(settings: &Regrid, maps: &[Arc<dyn Heightmap>]) -> Result<Self> {
        let runs = gathered(maps, settings.feather > 0)?;
        let all = Vec::from_iter(runs.iter().map(|run| run.description()));
        let crs = system(settings, &all)?;
        let wanted = settings
            .area
            .map(|area| area.in_system(crs.as_ref(), all[0]))
            .transpose()?;
        let focus = wanted
            .map(|it| it.outer)
            .or(settings.like.as_ref().map(Description::bounds))
            .map(Bounds::middle);
        let source = |run: &Arc<dyn Heightmap>| {
            Source::new(
                Arc::clone(run),
                crs.as_ref(),
                near(run.description(), crs.as_ref().zip(focus)),
            )
        };
        let sources = runs.iter().map(source).collect::<Result<Vec<_>>>()?;
        let (first, turn) = (sources[0].outline.outer, sources[0].turn);
        let mut data = sources
            .iter()
            .map(|it| it.outline.outer.nearest_to(first.middle().0, turn))
            .fold(first, Bounds::hull);
        if let Some(turn) = turn.filter(|&turn| sources.len() > 1 && data.size().0 > turn) {
            let widest = sources
                .iter()
                .map(|it| it.outline.outer)
                .max_by(|a, b| a.size().0.total_cmp(&b.size().0));
            data.west = widest.unwrap_or(first).middle().0 - turn / 2.0;
            data.east = data.west + turn;
        }
        let frame = Self {
            crs,
            sources,
            data,
            wanted,
        };
        frame.check_unit_of_bounds(settings, all[0])?;
        Ok(frame)
    }

    /// A local system has its origin amid the data, so bounds in degrees would pass for a few metres of ground there.
    fn check_unit_of_bounds(&self, settings: &Regrid, first: &Description) -> Result<()> {
        /// Bounds of fewer samples than this are hardly meant.
        const SAMPLES_MIN: f64 = 16.0;
        let (Some(Area::Own(bounds)), System::Local | System::Metres) =
            (settings.area, &settings.system)
        else {
            return Ok(());
        };
        let (width, height) = bounds.size();
        let swapped = Area::Own(bounds).swapped().bounds();
        let is_over_data = [bounds, swapped]
            .iter()
            .any(|it| it.intersection(first.bounds()).is_some());
        if first.is_in_degrees() && is_over_data && width.max(height) < SAMPLES_MIN * self.step() {
            let message =
                format!("the bounds {bounds} look like degrees, but the output is in metres");
            return Err(Error::invalid_input(message).settled_by(
                Setting::BoundsLonLat,
                "give them as longitudes and latitudes",
            ));
        }
        Ok(())
    }

    /// The source whose steps the grid has by default. One that needs no transformation is taken if it is about as fine.
    pub(super) fn finest(&self) -> &Source {
        let area = |it: &Source| {
            it.steps.0 * it.steps.1 * if it.transformer.is_none() { 0.9 } else { 1.0 }
        };
        self.sources.iter().fold(&self.sources[0], |best, it| {
            if is_finer(area(it), area(best)) {
                it
            } else {
                best
            }
        })
    }

    /// The side of a square sample that is as fine as the finest input.
    pub fn step(&self) -> f64 {
        (self.finest().steps.0 * self.finest().steps.1).sqrt()
    }

    /// The largest rectangle of the wanted area that the inputs fill, as far as their outlines tell.
    pub fn filled_area(&self) -> Result<Bounds> {
        let largest = self
            .sources
            .iter()
            .map(|it| it.outline)
            .find(|it| it.outer.area() > 0.9 * self.data.area());
        let data = largest.map_or(self.data, |it| it.inner);
        let Some(wanted) = self.wanted else {
            return Ok(data);
        };
        let near = |area: Bounds| {
            area.nearest_to(wanted.inner.middle().0, self.sources[0].turn)
                .intersection(wanted.inner)
        };
        near(data)
            .or(near(self.data))
            .ok_or_else(|| self.missed(wanted.outer))
    }

    /// The refusal of a grid with these `bounds`.
    pub(super) fn missed(&self, bounds: Bounds) -> Error {
        let system = self
            .crs
            .as_ref()
            .map(|crs| format!(" in {crs}"))
            .unwrap_or_default();
        Error::invalid_input(format!(
            "the bounds {bounds} miss the data, which lies within {}{system}",
            self.data
        ))
    }
}

/// The place of `map` that is nearest to the `focus` of the work.
fn near(map: &Description, focus: Option<(&Crs, (f64, f64))>) -> Option<(f64, f64)> {
    let ((crs, focus), own, area) = (focus?, map.crs.as_ref()?, map.bounds());
    let (x, y) = Transformer::if_needed(crs, own, focus)
        .ok()??
        .forward(focus)?;
    Some((
        x.clamp(area.west, area.east),
        y.clamp(area.south, area.north),
    ))
}

fn system(settings: &Regrid, maps: &[&Description]) -> Result<Option<Crs>> {
    if maps.len() > 1 {
        maps.iter()
            .try_for_each(|map| grid::place_of(map).map(drop))?;
    }
    let own = || Ok(grid::common_crs(maps)?.cloned());
    let wanted = settings
        .like
        .as_ref()
        .and_then(|like| like.crs.clone())
        .map_or(settings.system.clone(), System::Given);
    let needs_names = match &wanted {
        System::Chosen(crs) => return Ok(Some(crs.clone())),
        System::Own => false,
        System::Metres => !own().is_ok_and(|own| {
            !maps[0].is_in_degrees() && is_in_true_metres(own.as_ref(), maps[0].bounds())
        }),
        System::Given(_) | System::Local => true,
    };
    if !needs_names {
        return own();
    }
    let named = maps
        .iter()
        .map(|map| Ok((named_system(map)?, map.bounds())))
        .collect::<Result<Vec<_>>>()?;
    if let System::Given(crs) = wanted {
        return Ok(Some(crs));
    }
    let (first, area) = named[0];
    let cannot = || {
        Error::invalid_input(format!(
            "{first} has no place for the middle of {}",
            maps[0].name
        ))
    };
    let middle = match settings.area {
        Some(Area::LonLat(bounds)) => Some(bounds.middle()),
        _ => {
            let (projector, mut all) = (Projector::of(first)?, area);
            for &(crs, own) in &named[1..] {
                let transformer = Transformer::if_needed(crs, first, own.middle())?;
                let moved = Outline::of(own, transformer.as_ref());
                all = moved.map_or(all, |it| {
                    all.hull(it.outer.nearest_to(area.middle().0, projector.turn()))
                });
            }
            projector.unproject(all.middle().0, all.middle().1)
        }
    };
    let (longitude, latitude) = middle.ok_or_else(cannot)?;
    first
        .local(longitude, latitude)
        .map(Some)
        .ok_or_else(cannot)
}

/// The system of a map that has to be transformed.
pub(in crate::terrain) fn named_system(map: &Description) -> Result<&Crs> {
    let refusal = match (&map.crs, map.georeference) {
        (Some(crs), Some(_)) => return Ok(crs),
        (_, None) => {
            Error::invalid_input("it has no georeference, so there is no telling where it lies")
        }
        (None, _) => Error::invalid_input("it names no coordinate system")
            .settled_by(Setting::SourceCrs, "say which it is in"),
    };
    Err(refusal.context(&map.name))
}

/// Whether a unit of `crs` is a metre on the ground in the middle of `area`, both ways and to half a per cent.
pub(in crate::terrain) fn is_in_true_metres(crs: Option<&Crs>, area: Bounds) -> bool {
    let Some(projector) = crs.and_then(|crs| Projector::of(crs).ok()) else {
        return crs.is_none_or(|crs| crs.metres_per_unit() == Some(1.0));
    };
    let (x, y) = area.middle();
    let is_metre = |to| {
        projector
            .distance((x, y), to)
            .is_some_and(|metres| (metres - 1.0).abs() < 0.005)
    };
    is_metre((x + 1.0, y)) && is_metre((x, y + 1.0))
}

impl Area {
    /// Its outline in `crs`, which is that of `map` if it is `None`.
    fn in_system(self, crs: Option<&Crs>, map: &Description) -> Result<Outline> {
        let is_in_degrees = crs.map_or_else(|| map.is_in_degrees(), Crs::is_geographic);
        let (area, transformer) = match self {
            Self::Own(bounds) if is_in_degrees => (Self::LonLat(bounds).ordered()?, None),
            Self::Own(bounds) if bounds.is_ordered() => (bounds, None),
            Self::Own(bounds) => return Err(super::area::reversed(bounds)),
            Self::LonLat(_)
                if crs.is_none() && map.georeference.is_some() && map.fits_degrees() =>
            {
                (self.ordered()?, None)
            }
            Self::LonLat(_) => {
                let (crs, area) = (crs.map_or_else(|| named_system(map), Ok)?, self.ordered()?);
                (
                    area,
                    Transformer::if_needed(&crs.lonlat(), crs, area.middle())?,
                )
            }
        };
        let nowhere = || {
            Error::invalid_input(format!(
                "the bounds {area} have no place in the output's system"
            ))
        };
        Outline::of(area, transformer.as_ref()).ok_or_else(nowhere)
    }
}
