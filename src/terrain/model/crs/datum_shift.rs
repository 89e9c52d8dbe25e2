//! The choice of a shift from one datum to another.
//!
//! One operation serves a whole map, so that no step runs through it. Those that need a grid of corrections are
//! passed over, since none comes with the library.

use std::{cmp::Reverse, fmt};

use proj_core::{
    AreaOfInterest, Coord, CoordinateOperation, CoordinateOperationMetadata, CrsDef, DatumToWgs84,
    Ellipsoid, GeographicCrsDef, HelmertParams, OperationDomain, OperationMethod, SelectionOptions,
    Transform,
};

use super::definition::Datum;
use super::{Projector, registry};

/// How positions are taken from one datum to another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DatumOperation {
    /// The operation's name in the EPSG registry, such as `OSGB36 to WGS 84 (6)`, or else what it does.
    pub name: String,
    /// The error of its positions in metres, if the registry states that.
    pub accuracy: Option<f64>,
    /// Whether nothing is known for these datums at this place. Positions may then be off by hundreds of metres.
    pub is_guess: bool,
}

impl fmt::Display for DatumOperation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.accuracy {
            _ if self.is_guess => write!(
                f,
                "{}, so positions may be off by hundreds of metres",
                self.name
            ),
            Some(0.0) => f.write_str(&self.name),
            Some(metres) => write!(f, "{}, accurate to {metres} m", self.name),
            None => write!(f, "{}, of unknown accuracy", self.name),
        }
    }
}

pub(super) struct DatumShift {
    /// The forward and the backward transform of each step. Both work in degrees.
    steps: Vec<(Transform, Transform)>,
    pub operation: DatumOperation,
}

impl DatumShift {
    /// The best shift between the two datums for a `place`, which is in degrees.
    pub fn between(from: &Projector, to: &Projector, place: (f64, f64)) -> Self {
        if from.definition.has_datum_of(&to.definition) {
            return Self::none("no datum shift", false);
        }
        let through_wgs_84 = |fits| {
            Some(
                Self::to_wgs_84(from, place, fits)?
                    .then(Self::to_wgs_84(to, place, fits)?.reversed()),
            )
        };
        let direct = |fits| Self::registered(code_of(from)?, code_of(to)?, place, fits);
        let found = [Fit::Here, Fit::Elsewhere]
            .into_iter()
            .find_map(|fits| direct(fits).or_else(|| through_wgs_84(fits)));
        found.unwrap_or_else(|| {
            Self::none(
                "no shift between the two datums is known, and none is made",
                true,
            )
        })
    }

    fn none(name: &str, is_guess: bool) -> Self {
        let operation = DatumOperation {
            name: name.to_owned(),
            accuracy: (!is_guess).then_some(0.0),
            is_guess,
        };
        Self {
            steps: Vec::new(),
            operation,
        }
    }

    fn to_wgs_84(plane: &Projector, place: (f64, f64), fits: Fit) -> Option<Self> {
        match (code_of(plane), plane.definition.shift) {
            (Some(registry::WGS_84), _) => Some(Self::none("", false)),
            (Some(code), _) => Self::registered(code, registry::WGS_84, place, fits),
            (None, shift) => Self::stated(plane.ellipsoid, shift?),
        }
    }

    fn registered(
        from: u32,
        to: u32,
        (longitude, latitude): (f64, f64),
        fits: Fit,
    ) -> Option<Self> {
        // Asked one way only, so that the way back has the same operation.
        if (to == registry::WGS_84, to) < (from == registry::WGS_84, from) {
            return Self::registered(to, from, (longitude, latitude), fits).map(Self::reversed);
        }
        let (from, to, place) = (
            registry::system(from)?,
            registry::system(to)?,
            Coord::new(longitude, latitude),
        );
        let options =
            SelectionOptions::new().with_area_of_interest(AreaOfInterest::geographic_point(place));
        let mut ranked =
            proj_core::operation_candidates_between_with_selection_options(&from, &to, &options)
                .ok()?;
        let is_here = |it: &CoordinateOperationMetadata| {
            it.area_of_use
                .as_ref()
                .is_some_and(|area| area.contains_point(place))
        };
        // A shift for another place is better than none only if it is for one nearby.
        let gap = |it: &CoordinateOperationMetadata| {
            it.area_of_use.as_ref().map_or(0, |area| {
                let across = [area.west, area.east]
                    .map(|edge| 180.0 - ((edge - longitude).abs() - 180.0).abs());
                let is_between = area.contains_point(Coord::new(longitude, area.south));
                let across = if is_between {
                    0.0
                } else {
                    across[0].min(across[1])
                };
                across
                    .max((area.south - latitude).max(latitude - area.north))
                    .ceil() as u32
            })
        };
        ranked.retain(|it| {
            !it.uses_grids && !it.deprecated && (fits == Fit::Elsewhere || is_here(it))
        });
        ranked.sort_by_key(gap);
        // Where a grid has superseded all shifts for an area, as in Switzerland, the newest had superseded the others.
        let is_superseded = |it: &CoordinateOperationMetadata| {
            it.id
                .and_then(proj_core::lookup_operation)
                .is_some_and(|it| it.superseded)
        };
        for series in ranked.chunk_by_mut(|a, b| {
            a.area_of_use == b.area_of_use && is_superseded(a) && is_superseded(b)
        }) {
            series.sort_by_key(|it| Reverse(it.id.map(|id| id.0)));
        }
        ranked.into_iter().find_map(|chosen| {
            let options = SelectionOptions::new().with_operation(chosen.id?);
            let forward =
                Transform::from_crs_defs_with_selection_options(&from, &to, options).ok()?;
            let is_guess = !is_here(&chosen);
            let name = if is_guess {
                format!("{}, which is meant for another area", chosen.name)
            } else {
                chosen.name
            };
            Self::of(
                forward,
                DatumOperation {
                    name,
                    accuracy: chosen.accuracy.map(|it| it.meters),
                    is_guess,
                },
            )
        })
    }

    fn stated(ellipsoid: Ellipsoid, [dx, dy, dz, rx, ry, rz, ds]: [f64; 7]) -> Option<Self> {
        let shift = DatumToWgs84::Helmert(HelmertParams::new(dx, dy, dz, rx, ry, rz, ds).ok()?);
        let datum = proj_core::Datum::new(ellipsoid, shift.clone()).ok()?;
        let name = "the shift to WGS 84 that the system's own text states".to_owned();
        let options = SelectionOptions::new().with_coordinate_operation(CoordinateOperation {
            id: None,
            name: name.clone(),
            source_crs_epsg: None,
            target_crs_epsg: Some(registry::WGS_84),
            source_datum_epsg: None,
            target_datum_epsg: None,
            accuracy: None,
            areas_of_use: Default::default(),
            deprecated: false,
            preferred: true,
            approximate: false,
            superseded: false,
            domain: OperationDomain::HorizontalOnly,
            method: OperationMethod::DatumShift {
                source_to_wgs84: shift,
                target_to_wgs84: DatumToWgs84::Identity,
            },
        });
        let (from, to) = (
            CrsDef::Geographic(GeographicCrsDef::new(0, datum, "")),
            registry::system(registry::WGS_84)?,
        );
        let forward = Transform::from_crs_defs_with_selection_options(&from, &to, options).ok()?;
        Self::of(
            forward,
            DatumOperation {
                name,
                accuracy: None,
                is_guess: false,
            },
        )
    }

    fn of(forward: Transform, operation: DatumOperation) -> Option<Self> {
        let backward = forward.inverse().ok()?;
        Some(Self {
            steps: vec![(forward, backward)],
            operation,
        })
    }

    fn reversed(self) -> Self {
        let steps = self
            .steps
            .into_iter()
            .rev()
            .map(|(forward, backward)| (backward, forward));
        Self {
            steps: steps.collect(),
            ..self
        }
    }

    fn then(mut self, next: Self) -> Self {
        if self.steps.is_empty() || next.steps.is_empty() {
            return if self.steps.is_empty() { next } else { self };
        }
        let (own, other) = (&mut self.operation, next.operation);
        own.name += &format!(", then {}", other.name);
        own.accuracy = own
            .accuracy
            .zip(other.accuracy)
            .map(|(a, b)| ((a + b) * 1e3).round() / 1e3);
        own.is_guess |= other.is_guess;
        self.steps.extend(next.steps);
        self
    }

    pub fn forward(&self, place: (f64, f64)) -> Option<(f64, f64)> {
        self.steps
            .iter()
            .try_fold(place, |place, step| step.0.convert(place).ok())
    }

    pub fn backward(&self, place: (f64, f64)) -> Option<(f64, f64)> {
        self.steps
            .iter()
            .rev()
            .try_fold(place, |place, step| step.1.convert(place).ok())
    }
}

/// Where an operation's area of use may lie.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Here,
    Elsewhere,
}

/// The EPSG code that stands for the datum of `plane`, or `None` if the system's own text decides the shift.
fn code_of(plane: &Projector) -> Option<u32> {
    match (&plane.definition.datum, plane.definition.shift) {
        (Some(Datum::Code(code)), shift) if shift.is_none() || *code == registry::WGS_84 => {
            Some(*code)
        }
        _ => None,
    }
}
