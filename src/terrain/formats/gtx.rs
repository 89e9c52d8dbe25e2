//! NOAA's `.gtx`, in which geoids come: a big-endian header, then rows of floats from the south.

use super::grid::{Layout, Lines};
use super::{Context, Plan, corrupt};
use crate::error::Result;
use crate::stream::{ByteOrder, DataStream};
use crate::terrain::model::{Crs, Georeference, SampleType, Unit};

const HEADER_LEN: usize = 40;
const VOID: f64 = -88.8888;

/// The plan for a `.gtx`, or `None` if it was only seen among other files.
pub(super) fn plan(context: &Context) -> Result<Option<Plan>> {
    if context.passes_over(Some(
        "a .gtx holds the offsets between two datums, and no terrain",
    )) {
        return Ok(None);
    }
    context.band(1)?;
    let header = context
        .start()
        .get(..HEADER_LEN)
        .ok_or_else(|| corrupt("the .gtx header is cut short"))?;
    let (mut fields, mut angles, mut counts) =
        (DataStream::from_bytes(header), [0.0_f64; 4], [0_u32; 2]);
    fields.set_byte_order(ByteOrder::Big);
    fields.read_values(&mut angles)?;
    fields.read_values(&mut counts)?;
    let ([south, west, step_y, step_x], [rows, columns]) = (angles, counts);
    let north = south + (f64::from(rows) - 1.0) * step_y;
    if !(step_x > 0.0 && step_y > 0.0 && south >= -91.0 && north <= 91.0 && west.abs() <= 361.0) {
        return Err(corrupt("the .gtx header places the grid nowhere on Earth"));
    }
    let mut description = context.describe("NOAA .gtx", (columns, rows), SampleType::F32);
    description.check()?;
    // The first files of this format had doubles, which only their length tells.
    let len_with = |sample_len: u64| HEADER_LEN as u64 + sample_len * description.window().area();
    if context.len(|len| len == len_with(4) || len == len_with(8))? == len_with(8) {
        description.sample_type = SampleType::F64;
    }
    description.georeference = Some(Georeference::from_centre(west, north, step_x, -step_y));
    description.crs = Some(Crs::from_epsg(4326));
    (description.nodata, description.unit) = (Some(VOID), Some(Unit::METRE));
    let layout = Layout {
        offset: HEADER_LEN as u64,
        lines: Lines::RisingRows,
        ..Layout::rows(&description, ByteOrder::Big)
    };
    layout.plan(context, description).map(Some)
}
