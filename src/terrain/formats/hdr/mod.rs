//! Raw samples that a `.hdr` file describes, in ESRI's words or in ENVI's.

mod envi;
mod esri;

use super::context::extension_of;
use super::grid::Layout;
use super::header::{Header, uncoloured};
use super::{Context, Plan, colours, corrupt, foreign, grouped, raw, refuse_or_skip};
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
    if !context.is_named && !DATA_EXTENSIONS.contains(&extension.as_str())
        || foreign::is_usgs_dem(context.start())
    {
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

/// `None` for a file that was not named outright, and whose `header` belongs to another.
pub(super) fn plan(context: &Context, header: &Context) -> Result<Option<Plan>> {
    let text = uncoloured(&header.text()?);
    let described = match envi::is_envi(&text) {
        true => envi::describe(context, &text),
        false => esri::describe(context, &text),
    };
    let (mut description, layout, needed) =
        described.map_err(|error| error.context(header.file_name()))?;
    if let Some(owner) = other_owner(context, header, needed)? {
        let message = format!(
            "the header {} belongs to {}",
            header.file_name(),
            owner.file_name()
        );
        let refusal = Error::invalid_input(message).with_remedy(format!(
            "if it describes this file too, copy it to {}.hdr",
            context.file_name()
        ));
        return refuse_or_skip(context, refusal);
    }
    if description.crs.is_none() {
        context.apply_prj(&mut description)?;
    }
    let plan = layout.plan(context, description)?;
    let len = context.len(|len| fits(len, needed))?;
    if len > needed && !fits(len, needed) {
        let (len, needed) = (grouped(len), grouped(needed));
        Error::invalid_input(format!(
            "it has {len} bytes, but {} describes only {needed}, so its heights may be misread",
            header.file_name()
        ))
        .with_remedy("check the header's size, type and bands")
        .context(context.name())
        .warn();
    }
    Ok(Some(plan))
}

/// Whether a file of `len` bytes is what a header that describes `needed` is for. Writers pad files to whole blocks.
fn fits(len: u64, needed: u64) -> bool {
    (needed..=needed.saturating_add(needed / 8 + 512)).contains(&len)
}

/// The other file of the same stem that the header describes, if it does not describe this one. That is the
/// first file in the order of the extensions whose length fits the header.
fn other_owner(context: &Context, header: &Context, needed: u64) -> Result<Option<Context>> {
    let has_len = |file: &Context| {
        file.len(|len| fits(len, needed))
            .map(|len| fits(len, needed))
    };
    let is_fitting = has_len(context)?;
    // Each look at a server is a request, so there the length has to raise the doubt.
    if header.stem().eq_ignore_ascii_case(context.file_name()) || is_fitting && context.is_remote()
    {
        return Ok(None);
    }
    let own = context.extension();
    let rivals = DATA_EXTENSIONS
        .iter()
        .take_while(|&&it| !is_fitting || it != own);
    for extension in rivals.filter(|&&it| it != own && !it.is_empty()) {
        if let Some(rival) = context.sidecar(extension)?
            && has_len(&rival)?
            && rival
                .beside(&format!("{}.hdr", rival.file_name()))?
                .is_none()
        {
            return Ok(Some(rival));
        }
    }
    Ok(None)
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
    /// Reads the number of bands and their interleaving from the header's `keys`. `default` is the interleaving
    /// if the header states none.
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
        let has_bytes = header.count("nbits")? == Some(8) || header.count("data type")? == Some(1);
        let stated = header.parsed(keys[1], "BIL, BIP or BSQ", by_name)?;
        if (3..=4).contains(&count) && context.settings.band.is_none() && has_bytes {
            colours::warn_of_first_band(context, colours::RED);
        }
        Ok(Self {
            count,
            chosen: context.band(count as u32)?.into(),
            interleave: stated.or(by_name(default)).unwrap_or(Interleave::Line),
        })
    }

    /// The length of a file with all bands, if the first starts at `offset` and the chosen one has this `layout`.
    fn file_len(&self, description: &Description, layout: &Layout, offset: u64) -> u64 {
        let planes = if matches!(self.interleave, Interleave::Band) {
            self.count
        } else {
            1
        };
        let plane_len = layout.line_stride.saturating_mul(description.height.into());
        offset.saturating_add(plane_len.saturating_mul(planes))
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
