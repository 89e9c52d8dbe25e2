//! ESRI and GRASS ASCII grids: a header of keys, then the samples as text, from the north-west.

use std::{ops::ControlFlow, sync::Arc};

use super::cells::{Cell, Cells};
use super::grid::{Grid, Layout};
use super::header::{Header, missing, number, uncoloured};
use super::{Context, Plan, corrupt, grouped};
use crate::error::Result;
use crate::stream::{ByteOrder, DataStream};
use crate::terrain::model::{Description, Georeference, SampleType};

#[rustfmt::skip]
const KEYS: [&str; 22] = [
    "ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "xllcentre", "yllcentre",
    "cellsize", "dx", "dy", "xdim", "ydim",
    "cols", "rows", "north", "south", "east", "west", "null", "type", "multiplier",
];

/// A void among parsed integers, as the header need not name a value for it.
const WHOLE_VOID: i32 = i32::MIN;

/// The header, and where the first cell lies.
fn header_of(context: &Context) -> (Header, Option<usize>) {
    Header::of_words(&uncoloured(&context.start_text()), &KEYS, |header, word| {
        word.starts_with(|c: char| c.is_ascii_digit())
            || Cell::parse(word.as_bytes()).is_some()
            || (!word.is_empty() && header.text("null").is_ok_and(|void| void == Some(word)))
    })
}

pub(super) fn is_ascii_grid(context: &Context) -> bool {
    let (header, cells) = header_of(context);
    let has_side = ["ncols", "nrows", "cols", "rows"].map(|key| header.has(key));
    // Other text has these keys too, such as the header of a `.bil`, but no cells.
    has_side.contains(&true)
        && ((header.len() >= 3 && cells.is_some()) || context.extension() == "asc")
}

pub(super) fn plan(context: &Context) -> Result<Plan> {
    context.band(1)?;
    let (header, offset) = header_of(context);
    let is_esri = header.has("ncols") || header.has("nrows");
    let (mut description, void_key) = match is_esri {
        true => (describe_esri(context, &header)?, "nodata"),
        false => (describe_grass(context, &header)?, "null"),
    };
    description.check()?;
    let void = header.text(void_key)?;
    description.nodata = void.and_then(number);
    let cells = Cells {
        offset: offset
            .ok_or_else(|| corrupt("no values follow the header; it may be cut short"))?,
        size: (description.width, description.height),
        void_word: void
            .filter(|_| description.nodata.is_none())
            .map(Into::into),
    };
    check_room(context, &description, cells.void_word.as_deref())?;
    let stated = header.parsed("type", "int, float or double", |name| match name {
        "int" | "cell" => Some(SampleType::I32),
        "float" | "fcell" => Some(SampleType::F32),
        "double" | "dcell" => Some(SampleType::F64),
        _ => None,
    });
    let stated = if is_esri { None } else { stated? };
    description.sample_type = match stated.or_else(|| void.and_then(type_by_nodata)) {
        Some(float) if float.is_float() => float,
        _ => type_by_cells(context, &cells)?,
    };
    context.apply_prj(&mut description)?;
    Plan::new(description, move |context, description| {
        parse(context, description, &cells)
    })
}

fn describe_esri(context: &Context, header: &Header) -> Result<Description> {
    let size = header.size(["ncols", "nrows"])?;
    let [Some(step_x), Some(step_y)] = header.esri_steps()? else {
        return Err(missing("cellsize, nor dx and dy"));
    };
    let mut description = context.describe("ESRI ASCII grid", size, SampleType::I32);
    description.georeference = Some(header.esri_place(size.1, [step_x, step_y])?);
    Ok(description)
}

fn describe_grass(context: &Context, header: &Header) -> Result<Description> {
    let size = header.size(["cols", "rows"])?;
    let edge = |key| (header.parsed(key, "a coordinate", coordinate)?).ok_or_else(|| missing(key));
    let (north, west) = (edge("north")?, edge("west")?);
    let step_x = (edge("east")? - west) / f64::from(size.0);
    let step_y = (edge("south")? - north) / f64::from(size.1);
    let mut description = context.describe("GRASS ASCII grid", size, SampleType::I32);
    description.georeference = Some(Georeference::new(west, north, step_x, step_y));
    description.scale = header.number("multiplier")?.unwrap_or(1.0);
    Ok(description)
}

/// A number, or degrees, minutes and seconds as in `45:30:15.5n`.
fn coordinate(text: &str) -> Option<f64> {
    let sign = if text.ends_with(['s', 'w']) {
        -1.0
    } else {
        1.0
    };
    let Some(angle) = text.strip_suffix(['n', 's', 'e', 'w']) else {
        return number(text);
    };
    let parts = angle.splitn(3, ':').zip([1.0, 60.0, 3600.0]);
    let degrees: Option<f64> = parts.map(|(part, per)| Some(number(part)? / per)).sum();
    Some(sign * degrees?)
}

/// Refuses a size that the file is too short for, and a void that is a misspelt number.
fn check_room(context: &Context, description: &Description, void_word: Option<&str>) -> Result<()> {
    let has_digit = |word: &&str| word.contains(|c: char| c.is_ascii_digit());
    if let Some(word) = void_word.filter(has_digit)
        && Cell::parse(word.as_bytes()).is_none()
    {
        let message = format!("the header's nodata value is {word:?}, not a number");
        return Err(corrupt(message));
    }
    let (len, (width, height)) = (context.len_max()?, (description.width, description.height));
    if 2 * description.window().area() > len {
        return Err(corrupt(format!(
            "{width} x {height} values do not fit in the file's {} bytes; \
             it may be cut short, or its header wrong",
            grouped(len)
        )));
    }
    Ok(())
}

/// The floating-point type that GDAL chooses by the nodata value alone, if any.
fn type_by_nodata(text: &str) -> Option<SampleType> {
    if text.eq_ignore_ascii_case("null") {
        return Some(SampleType::F32);
    }
    let value = number(text)?;
    let singles = f64::from(f32::MIN_POSITIVE)..=f64::from(f32::MAX);
    if !text.contains(['.', ',']) && f64::from(value as i32) == value {
        None
    } else if !value.is_finite() || singles.contains(&value.abs()) {
        Some(SampleType::F32)
    } else {
        Some(SampleType::F64)
    }
}

/// Reads up to the first cell that is no 32-bit integer, which may be to the end.
fn type_by_cells(context: &Context, cells: &Cells) -> Result<SampleType> {
    let mut found = SampleType::I32;
    cells.each(context, |cell| {
        found = match cell {
            Cell::Real(_) => SampleType::F32,
            Cell::Whole(value) if f64::from(value as i32) != value => SampleType::F64,
            _ => return Ok(ControlFlow::Continue(())),
        };
        Ok(ControlFlow::Break(()))
    })?;
    Ok(found)
}

fn parse(context: &Context, description: Description, cells: &Cells) -> Result<Grid> {
    let sample_type = description.sample_type;
    let len = description.window().area() * sample_type.size() as u64;
    let mut spool = context.spooler().create(context.name(), len)?;
    let nodata = description.nodata.unwrap_or(f64::NAN);
    let mut bytes = Vec::new();
    cells.each(context, |cell| {
        let value = match cell {
            Cell::Whole(value) | Cell::Real(value) => value,
            Cell::Void => f64::NAN,
        };
        let value = if value == nodata { f64::NAN } else { value };
        match sample_type {
            SampleType::F32 => bytes.extend((value as f32).to_ne_bytes()),
            SampleType::F64 => bytes.extend(value.to_ne_bytes()),
            _ if value.is_nan() => bytes.extend(WHOLE_VOID.to_ne_bytes()),
            _ => bytes.extend((value as i32).to_ne_bytes()),
        }
        if bytes.len() >= DataStream::DEFAULT_BUFFER_LEN {
            spool.append(&bytes)?;
            bytes.clear();
        }
        Ok(ControlFlow::Continue(()))
    })?;
    spool.append(&bytes)?;
    let mut layout = Layout::rows(&description, ByteOrder::NATIVE);
    if !sample_type.is_float() {
        layout.void = Some(WHOLE_VOID.into());
    }
    Grid::new(description, Arc::new(spool), layout)
}
