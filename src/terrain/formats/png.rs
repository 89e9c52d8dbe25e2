//! PNG files: grey ones whose values are heights, and colours that encode heights.

use std::{io, sync::Arc};

use png::{BitDepth, ColorType, DecodingError, Transformations};

use super::colours::{self, Colours, PngEncoding};
use super::context::EXPANSION_MAX;
use super::grid::{Grid, Layout};
use super::spool::Spool;
use super::{Context, Plan, corrupt, unsupported};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::stream::{ByteOrder, DataStream};

use crate::terrain::model::{Description, SampleType};

/// The most columns or rows, as in libpng. A few rows are held in memory.
pub(in crate::terrain) const SIDE_MAX: u32 = 1_000_000;

/// The first column and row of each pass of an interlaced picture, and the steps to the next.
const PASSES: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

type Reader = png::Reader<DataStream<'static>>;

/// What a pixel's channels are.
#[derive(Clone, Copy)]
enum Pixels {
    /// Of this many bytes.
    Grey(usize),
    /// With an alpha channel, whose 0 is a void. So that every value stays a height, they become floats.
    GreyAlpha(usize),
    Encoded(Colours),
}

pub(super) fn is_png(start: &[u8]) -> bool {
    start.starts_with(b"\x89PNG")
}

/// `None` for a mere picture that was not named outright.
pub(super) fn plan(context: &Context) -> Result<Option<Plan>> {
    let reader = reader(context, Transformations::IDENTITY)?;
    let info = reader.info();
    let is_coloured = !matches!(
        info.color_type,
        ColorType::Grayscale | ColorType::GrayscaleAlpha
    );
    let encoding = if is_coloured && info.bit_depth != BitDepth::Sixteen {
        Colours::of(context)?
    } else {
        None
    };
    let pixels = match pixels(info, encoding, context) {
        Err(error) => return super::skip_picture(context, error),
        Ok(Pixels::Grey(_) | Pixels::GreyAlpha(_))
            if is_coloured && colours::passes_over_grey(context) =>
        {
            return Ok(None);
        }
        Ok(pixels) => pixels,
    };
    context.band(1)?;
    let (width, height) = info.size();
    let packed_min = u64::from(height) * info.raw_row_length() as u64 / EXPANSION_MAX;
    if packed_min > context.len_max()? {
        return Err(corrupt(format!(
            "the file is too short for {width} x {height} pixels; \
             it may be cut short, or its header wrong"
        )));
    }
    let (format, sample_type) = match pixels {
        Pixels::Grey(1) => ("PNG", SampleType::U8),
        Pixels::Grey(_) => ("PNG", SampleType::U16),
        Pixels::GreyAlpha(_) => ("PNG", SampleType::F32),
        Pixels::Encoded(Colours::Named(PngEncoding::Terrarium)) => {
            ("Terrarium PNG", SampleType::F32)
        }
        Pixels::Encoded(Colours::Named(PngEncoding::TerrainRgb)) => {
            ("Terrain-RGB PNG", SampleType::F32)
        }
        Pixels::Encoded(_) => ("PNG", SampleType::F32),
    };
    let mut description = context.describe(format, (width, height), sample_type);
    if let (ColorType::Grayscale, Some(transparent)) = (info.color_type, &info.trns) {
        description.nodata = Some(big_endian(transparent).into());
    }
    description.georeference = context.world_file("pgw", &description)?;
    if description.georeference.is_some() {
        context.apply_prj(&mut description)?;
    }
    let mut plan = Plan::new(description, move |context, description| {
        decode(context, description, pixels, is_coloured)
    })?;
    plan.is_encoded = matches!(pixels, Pixels::Encoded(_));
    Ok(Some(plan))
}

fn reader(context: &Context, transformations: Transformations) -> Result<Reader> {
    let mut decoder = png::Decoder::new(context.stream()?);
    decoder.set_transformations(transformations);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let (width, height) = decoder.read_header_info().map_err(explained)?.size();
    if width.max(height) > SIDE_MAX {
        let message = format!("{width} x {height} pixels are more than {SIDE_MAX} a side");
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    decoder.read_info().map_err(explained)
}

fn pixels(info: &png::Info<'_>, encoding: Option<Colours>, context: &Context) -> Result<Pixels> {
    let (bits, len) = (info.bit_depth as usize, info.bit_depth as usize / 8);
    match info.color_type {
        ColorType::Grayscale if len == 0 => Err(unsupported(format!(
            "{bits}-bit grey is too coarse for heights"
        ))
        .with_remedy("save it with 16 bits")),
        ColorType::Grayscale => Ok(Pixels::Grey(len)),
        ColorType::GrayscaleAlpha => Ok(Pixels::GreyAlpha(len)),
        _ if info.bit_depth == BitDepth::Sixteen => {
            grey(context, 2)?.ok_or_else(colours::wide_colours)
        }
        _ => match encoding {
            Some(colours) => Ok(Pixels::Encoded(colours)),
            None => grey(context, 1)?.ok_or_else(colours::colour_picture),
        },
    }
}

/// The pixels of a picture in colours of `len` bytes, if each is a grey. It reads up to the first that is not.
fn grey(context: &Context, len: usize) -> Result<Option<Pixels>> {
    let mut reader = reader(context, Transformations::EXPAND)?;
    let (pixel_len, mut has_voids) = (reader.output_color_type().0.samples() * len, false);
    while let Some(row) = reader.next_row().map_err(explained)? {
        context.spooler.progress.check()?;
        for pixel in row.data().chunks_exact(pixel_len) {
            let channel = |at: usize| big_endian(&pixel[at * len..][..len]);
            let is_void = pixel_len == 4 * len && channel(3) == 0;
            if !is_void && !colours::is_grey([0, 1, 2].map(channel), len) {
                return Ok(None);
            }
            has_voids |= is_void;
        }
    }
    Ok(Some(if has_voids {
        Pixels::GreyAlpha(len)
    } else {
        Pixels::Grey(len)
    }))
}

fn decode(
    context: &Context,
    description: Description,
    pixels: Pixels,
    is_coloured: bool,
) -> Result<Grid> {
    // Optimisers turn tiles of few colours into palettes.
    let mut reader = reader(
        context,
        if is_coloured {
            Transformations::EXPAND
        } else {
            Transformations::IDENTITY
        },
    )?;
    let len = description.window().area() * description.sample_type.size() as u64;
    let mut spool = context.spooler().create(context.name(), len)?;
    let channels = reader.output_color_type().0.samples();
    let mut heights = Vec::new();
    while let Some(row) = reader.next_row().map_err(explained)? {
        let row = row.data();
        heights.clear();
        match pixels {
            Pixels::Grey(_) if channels == 1 => heights.extend_from_slice(row),
            Pixels::Grey(len) => heights.extend(
                row.chunks_exact(channels * len)
                    .flat_map(|pixel| &pixel[..len]),
            ),
            Pixels::GreyAlpha(len) => {
                heights.extend(row.chunks_exact(channels * len).flat_map(|pixel| {
                    let [grey, alpha] =
                        [&pixel[..len], &pixel[pixel.len() - len..]].map(big_endian);
                    if alpha == 0 { f32::NAN } else { grey as f32 }.to_be_bytes()
                }))
            }
            Pixels::Encoded(colours) => heights.extend(
                (row.chunks_exact(channels))
                    .flat_map(|pixel| colours.height_of_pixel(pixel).to_be_bytes()),
            ),
        }
        spool.append(&heights)?;
    }
    reader.finish().map_err(explained)?;
    if spool.len()? != len {
        return Err(corrupt("the PNG's first frame does not fill the picture"));
    }
    if reader.info().interlaced {
        let rows = context.spooler().create(context.name(), len)?;
        spool = interleaved(&spool, rows, &description)?;
    }
    let layout = Layout::rows(&description, ByteOrder::Big);
    Grid::new(description, Arc::new(spool), layout)
}

fn big_endian(bytes: &[u8]) -> u32 {
    (bytes.iter()).fold(0, |sum, &byte| sum << 8 | u32::from(byte))
}

/// Fills `rows` from the seven `passes`, which lie one after the other.
fn interleaved(passes: &Spool, mut rows: Spool, of: &Description) -> Result<Spool> {
    let (width, height, size) = (of.width as usize, of.height as usize, of.sample_type.size());
    let (mut row, mut part) = (vec![0; width * size], Vec::new());
    for y in 0..height {
        let mut pass_offset = 0;
        for [left, top, step_x, step_y] in PASSES {
            let part_len = width.saturating_sub(left).div_ceil(step_x) * size;
            if y % step_y == top {
                part.resize(part_len, 0);
                let offset = pass_offset + (y / step_y) as u64 * part_len as u64;
                passes.read_exact_at(&mut part, offset)?;
                let places = row.chunks_mut(size).skip(left).step_by(step_x);
                (places.zip(part.chunks(size))).for_each(|(to, from)| to.copy_from_slice(from));
            }
            pass_offset += height.saturating_sub(top).div_ceil(step_y) as u64 * part_len as u64;
        }
        rows.append(&row)?;
    }
    Ok(rows)
}

#[cold]
fn explained(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => {
            cause.into()
        }
        DecodingError::IoError(_) => corrupt("the PNG breaks off; the download may be cut short"),
        other => corrupt(format!("the PNG is damaged: {other}")),
    }
}
