//! Raw samples that a `.hdr` file describes, in ESRI's words or in ENVI's.

mod envi;
mod esri;

use super::context::extension_of;
use super::grid::Layout;
use super::header::{Header, uncoloured};
use super::{Context, Plan, corrupt, raw};
use crate::error::{Error, Result};
use crate::stream::ByteOrder;
use crate::terrain::model::Description;

/// What the samples beside a header are called. Its other namesakes are statistics and pictures.
const DATA_EXTENSIONS: [&str; 13] = [
    "bil", "flt", "bip", "bsq", "dem", "img", "dat", "raw", "bin", "envi", "", "r16", "r32",
];

/// The `.hdr` that describes this file, if it has one.
pub(super) fn header_for(context: &Context) -> Result<Option<Context>> {
    let extension = context.extension();
    if !extension.is_empty()
        && let Some(header) = context.beside(&format!("{}.hdr", context.file_name()))?
    {
        return Ok(Some(header));
    }
    if !context.is_named && !DATA_EXTENSIONS.contains(&extension.as_str()) {
        return Ok(None);
    }
    let header = context.sidecar("hdr")?;
    // A file that can do without a header may have been converted from the one that it describes.
    if header.is_some() && raw::types_by_name(context).is_some() {
        for other in DATA_EXTENSIONS.iter().take_while(|it| !it.is_empty()) {
            if context.sidecar(other)?.is_some() {
                return Ok(None);
            }
        }
    }
    Ok(header)
}

/// Fails if the file's name says that it cannot do without a header.
pub(super) fn check_needs_no_header(context: &Context) -> Result<()> {
    if !DATA_EXTENSIONS[..4].contains(&context.extension().as_str()) {
        return Ok(());
    }
    let message = format!("its header {}.hdr is missing", context.stem());
    Err(Error::invalid_input(message).with_remedy("put it beside the file"))
}

/// The file that this `.hdr` describes.
pub(in crate::terrain) fn data_for(header: &Context) -> Result<Context> {
    let stem = header.stem();
    let names = DATA_EXTENSIONS.map(|extension| match extension {
        "" => stem.to_owned(),
        _ => format!("{stem}.{extension}"),
    });
    for ending in ["", ".gz"] {
        for name in &names {
            // The data of `a.hdr.hdr` is not `a.hdr`.
            let data = header.neighbour(&format!("{name}{ending}"))?;
            if let Some(data) = data.filter(|_| extension_of(name) != "hdr") {
                return Ok(data);
            }
        }
    }
    Err(header.named(Error::invalid_input(format!(
        "this is only a header, and no {stem}.bil, .flt, .dat or the like lies beside it"
    ))))
}

pub(super) fn plan(context: &Context, header: &Context) -> Result<Plan> {
    let text = uncoloured(&header.text()?);
    let described = match envi::is_envi(&text) {
        true => envi::describe(context, &text),
        false => esri::describe(context, &text),
    };
    let (mut description, layout) = described.map_err(|error| error.context(header.file_name()))?;
    if description.crs.is_none() {
        context.apply_prj(&mut description)?;
    }
    layout.plan(context, description)
}

/// How several bands share a file.
#[derive(Clone, Copy)]
enum Interleave {
    Pixel,
    Line,
    Band,
}

/// The bands of a file, and the one that is wanted.
struct Bands {
    count: u64,
    chosen: u64,
    interleave: Interleave,
}

impl Bands {
    /// By the header's keys for their number and their order, which is otherwise `default`.
    fn of(context: &Context, header: &Header, keys: [&str; 2], default: &str) -> Result<Self> {
        let count = header.count(keys[0])?.unwrap_or(1);
        if !(1..=u16::MAX.into()).contains(&count) {
            return Err(corrupt(format!("{count} bands are not from 1 to 65,535")));
        }
        let by_name = |name: &str| match name {
            "bip" => Some(Interleave::Pixel),
            "bil" => Some(Interleave::Line),
            "bsq" => Some(Interleave::Band),
            _ => None,
        };
        let stated = header.parsed(keys[1], "BIL, BIP or BSQ", by_name)?;
        Ok(Self {
            count,
            chosen: context.band(count as u32)?.into(),
            interleave: stated.or(by_name(default)).unwrap_or(Interleave::Line),
        })
    }

    /// Where the chosen band lies, if the first starts at `offset` and there are no gaps.
    fn layout(&self, description: &Description, order: ByteOrder, offset: u64) -> Layout {
        let mut layout = Layout::rows(description, order);
        let (row_len, sample_len) = (layout.line_stride, layout.sample_stride);
        let band_stride = match self.interleave {
            Interleave::Pixel => {
                layout.sample_stride *= self.count as usize;
                layout.line_stride *= self.count;
                sample_len as u64
            }
            Interleave::Line => {
                layout.line_stride *= self.count;
                row_len
            }
            Interleave::Band => row_len * u64::from(description.height),
        };
        layout.offset = offset.saturating_add(band_stride.saturating_mul(self.chosen));
        layout
    }
}
