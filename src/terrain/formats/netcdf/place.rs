//! Where a grid lies, from its coordinates, and which way up it is stored.

use super::field::{Axis, Field, Role, Shape, pair};
use super::map::Orientation;
use super::plane::Samples;
use super::variable::Variable;
use super::{crs, meaning};
use crate::error::{Error, Result, corrupt};
use crate::terrain::formats::{Context, unsupported, upright};
use crate::terrain::model::{Crs, Description, Georeference, SampleType, Unit, Window};

/// The share of a step by which a coordinate may be off, since writers round them to few digits.
const SLACK: f64 = 0.1;

/// So many coordinates are checked at a time.
const PIECE_LEN: u32 = 1 << 16;

/// Evenly spaced coordinates: those of the first and the last sample's centre.
#[derive(Clone, Copy)]
struct Span {
    first: f64,
    last: f64,
    count: u32,
}

impl Span {
    /// For samples that fill the range from `first` to `last`, which GMT calls pixel registration.
    fn within(first: f64, last: f64, count: u32) -> Self {
        let half = (last - first) / f64::from(count) / 2.0;
        let (first, last) = (first + half, last - half);
        Self { first, last, count }
    }

    fn step(self) -> f64 {
        (self.last - self.first) / f64::from(self.count - 1)
    }

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        let (first, last) = (change(self.first), change(self.last));
        Self {
            first,
            last,
            ..self
        }
    }
}

/// Sets the georeference of a `description` that has its size and its coordinate system.
pub(super) fn apply(
    context: &Context,
    field: &Field,
    variables: &[Variable],
    description: &mut Description,
) -> Result<Orientation> {
    let mut orientation = Orientation {
        is_transposed: false,
        is_bottom_up: false,
    };
    let Shape::Axes { x, y } = field.shape else {
        description.georeference = from_ranges(context, field, variables, description)?;
        return Ok(orientation);
    };
    let crs = description.crs.as_ref();
    let columns = span(context, x, description.width, crs)?;
    let rows = span(context, y, description.height, crs)?;
    orientation.is_transposed = x.index < y.index;
    description.georeference = match columns.zip(rows) {
        Some((columns, rows)) => Some(north_up(columns, rows)),
        None => from_transform(field, variables, description)?,
    };
    // GDAL writes the south first, and takes a file without any place to be written so.
    let is_nowhere = description.georeference.is_none();
    orientation.is_bottom_up = rows.map_or(is_nowhere, |rows| rows.first < rows.last);
    if is_nowhere {
        check_not_curved(field, variables)?;
    }
    Ok(orientation)
}

fn north_up(columns: Span, rows: Span) -> Georeference {
    let north = rows.first.max(rows.last);
    Georeference::from_centre(columns.first, north, columns.step(), -rows.step().abs())
}

/// The coordinates of `axis`, in the unit of `crs`, if there are enough to tell a step.
fn span(context: &Context, axis: Axis, count: u32, crs: Option<&Crs>) -> Result<Option<Span>> {
    let Some(variable) = axis.coordinates.filter(|_| count > 1) else {
        return Ok(None);
    };
    let (name, len) = (&variable.name, variable.dimensions[0].len);
    if len != u64::from(count) {
        return Err(corrupt(format!(
            "{name} has {len} coordinates for {count} samples"
        )));
    }
    let (scale, offset) = meaning::scale_and_offset(variable);
    let span = even_span(context, variable, count)?.map(|at| at * scale + offset);
    let is_single = variable.sample_type == Some(SampleType::F32);
    let span = if is_single { unrounded(span) } else { span };
    let span = sharpened(span, variable.numbers("actual_range"));
    if axis.role == Some(Role::Longitude) && span.first.min(span.last) > 180.0 {
        return Ok(Some(span.map(|at| at - 360.0)));
    }
    // Polar grids often count kilometres in a system of metres.
    let own = variable.text("units").and_then(meaning::length);
    let metres = crs
        .filter(|crs| !crs.is_geographic())
        .and_then(Crs::metres_per_unit);
    let units = own.zip(metres.and_then(Unit::from_metres));
    let differing = units.filter(|(own, other)| !own.is_about(*other));
    let factor = differing.map_or(1.0, |(own, other)| own.metres() / other.metres());
    Ok(Some(span.map(|at| at * factor)))
}

/// The span of the `count` numbers of `variable`, unless one of them lies off its place in that.
fn even_span(context: &Context, variable: &Variable, count: u32) -> Result<Span> {
    let samples = Samples::of_list(context, variable)?;
    let at = |index: u32| -> Result<f64> {
        let one = samples.read(Window::new(index.into(), 0, 1, 1))?;
        one.get(0, 0).ok_or_else(|| uneven(variable))
    };
    let (first, last) = (at(0)?, at(count - 1)?);
    let span = Span { first, last, count };
    let step = span.step();
    let rounding = match variable.sample_type {
        Some(SampleType::F32) => f64::from(f32::EPSILON) * first.abs().max(last.abs()),
        _ => 0.0,
    };
    let slack = SLACK * step.abs() + rounding;
    for piece in Window::new(0, 0, count, 1).pieces(PIECE_LEN, 1) {
        let is_even = |(index, at): (i64, Option<f64>)| {
            at.is_some_and(|at| (at - first - index as f64 * step).abs() <= slack)
        };
        if step == 0.0
            || !piece
                .columns()
                .zip(samples.read(piece)?.values())
                .all(is_even)
        {
            return Err(uneven(variable));
        }
    }
    Ok(span)
}

/// If `span` is the `float32` rounding of a span with steps such as 1/240, returns that exact span. Without
/// this, the tiles of one grid would differ in their steps.
fn unrounded(span: Span) -> Span {
    let halves = 2.0 * span.step().abs().recip().round();
    let exact = span.map(|at| (at * halves).round() / halves);
    let steps = ((exact.last - exact.first).abs() * halves).round() / 2.0;
    let is_same = exact.first as f32 == span.first as f32 && exact.last as f32 == span.last as f32;
    if is_same && steps == f64::from(span.count - 1) {
        exact
    } else {
        span
    }
}

/// Refines `span` by its `range`, which GMT states with all digits, for either the centres or the edges.
/// Programs that cut a grid leave the range as it was, so a range that fits neither is ignored.
fn sharpened(span: Span, range: &[f64]) -> Span {
    let &[a, b] = range else {
        return span;
    };
    let (first, last) = if (b - a) * span.step() > 0.0 {
        (a, b)
    } else {
        (b, a)
    };
    let fits = |other: &Span| {
        let slack = 2.0 * SLACK * span.step().abs();
        (other.first - span.first).abs() <= slack && (other.last - span.last).abs() <= slack
    };
    let both = [
        Span {
            first,
            last,
            ..span
        },
        Span::within(first, last, span.count),
    ];
    both.into_iter().find(fits).unwrap_or(span)
}

/// The place that GDAL notes in a grid mapping, which is all there is for a single row or column.
fn from_transform(
    field: &Field,
    variables: &[Variable],
    of: &Description,
) -> Result<Option<Georeference>> {
    let transform = || {
        let text = crs::mapping(field, variables)?.text("GeoTransform")?;
        let numbers: Option<Vec<f64>> = text.split_whitespace().map(|it| it.parse().ok()).collect();
        <[f64; 6]>::try_from(numbers?).ok()
    };
    transform().map(|it| upright(of, it)).transpose()
}

/// The place of a grid in the layout of GMT 3.
fn from_ranges(
    context: &Context,
    field: &Field,
    variables: &[Variable],
    of: &Description,
) -> Result<Option<Georeference>> {
    let [west, east] = pair(context, variables, "x_range")?;
    let [south, north] = pair(context, variables, "y_range")?;
    let (width, height) = (f64::from(of.width), f64::from(of.height));
    let is_of_edges = match field.variable.number("node_offset") {
        Some(offset) => offset != 0.0,
        None => (east - west) / pair(context, variables, "spacing")?[0] > width - 0.5,
    };
    let (x, y) = (east - west, south - north);
    Ok(match is_of_edges {
        true => Some(Georeference::new(west, north, x / width, y / height)),
        false => (width.min(height) > 1.0)
            .then(|| Georeference::from_centre(west, north, x / (width - 1.0), y / (height - 1.0))),
    })
}

/// Fails if each sample of `field` has a longitude and a latitude of its own.
fn check_not_curved(field: &Field, variables: &[Variable]) -> Result<()> {
    let is_curved = |it: &&Variable| {
        let is_shared = |dimension| field.variable.dimensions.contains(dimension);
        it.dimensions.len() > 1 && it.dimensions.iter().all(is_shared) && Role::of(it).is_some()
    };
    (variables.iter().find(is_curved)).map_or(Ok(()), |it| Err(uneven(it)))
}

#[cold]
fn uneven(variable: &Variable) -> Error {
    let name = &variable.name;
    unsupported(format!(
        "its coordinates in {name} are not evenly spaced along one dimension"
    ))
    .with_remedy("resample it to a regular grid first")
}
