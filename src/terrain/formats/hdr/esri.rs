//! ESRI's header for `.bil` and `.flt` files. Where it is silent, the defaults are GDAL's.

use super::{Bands, Interleave};
use crate::error::Result;
use crate::stream::ByteOrder;
use crate::terrain::formats::{Context, corrupt, grid::Layout, header::Header, unsupported};
use crate::terrain::model::{Description, Georeference, SampleType};

#[rustfmt::skip]
const KEYS: [&str; 24] = [
    "ncols", "nrows", "nbands", "nbits", "pixeltype", "byteorder", "layout", "skipbytes",
    "bandrowbytes", "totalrowbytes", "bandgapbytes", "cellsize", "xdim", "ydim", "dx", "dy",
    "ulxmap", "ulymap", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "xllcentre", "yllcentre",
];

#[derive(Clone, Copy)]
enum Family {
    Unsigned,
    Signed,
    Float,
}

/// The map, its layout, and the length of the file that the header is for.
pub(super) fn describe(context: &Context, text: &str) -> Result<(Description, Layout, u64)> {
    let (header, _) = Header::of_words(text, &KEYS, |_, _| false);
    if header.len() == 0 {
        return Err(corrupt("it is neither an ESRI nor an ENVI header"));
    }
    let size = header.size(["ncols", "nrows"])?;
    let extension = context.extension();
    let bands = Bands::of(context, &header, ["nbands", "layout"], &extension)?;
    let mut description = context.describe("ESRI .hdr raster", size, SampleType::U8);
    description.check()?;
    description.nodata = header.number("nodata")?;
    description.sample_type = sample_type(context, &header, &description, &bands)?;

    let steps = header.esri_steps()?;
    let has_corner = KEYS[16..].iter().any(|key| header.has(key));
    description.georeference = match has_corner {
        true => Some(header.esri_place(size.1, steps.map(|step| step.unwrap_or(1.0)))?),
        false => context.world_file("blw", &description)?.or_else(|| {
            let [step_x, step_y] = steps.map(|step| step.unwrap_or(1.0));
            (steps != [None; 2]).then(|| Georeference::from_centre(0.5, 0.5, step_x, -step_y))
        }),
    };

    let order = header.parsed("byteorder", "I, M, LSBFIRST or MSBFIRST", |name| match name
        .bytes()
        .next()?
    {
        b'i' | b'l' => Some(ByteOrder::Little),
        b'm' | b'b' => Some(ByteOrder::Big),
        _ => None,
    })?;
    let offset = header.count("skipbytes")?.unwrap_or(0);
    let mut layout = bands.layout(&description, order.unwrap_or(ByteOrder::Big), offset);
    add_gaps(&mut layout, &header, &description, &bands)?;
    let len = bands.file_len(&description, &layout, offset);
    Ok((description, layout, len))
}

fn sample_type(
    context: &Context,
    header: &Header,
    description: &Description,
    bands: &Bands,
) -> Result<SampleType> {
    let mut family =
        header.parsed(
            "pixeltype",
            "SIGNEDINT, UNSIGNEDINT or FLOAT",
            |name| match name.bytes().next()? {
                b'u' => Some(Family::Unsigned),
                b's' => Some(Family::Signed),
                b'f' => Some(Family::Float),
                _ => None,
            },
        )?;
    let is_flt = matches!(context.extension().as_str(), "flt" | "r32");
    let bits = match header.count("nbits")? {
        Some(bits) => bits,
        None if is_flt || matches!(family, Some(Family::Float)) => 32,
        None => {
            let count = description.window().area().saturating_mul(bands.count);
            let fits = |len| [1, 2, 4].contains(&(len / count)) && len % count == 0;
            let skipped = header.count("skipbytes")?.unwrap_or(0);
            let len = context.len(|len| fits(len.saturating_sub(skipped)))?;
            let len = Some(len.saturating_sub(skipped)).filter(|&len| fits(len));
            let message = "the header has no nbits, and the file's length fits none of 8, 16 and 32; \
                           it may be cut short";
            let size = len.ok_or_else(|| corrupt(message))? / count;
            family = family.or((size == 4).then_some(Family::Float));
            8 * size
        }
    };
    let family = family.unwrap_or(match description.nodata {
        _ if is_flt => Family::Float,
        Some(..0.0) => Family::Signed,
        _ => Family::Unsigned,
    });
    Ok(match (family, bits) {
        (Family::Unsigned, 8) => SampleType::U8,
        (Family::Signed, 8) => SampleType::I8,
        (Family::Unsigned, 16) => SampleType::U16,
        (Family::Signed, 16) => SampleType::I16,
        (Family::Unsigned, 32) => SampleType::U32,
        (Family::Signed, 32) => SampleType::I32,
        (Family::Float, 32) => SampleType::F32,
        (Family::Float, 64) => SampleType::F64,
        (Family::Float, _) => return Err(unsupported(format!("{bits}-bit floats are not read"))),
        _ => return Err(unsupported(format!("{bits}-bit integers are not read"))),
    })
}

/// Takes in the padding after rows and bands. Lengths below the samples' own are ignored, as
/// programs write wrong ones.
fn add_gaps(layout: &mut Layout, header: &Header, of: &Description, bands: &Bands) -> Result<()> {
    let row_len = u64::from(of.width) * of.sample_type.size() as u64;
    let gap = match bands.interleave {
        Interleave::Pixel => 0,
        Interleave::Line => (header.count("bandrowbytes")?.unwrap_or(0)).saturating_sub(row_len),
        Interleave::Band => header.count("bandgapbytes")?.unwrap_or(0),
    };
    layout.offset = (layout.offset).saturating_add(gap.saturating_mul(bands.chosen));
    if matches!(bands.interleave, Interleave::Line) {
        layout.line_stride = (layout.line_stride).saturating_add(gap.saturating_mul(bands.count));
    }
    if !matches!(bands.interleave, Interleave::Band) {
        layout.line_stride = (layout.line_stride).max(header.count("totalrowbytes")?.unwrap_or(0));
    }
    Ok(())
}
