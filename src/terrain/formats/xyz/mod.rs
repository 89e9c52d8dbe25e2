//! Gridded XYZ and CSV: a line for the centre of each cell, in any order.
//!
//! Only the points tell the grid's size and place, so the text is read twice: a [`Survey`] finds
//! the grid, and [`placing`] then puts each height in its cell.

mod axis;
mod dialect;
mod fields;
mod names;
mod numbers;
mod placing;
mod points;
mod survey;

use std::sync::Arc;

use super::grid::{Grid, Layout};
use super::{Context, Plan, corrupt, has_elevation_name, unsupported};
use crate::error::{Error, Result};
use crate::stream::ByteOrder;
use crate::terrain::model::{Description, SampleType};
use dialect::{Dialect, Table};
use survey::{Lattice, Survey};

/// A void among whole heights. A file that has this height is read as floats.
const WHOLE_VOID: i16 = i16::MIN;

/// Why a text was not read, which decides whether one that was not named outright is skipped.
enum Fault {
    /// It may be any other table.
    NoGrid(Error),
    /// It looks like a grid, so to skip it may leave a hole.
    Doubtful(Error),
    /// A line among the points of a grid is bad.
    Damaged(Error),
    /// The cause is not in the text.
    Failed(Error),
}

impl Fault {
    #[cold]
    fn no_grid(message: impl Into<String>) -> Self {
        Self::NoGrid(unsupported(message))
    }

    #[cold]
    fn scattered(cause: &str) -> Self {
        let error = unsupported(format!("the points are no regular grid: {cause}"));
        Self::NoGrid(error.with_remedy("make a grid of scattered points first, as gdal_grid does"))
    }

    #[cold]
    fn bad_line(number: u64, cause: &str) -> Self {
        Self::NoGrid(corrupt(format!("line {number}: {cause}")))
    }

    fn into_error(self) -> Error {
        let (Self::NoGrid(it) | Self::Doubtful(it) | Self::Damaged(it) | Self::Failed(it)) = self;
        it
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Whether the file starts as a table of numbers, or is text whose name says that it should be one.
pub(super) fn is_xyz(context: &Context) -> bool {
    let text = context.start_text();
    let is_binary = |c: char| c < ' ' && !matches!(c, '\t'..='\r' | '\x1A' | '\x1B');
    if text.is_empty() || text.contains(is_binary) || text.starts_with("ENVI") {
        return false;
    }
    let extension = context.extension();
    if extension == "xyz" || (extension == "csv" && context.is_named) {
        // Samples may have no control character, but are then seldom ASCII.
        return 2 * text.bytes().filter(u8::is_ascii).count() > text.len();
    }
    let lines = Vec::from_iter(text.split(['\n', '\r']));
    Table::among(&lines).is_some_and(|table| {
        // An ASCII grid that has lost its header is a table too, but no business of this reader.
        table.fills(&lines)
            && (!has_elevation_name(context.file_name()) || Dialect::of(&lines).is_ok())
    })
}

pub(super) fn plan(context: &Context) -> Result<Option<Plan>> {
    let is_called_xyz = context.extension() == "xyz";
    let is_needed = context.is_named || (!is_called_xyz && has_elevation_name(context.file_name()));
    let (dialect, survey, lattice) = match examine(context, is_needed || is_called_xyz) {
        Ok(found) => found,
        Err(fault) if is_needed => return Err(fault.into_error()),
        Err(Fault::Failed(error)) => return Err(error),
        Err(Fault::Damaged(error)) if is_called_xyz => return Err(error),
        Err(Fault::NoGrid(_)) if !is_called_xyz => return Ok(None),
        Err(fault) => {
            log::warn!("{}: skipped: {}", context.name(), fault.into_error());
            return Ok(None);
        }
    };
    context.band(1)?;
    let mut description = context.describe("XYZ grid", lattice.size(), survey.sample_type());
    description.georeference = Some(lattice.georeference());
    (description.unit, description.direction) = (dialect.columns.unit, dialect.columns.direction);
    context.apply_prj(&mut description)?;
    let mut plan = Plan::new(description, move |context, description| {
        parse(context, description, &dialect, &lattice)
    })?;
    plan.is_bottom_up = survey.starts_in_the_south();
    Ok(Some(plan))
}

/// Finds the grid. Unless the file `is_meant` for heights, it must leave no doubt that it has them.
fn examine(context: &Context, is_meant: bool) -> Result<(Dialect, Survey, Lattice), Fault> {
    let dialect = points::dialect_of(context)?;
    let mut survey = Survey::default();
    match points::each(context, &dialect, |point| survey.add(point)) {
        Err(Fault::NoGrid(error)) if survey.has_begun_a_grid() => {
            return Err(Fault::Damaged(error));
        }
        result => result?,
    }
    let lattice = survey.lattice()?;
    if !is_meant && survey.is_one_line() {
        return Err(Fault::no_grid("its points lie on one line"));
    }
    // What only placing can show must be known now, while the file can still be skipped.
    if lattice.is_sparse() || !(context.is_named || survey.is_in_order()) {
        placing::each_band(context, &dialect, &lattice, |_| Ok(()))?;
    }
    if !is_meant && dialect.columns.is_guess {
        let error = unsupported("it is a grid, but its header names no column of heights");
        return Err(Fault::Doubtful(
            error.with_remedy("name the file outright to read it"),
        ));
    }
    Ok((dialect, survey, lattice))
}

fn parse(
    context: &Context,
    description: Description,
    dialect: &Dialect,
    lattice: &Lattice,
) -> Result<Grid> {
    let is_whole = description.sample_type == SampleType::I16;
    let len = description.window().area() * description.sample_type.size() as u64;
    let mut spool = context.spooler().create(context.name(), len)?;
    let whole = |&height: &f32| {
        if height.is_nan() {
            WHOLE_VOID
        } else {
            height as i16
        }
    };
    placing::each_band(context, dialect, lattice, |heights| match is_whole {
        true => spool.append(bytemuck::cast_slice(&Vec::from_iter(
            heights.iter().map(whole),
        ))),
        false => spool.append(bytemuck::cast_slice(heights)),
    })
    .map_err(Fault::into_error)?;
    let layout = Layout {
        void: is_whole.then_some(WHOLE_VOID.into()),
        ..Layout::rows(&description, ByteOrder::NATIVE)
    };
    Grid::new(description, Arc::new(spool), layout)
}
