//! A variable seen as a grid: which of its dimensions are x and y, and which are bands.

use std::collections::BTreeMap;

use super::plane::{Cut, Plane, Samples, side};
use super::variable::{Dimension, Variable, find};
use crate::error::{Result, corrupt};
use crate::terrain::formats::{Context, unsupported};
use crate::terrain::model::Window;

/// What the coordinates along a dimension are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Longitude,
    Latitude,
    X,
    Y,
}

impl Role {
    /// The role of `variable`, told by its attributes, or else by its name.
    pub fn of(variable: &Variable) -> Option<Self> {
        let named = |attribute| Self::named(variable.text(attribute)?);
        let sure = named("units").or_else(|| named("standard_name"));
        // GMT calls longitudes x, and says what they are only in their long name.
        let hints = [
            Self::named(&variable.name),
            named("long_name"),
            named("axis"),
        ];
        let mut hints = hints.into_iter().flatten();
        let in_degrees = hints.clone().find(|role| role.is_in_degrees());
        sure.or(in_degrees).or_else(|| hints.next())
    }

    fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase().replace("degrees", "degree");
        Some(match name.as_str() {
            "lon" | "longitude" | "degree_east" | "degree_e" | "degreee" => Self::Longitude,
            "lat" | "latitude" | "degree_north" | "degree_n" | "degreen" => Self::Latitude,
            "x" | "easting" | "projection_x_coordinate" | "grid_longitude" => Self::X,
            "y" | "northing" | "projection_y_coordinate" | "grid_latitude" => Self::Y,
            _ => return None,
        })
    }

    pub fn is_in_degrees(self) -> bool {
        matches!(self, Self::Longitude | Self::Latitude)
    }

    fn is_x(self) -> bool {
        matches!(self, Self::Longitude | Self::X)
    }
}

/// The dimension that is x or y.
#[derive(Clone, Copy)]
pub(super) struct Axis<'a> {
    /// The index among the dimensions of the variable.
    pub index: usize,
    pub coordinates: Option<&'a Variable>,
    pub role: Option<Role>,
}

#[derive(Clone, Copy)]
pub(super) enum Shape<'a> {
    Axes {
        x: Axis<'a>,
        y: Axis<'a>,
    },
    /// The layout of GMT 3 and of GEBCO's 1-D files: all rows in one dimension, from the north.
    Folded {
        width: u32,
        height: u32,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub variable: &'a Variable,
    pub shape: Shape<'a>,
}

impl<'a> Field<'a> {
    /// The field of a `variable` that has two dimensions or more. `lists` are the variables that have one.
    pub fn new(variable: &'a Variable, lists: &Lists<'a>) -> Self {
        let axes = Vec::from_iter(variable.dimensions.iter().enumerate().map(|(index, it)| {
            let coordinates = lists.coordinates(it);
            let role = coordinates.map_or_else(|| Role::named(&it.name), Role::of);
            Axis {
                index,
                coordinates,
                role,
            }
        }));
        let last = |is_x| (axes.iter().copied()).rfind(|it| it.role.map(Role::is_x) == Some(is_x));
        let last_but =
            |taken: Axis| axes[axes.len() - 1 - usize::from(taken.index + 1 == axes.len())];
        let (x, y) = match (last(true), last(false)) {
            (Some(x), Some(y)) => (x, y),
            (Some(x), None) => (x, last_but(x)),
            (None, Some(y)) => (last_but(y), y),
            (None, None) => (axes[axes.len() - 1], axes[axes.len() - 2]),
        };
        let shape = Shape::Axes { x, y };
        Self { variable, shape }
    }

    /// The grid of a file in the layout of GMT 3, if this is one.
    pub fn folded(context: &Context, variables: &'a [Variable]) -> Result<Option<Self>> {
        let variable = find(variables, "z").filter(|z| z.dimensions.len() == 1);
        let (Some(variable), Some(_)) = (variable, find(variables, "x_range")) else {
            return Ok(None);
        };
        let [width, height] = pair(context, variables, "dimension")?.map(|side| side as u32);
        let len = variable.dimensions[0].len;
        if u64::from(width) * u64::from(height) != len {
            let message = format!("its {len} samples do not fill a grid of {width} x {height}");
            return Err(corrupt(message));
        }
        let shape = Shape::Folded { width, height };
        Ok(Some(Self { variable, shape }))
    }

    /// The columns and the rows of the map.
    pub fn size(&self) -> Result<(u32, u32)> {
        let side = |axis: Axis| side(self.variable.dimensions[axis.index].len);
        match self.shape {
            Shape::Axes { x, y } => Ok((side(x)?, side(y)?)),
            Shape::Folded { width, height } => Ok((width, height)),
        }
    }

    /// The dimensions that are neither x nor y, with their places, from the last.
    fn others(&self) -> impl Iterator<Item = (usize, &Dimension)> {
        let all = self.variable.dimensions.iter().enumerate().rev();
        all.filter(
            |&(at, _)| matches!(self.shape, Shape::Axes { x, y } if at != x.index && at != y.index),
        )
    }

    /// The number of bands, of which the last dimension counts fastest.
    pub fn bands(&self) -> u32 {
        let count = (self.others()).fold(1, |count: u64, (_, it)| count.saturating_mul(it.len));
        u32::try_from(count).unwrap_or(u32::MAX)
    }

    /// The samples of `band`, which is counted from 0 and one of its [`bands`](Self::bands).
    pub fn plane(&self, band: u32) -> Result<Plane> {
        let (width, height) = self.size()?;
        let Shape::Axes { x, y } = self.shape else {
            return Plane::new(self.variable, Cut::Folded, (width, height));
        };
        let (mut origin, mut rest) = (vec![0; self.variable.dimensions.len()], u64::from(band));
        for (at, dimension) in self.others() {
            (origin[at], rest) = (rest % dimension.len, rest / dimension.len);
        }
        let cut = Cut::Across {
            rows: x.index.min(y.index),
            columns: x.index.max(y.index),
            origin,
        };
        let size = if y.index < x.index {
            (width, height)
        } else {
            (height, width)
        };
        Plane::new(self.variable, cut, size)
    }
}

/// The variables that may be coordinates, by the name of their dimension.
pub(super) struct Lists<'a>(BTreeMap<&'a str, &'a Variable>);

impl<'a> Lists<'a> {
    /// CF gives coordinates the name of their dimension, but `lat(y)` is met with too.
    pub fn of(variables: &'a [Variable]) -> Self {
        let lists =
            (variables.iter()).filter(|it| it.dimensions.len() == 1 && it.sample_type.is_some());
        let by_role = lists.clone().filter(|it| Role::of(it).is_some());
        let by_name = lists.filter(|it| it.name == it.dimensions[0].name);
        Self(
            (by_role
                .chain(by_name)
                .map(|it| (&*it.dimensions[0].name, it)))
            .collect(),
        )
    }

    fn coordinates(&self, of: &Dimension) -> Option<&'a Variable> {
        self.0
            .get(&*of.name)
            .copied()
            .filter(|_| !of.name.is_empty())
    }
}

/// The two numbers of the variable `name`, as GMT 3 states its ranges and sizes.
pub(super) fn pair(context: &Context, variables: &[Variable], name: &str) -> Result<[f64; 2]> {
    let lacking = || {
        unsupported(format!(
            "it is laid out as by GMT 3, but lacks two numbers for {name}"
        ))
    };
    let variable =
        find(variables, name).filter(|it| matches!(it.dimensions[..], [Dimension { len: 2, .. }]));
    let samples = Samples::of_list(context, variable.ok_or_else(lacking)?)?;
    let both = samples.read(Window::new(0, 0, 2, 1))?;
    (both.get(0, 0).zip(both.get(1, 0)).map(<[f64; 2]>::from)).ok_or_else(lacking)
}
