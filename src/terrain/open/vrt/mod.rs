//! GDAL's virtual mosaics: XML that lays windows of other files on one grid.
//!
//! They are here and not among the formats, since their sources are opened as any input is, and kept in the pool.

mod address;
mod band;
mod source;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) use address::on_server;

use self::{address::Address, band::Band, source::Source};
use super::search::Search;
use crate::error::{Error, ErrorKind, Result, corrupt};
use crate::terrain::formats::colours::{Channels, colour_picture};
use crate::terrain::formats::{
    Context, Origin, Plan, amended, pam::Pam, unsupported, xml::Element,
};
use crate::terrain::model::{Description, Heightmap, SampleType};

/// Real mosaics nest 3 deep.
const DEPTH_MAX: usize = 16;

/// The most sources of a VRT and of the VRTs within it, each counted as often as it is used. The Earth has
/// 26,000 tiles of one degree.
const SOURCES_MAX: usize = 1 << 18;

const BAND: &str = "VRTRasterBand";

/// The chain of VRTs through which a source is opened. It finds cycles, and limits the depth and the number of
/// sources.
#[derive(Clone, Default)]
pub(super) struct VrtChain {
    /// From the outermost in.
    ancestors: Vec<Origin>,
    /// The number of sources in all that the outermost leads to. It is only a limit, so it is relaxed.
    sources: Arc<AtomicUsize>,
}

impl VrtChain {
    /// The lineage for the sources of the VRT at `origin`. It fails on a cycle, or if VRTs are nested too deep.
    fn through(&self, origin: &Origin) -> Result<Self> {
        if self
            .ancestors
            .iter()
            .any(|it| (&it.path, &it.entries) == (&origin.path, &origin.entries))
        {
            return Err(corrupt("it is among its own sources, in a cycle"));
        }
        if self.ancestors.len() >= DEPTH_MAX {
            return Err(Error::new(
                ErrorKind::TooLarge,
                format!("VRTs are nested more than {DEPTH_MAX} deep"),
            ));
        }
        Ok(Self {
            sources: if self.ancestors.is_empty() {
                Arc::default()
            } else {
                self.sources.clone()
            },
            ancestors: [&self.ancestors[..], std::slice::from_ref(origin)].concat(),
        })
    }

    fn count_source(&self) -> Result<()> {
        match self.sources.fetch_add(1, Relaxed) < SOURCES_MAX {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::TooLarge,
                format!("it has more than {SOURCES_MAX} sources"),
            )),
        }
    }
}

pub(super) fn is_vrt(context: &Context) -> bool {
    // UTF-16 has a mark and a zero before it at most.
    context.start().iter().take(64).any(|&byte| byte == b'<') && {
        let text = context.start_text();
        text.trim_start().starts_with('<') && text.contains("<VRTDataset")
    }
}

/// The plan for a VRT. It is `None` for a VRT that was only seen in a folder, since the files around it are as
/// a rule its own sources.
pub(super) fn plan(search: &Arc<Search>, context: &Context) -> Result<Option<Plan>> {
    let vrt_chain = search.vrt_chain.through(&context.origin)?;
    let parsed = parse(context, &vrt_chain);
    let is_local = |source: &Source| source.address.is_under(context);
    let are_local = |band: &Sources| {
        band.as_ref()
            .is_ok_and(|sources| sources.iter().all(is_local))
    };
    let is_self_contained = parsed
        .as_ref()
        .is_ok_and(|(_, bands)| !bands.is_empty() && bands.iter().all(are_local));
    if context.passes_over(
        Some("it is a VRT of files elsewhere, or of a kind that is not read")
            .filter(|_| !is_self_contained),
    ) {
        return Ok(None);
    }
    let (root, sources) = parsed?;
    if let Some(class) = root
        .attribute("subClass")
        .or(root.child("Group").map(|_| "multidimensional"))
    {
        return Err(not_read(&format!("a {class}")));
    }
    let elements = Vec::from_iter(root.children.iter().filter(|it| it.is(BAND)));
    let chosen = context.band(elements.len() as u32)? as usize;
    let mut sources = sources
        .into_iter()
        .chain(std::iter::repeat_with(|| Ok(Vec::new())));
    let mut next = |at: usize, skipped: usize| -> Result<Arc<dyn Heightmap>> {
        let sources = sources.nth(skipped).expect("it never ends")?;
        let description = describe(context, &root, elements[at])?;
        Ok(Arc::new(Band::new(
            description,
            sources,
            search,
            &vrt_chain,
            context,
        )?))
    };
    let first = next(chosen, chosen)?;
    let is_red = elements[chosen]
        .value("ColorInterp")
        .is_some_and(|it| it.eq_ignore_ascii_case("red"));
    let has_channels =
        elements.len() >= 3 && chosen == 0 && first.description().sample_type == SampleType::U8;
    let is_coloured = has_channels
        && (context.settings.colours.is_some() || is_red && context.settings.band.is_none());
    let map: Arc<dyn Heightmap> = match is_coloured {
        true => Arc::new(
            Channels::new([first, next(1, 0)?, next(2, 0)?], context)?
                .ok_or_else(colour_picture)?,
        ),
        false => first,
    };
    let mut plan = Plan::of_opened(map.clone(), move |_| Ok(map.clone()))?;
    plan.is_encoded = is_coloured && context.settings.colours.is_some();
    amended::plan(context, plan, &Pam::default()).map(Some)
}

type Sources = Result<Vec<Source>>;

/// Parses the VRT into its XML without the sources, and the sources of each band that may be read.
fn parse(context: &Context, vrt_chain: &VrtChain) -> Result<(Element, Vec<Sources>)> {
    let (chosen, mut bands) = (
        context.settings.band.unwrap_or(1) as usize,
        Vec::<Sources>::new(),
    );
    let root = Element::read(context, |around, element| {
        let is_source = element.name.ends_with("Source");
        let [root, band] = around else {
            // GDAL's own mosaics only gather the masks of their sources, which are applied here anyway.
            let is_in_mask = is_source && around.iter().any(|it| it.is("MaskBand"));
            return match element.value("SourceBand") {
                Some(band) if is_in_mask && band.starts_with("mask") => Ok(None),
                _ if is_in_mask => Err(not_read("a MaskBand of other files")),
                _ => Ok(Some(element)),
            };
        };
        if !is_source || !band.is(BAND) {
            return Ok(Some(element));
        }
        let at = root.children.iter().filter(|it| it.is(BAND)).count();
        if at + 1 == chosen || at < 3 {
            vrt_chain.count_source()?;
            bands.resize_with(bands.len().max(at + 1), || Ok(Vec::new()));
            if let Ok(sources) = &mut bands[at]
                && let Err(error) = Address::of(&element, context)
                    .and_then(|it| Source::new(&element, it))
                    .map(|it| sources.push(it))
            {
                bands[at] = Err(error);
            }
        }
        Ok(None)
    })?;
    Ok((root, bands))
}

fn describe(context: &Context, root: &Element, band: &Element) -> Result<Description> {
    if let Some(function) = band.value("PixelFunctionType") {
        return Err(not_read(&format!("the pixel function {function:?}")));
    }
    if let Some(class) = band
        .attribute("subClass")
        .filter(|class| *class != "VRTSourcedRasterBand")
    {
        return Err(not_read(&format!("a {class}")));
    }
    let side = |name| {
        root.attribute(name)
            .and_then(|it| it.parse().ok())
            .ok_or_else(|| corrupt(format!("it has no whole {name}")))
    };
    let name = band
        .attribute("dataType")
        .unwrap_or("Byte")
        .to_ascii_lowercase()
        .replace("byte", "uint8");
    let sample_type = SampleType::ALL
        .into_iter()
        .find(|it| it.to_string() == name);
    let sample_type = sample_type.ok_or_else(|| not_read(&format!("the type {name:?}")))?;
    let mut description = context.describe(
        "VRT",
        (side("rasterXSize")?, side("rasterYSize")?),
        sample_type,
    );
    let pam = Pam::of(root, band)?;
    pam.apply_to_file(&mut description, true)?;
    pam.apply_to_band(&mut description);
    description.check()?;
    Ok(description)
}

#[cold]
fn not_read(what: &str) -> Error {
    unsupported(format!(
        "it is a VRT with {what}, and only plain mosaics are read"
    ))
    .with_remedy("write it as a GeoTIFF first, as gdal_translate does")
}
