//! One band of a VRT as a map. Its sources are opened when they are first read.

use std::collections::BTreeMap;
use std::sync::{Arc, Once};

use super::{VrtChain, source::Source};
use crate::error::{Error, Result, Setting};
use crate::fs::{FileSystem, Path};
use crate::sys::lock::Mutex;
use crate::terrain::formats::{Context, unsupported};
use crate::terrain::model::{Description, Heightmap, LoadRequest, Raster, Window, WindowIndex};
use crate::terrain::open::{explore, pooled::Pooled, search::Search};

pub(super) struct Band {
    description: Description,
    /// The sources in the order in which they are drawn, so that later ones cover earlier ones.
    parts: Vec<Part>,
    extents: WindowIndex,
    /// Limits the warning that the VRT has lost a source's scale or unit to one for each band.
    doubted: Once,
    /// Whether the user has said what its unit is.
    is_unit_given: bool,
}

struct Part {
    source: Source,
    search: Arc<Search>,
    /// The source's map, once it is open. The lock is held while the source is opened. Sources form a tree, so
    /// the sources below it have other locks.
    map: Mutex<Option<Arc<Pooled>>>,
}

impl Band {
    /// Creates the band. It opens the `sources` that are VRTs, to find any cycle, and checks that the local
    /// ones exist.
    pub fn new(
        description: Description,
        sources: Vec<Source>,
        outer: &Search,
        vrt_chain: &VrtChain,
        context: &Context,
    ) -> Result<Self> {
        let (mut searches, mut parts) = (BTreeMap::new(), Vec::new());
        for source in sources {
            let search = searches.entry(source.band).or_insert_with(|| {
                let mut opener = outer.opener.clone();
                opener.settings = context.settings.for_vrt(source.band);
                Search::new(&opener, &outer.progress, vrt_chain.clone())
            });
            parts.push(Part {
                source,
                search: search.clone(),
                map: Mutex::default(),
            });
        }
        let extents = parts
            .iter()
            .map(|part| part.source.extent(description.window()))
            .collect();
        let band = Self {
            description,
            parts,
            extents,
            doubted: Once::new(),
            is_unit_given: context.settings.source_unit.is_some(),
        };
        for part in &band.parts {
            let path = &part.source.address.path;
            let is_missing = || {
                !path.is_url() && matches!(context.settings.file_systems.metadata(path), Ok(None))
            };
            if context.settings.opens_all_sources || part.source.address.is_vrt() || is_missing() {
                band.open(part, |files| context.sidecars.borrow_mut().extend(files))?;
            }
            context.sidecars.borrow_mut().push(path.normalized());
            outer.progress.check()?;
        }
        Ok(band)
    }

    /// The map of `part`. If this call opens it, `note` is given the paths of the source's sidecars.
    fn open(&self, part: &Part, note: impl FnOnce(Vec<Path>)) -> Result<Arc<Pooled>> {
        let mut known = part.map.lock();
        if let Some(map) = &*known {
            return Ok(map.clone());
        }
        let (search, address) = (&part.search, &part.source.address);
        let (context, plan) = explore::only_map(
            search,
            search.descend(search.context(&address.path)?, &address.entries)?,
        )?;
        note(context.sidecars.take());
        if plan.is_bottom_up {
            let error = unsupported("it starts in the south, and is not read as a source of a VRT");
            return Err(error
                .with_remedy("name it in the VRT's place")
                .context(context.name()));
        }
        if part.source.scaling == (1.0, 0.0) {
            self.doubt_labels(&plan.description);
        }
        Ok(known
            .insert(Arc::new(Pooled::new(search, context, plan)?))
            .clone())
    }

    /// Warns if the VRT lacks the scale, the offset or the unit of `source`. GDAL copies samples as they are
    /// stored, and some of its versions forget what they meant.
    fn doubt_labels(&self, source: &Description) {
        let own = &self.description;
        let is_scaled = (source.scale, source.offset) != (1.0, 0.0);
        let doubt = if is_scaled && (source.scale, source.offset) != (own.scale, own.offset) {
            Error::invalid_input(format!(
                "it ignores the scale and the offset of {}",
                source.name
            ))
            .with_remedy("name its sources in its place")
        } else if source.unit.is_some()
            && !self.is_unit_given
            && (source.metres_up() / own.metres_up() - 1.0).abs() > 1e-4
        {
            Error::invalid_input(format!(
                "it does not say that {} has {}",
                source.name,
                source.vertical().counting()
            ))
            .settled_by(
                Setting::SourceUnit,
                "name its sources in its place, or give their unit",
            )
        } else {
            return;
        };
        self.doubted.call_once(|| doubt.context(&own.name).warn());
    }
}

impl Heightmap for Band {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        let mut raster = self.description.void(layer, window)?;
        for part in self
            .extents
            .positions_in(window)
            .into_iter()
            .map(|at| &self.parts[at])
        {
            let Some((share, samples)) =
                part.source
                    .read(&*self.open(part, drop)?, window, &self.description)?
            else {
                continue;
            };
            let place = share.relative_to(window.x, window.y);
            if !part.source.is_transparent {
                raster.erase(place);
            }
            raster.overlay(&samples, place.x, place.y);
        }
        Ok(raster.with_nodata(self.description.nodata).tidied())
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        Ok(self.extents.reaches(window))
    }
}
