//! Keeps a description's unit, direction and datum in step with the labels that files carry them in: the
//! metadata and the vertical coordinate system.

use super::{Crs, Description, Direction, Unit};
use crate::error::{Error, Setting};

/// GDAL's item for the unit of a band.
pub(in crate::terrain) const UNIT_KEY: &str = "UNITTYPE";
/// These two are for what no vertical system of EPSG can say.
const DIRECTION_KEY: &str = "POSITIVE";
const DATUM_KEY: &str = "VERTICAL_DATUM";

/// What the number of a height means, as far as that is stated.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::terrain) struct Vertical {
    pub unit: Option<Unit>,
    pub direction: Option<Direction>,
    pub datum: Option<String>,
}

/// Whether the vertical `datum` is an ellipsoid. Those that heights are measured from lie within metres of each other.
pub(in crate::terrain) fn is_ellipsoid(datum: &str) -> bool {
    datum.to_ascii_lowercase().contains("ellipsoid")
}

impl Vertical {
    pub fn unit_or_metre(&self) -> Unit {
        self.unit.unwrap_or(Unit::METRE)
    }

    pub fn direction_or_up(&self) -> Direction {
        self.direction.unwrap_or(Direction::Up)
    }

    pub fn is_ellipsoidal(&self) -> bool {
        self.datum.as_deref().is_some_and(is_ellipsoid)
    }

    pub fn metres_up(&self) -> f64 {
        self.unit_or_metre().metres()
            * if self.direction_or_up() == Direction::Up {
                1.0
            } else {
                -1.0
            }
    }

    /// The direction and the unit in words, such as `depths in feet`.
    pub fn counting(&self) -> String {
        let kind = if self.direction_or_up() == Direction::Up {
            "heights"
        } else {
            "depths"
        };
        format!("{kind} in {}", self.unit_or_metre().plural())
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            unit: self.unit.or(other.unit),
            direction: self.direction.or(other.direction),
            datum: self.datum.or(other.datum),
        }
    }

    /// Whether it says nothing that `truth` does not.
    fn is_part_of(&self, truth: &Self) -> bool {
        self.unit
            .is_none_or(|unit| truth.unit.is_some_and(|it| it.is_about(unit)))
            && self
                .direction
                .is_none_or(|direction| direction == truth.direction_or_up())
            && (self.datum.is_none() || self.datum == truth.datum)
    }
}

impl Description {
    /// The factor that turns one of the map's heights into metres upwards: 0.3048 for heights in feet, and -1
    /// for depths in metres.
    pub fn metres_up(&self) -> f64 {
        self.vertical().metres_up()
    }

    /// The unit, direction and datum of the heights: from the description's own fields, or else from its
    /// labels.
    pub(in crate::terrain) fn vertical(&self) -> Vertical {
        let own = Vertical {
            unit: self.unit,
            direction: self.direction,
            datum: self.vertical_datum.clone(),
        };
        own.or(self.labels())
    }

    /// Sets the fields, and removes or corrects the labels that say otherwise.
    pub(in crate::terrain) fn set_vertical(&mut self, truth: Vertical) {
        let Vertical {
            unit,
            direction,
            datum,
        } = self.in_metadata();
        let items = [
            (
                UNIT_KEY,
                Vertical {
                    unit,
                    ..Vertical::default()
                },
            ),
            (
                DIRECTION_KEY,
                Vertical {
                    direction,
                    ..Vertical::default()
                },
            ),
            (
                DATUM_KEY,
                Vertical {
                    datum,
                    ..Vertical::default()
                },
            ),
        ];
        for (key, _) in items.iter().filter(|(_, said)| !said.is_part_of(&truth)) {
            self.metadata.remove(*key);
        }
        if !self.in_system().is_part_of(&truth) {
            self.crs = self.crs.as_ref().map(|crs| crs.with_heights(&truth));
        }
        self.set_fields(truth);
    }

    fn set_fields(&mut self, truth: Vertical) {
        Vertical {
            unit: self.unit,
            direction: self.direction,
            datum: self.vertical_datum,
        } = truth;
    }

    /// Fills in the fields of a map that was just read.
    pub(in crate::terrain) fn read_labels(&mut self) {
        self.set_fields(self.vertical());
    }

    /// Warns if its band and its coordinate system name two units.
    pub(in crate::terrain) fn warn_of_two_units(&self) {
        if let (Some(unit), Some(other)) = (self.unit, self.in_system().unit)
            && !unit.is_about(other)
        {
            let doubt = format!(
                "its band's unit, the {unit}, counts, though its coordinate system has the {other}"
            );
            Error::invalid_input(doubt)
                .settled_by(Setting::SourceUnit, "if that is wrong, give the unit")
                .context(&self.name)
                .warn();
        }
    }

    /// The same description with labels that say all that its fields do, for a file.
    pub(in crate::terrain) fn labelled(&self) -> Self {
        let (mut map, truth) = (self.clone(), self.vertical());
        if map.labels() != truth {
            map.set_vertical(truth.clone());
        }
        let said = map.labels();
        // Programs that read no vertical system still read the band's unit.
        let is_unit_said = |&unit: &Unit| {
            said.unit == Some(unit) && (unit == Unit::METRE || self.in_metadata().unit.is_some())
        };
        let missing = [
            (
                UNIT_KEY,
                truth
                    .unit
                    .filter(|unit| !is_unit_said(unit))
                    .map(|unit| unit.to_string()),
            ),
            (
                DIRECTION_KEY,
                (truth.direction_or_up() != said.direction_or_up())
                    .then(|| truth.direction_or_up().to_string()),
            ),
            (DATUM_KEY, truth.datum.filter(|_| said.datum.is_none())),
        ];
        map.metadata.extend(
            missing
                .into_iter()
                .filter_map(|(key, value)| Some((key.to_owned(), value?))),
        );
        map
    }

    /// The band's unit counts before the system's, as in GDAL, unless it is only a vaguer name for that.
    fn labels(&self) -> Vertical {
        let (mut band, system) = (self.in_metadata(), self.in_system());
        band.unit = band
            .unit
            .filter(|&unit| unit != Unit::FOOT || system.unit.is_none_or(|it| !it.is_about(unit)));
        band.or(system)
    }

    fn in_metadata(&self) -> Vertical {
        let item = |key| self.metadata.get(key);
        Vertical {
            unit: item(UNIT_KEY).and_then(|unit| unit.parse().ok()),
            direction: item(DIRECTION_KEY).and_then(|text| {
                [Direction::Up, Direction::Down]
                    .into_iter()
                    .find(|it| text.eq_ignore_ascii_case(&it.to_string()))
            }),
            datum: item(DATUM_KEY).cloned(),
        }
    }

    fn in_system(&self) -> Vertical {
        self.crs.as_ref().map(Crs::heights).unwrap_or_default()
    }
}
