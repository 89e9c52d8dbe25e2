//! Adds to a file's map what its reader does not see: GDAL's `.aux.xml`, `.msk` and `.ovr` beside the file, the
//! voids that the user names, and a check for voids that nobody has named.

use std::sync::{Arc, Once};

use super::untagged::VoidWatch;
use super::{Context, Plan, changed, corrupt, pam::Pam, tiff};
use crate::error::{Result, Setting};
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, LoadRequest, Raster, Window,
};
use crate::terrain::views::Adjusted;

type Map = Arc<dyn Heightmap>;

/// For these formats, GDAL trusts the `.aux.xml` over the file's own tags or its world file.
const OVERRIDDEN_FORMATS: [&str; 3] = ["GeoTIFF", "PNG", "WebP"];

/// What it takes to open the map again without searching for sidecars again.
#[derive(Clone)]
struct Amendments {
    voids: Vec<f64>,
    has_mask: bool,
    /// Whether overviews may be used. They may not if voids were averaged into them as if they were heights.
    keeps_overviews: bool,
    has_overview_file: bool,
    watch: Option<Arc<VoidWatch>>,
    /// Limits the note that a level comes from the `.ovr` to one for each file.
    noted: Arc<Once>,
}

/// `plan`, as `pam`, the other sidecars and the settings amend it.
pub(in crate::terrain) fn plan(context: &Context, mut plan: Plan, pam: &Pam) -> Result<Plan> {
    let (own, mut description) = (plan.description.clone(), plan.description.clone());
    let overrides = OVERRIDDEN_FORMATS
        .iter()
        .any(|it| own.format.is_some_and(|format| format.ends_with(it)));
    pam.apply_to_file(&mut description, overrides)?;
    if !plan.is_encoded {
        pam.apply_to_band(&mut description);
    }
    description.read_labels();
    // A system that says nothing of heights does not undo what the file's own has said.
    let said = own.vertical();
    description.unit = description.unit.or(said.unit);
    description.direction = description.direction.or(said.direction);
    description.vertical_datum = description.vertical_datum.or(said.datum);
    if context.settings.source_unit.is_none() {
        description.warn_of_two_units();
    }
    description.check()?;
    let mut voids = Vec::from_iter(description.nodata.filter(|_| own.nodata.is_none()));
    let given = given_voids(context, &description)?;
    description.nodata = description.nodata.or(given.first().copied());
    voids.extend(&given);

    let mask = if plan.has_mask {
        None
    } else {
        raster_beside(context, "msk")?
    };
    if mask.is_some() && plan.is_bottom_up {
        return Err(
            super::unsupported("it starts in the south, and its .msk is not read")
                .with_remedy("write it as a GeoTIFF first"),
        );
    }
    let keeps_overviews = given.is_empty() && mask.is_none() && !plan.is_encoded;
    let has_own = |map: &Map| (1..=3).any(|level| matches!(map.overview(level), Ok(Some(_))));
    let wants_overviews = keeps_overviews
        && !plan.has_mask
        && !plan.is_bottom_up
        && !plan.opened.as_ref().is_some_and(has_own);
    let overviews = if wants_overviews {
        raster_beside(context, "ovr")?
    } else {
        None
    };
    let amendments = Amendments {
        voids,
        has_mask: mask.is_some(),
        keeps_overviews,
        has_overview_file: overviews.is_some(),
        noted: Arc::new(Once::new()),
        watch: (!context.settings.is_for_vrt).then(Arc::default),
    };
    let opened = plan
        .opened
        .take()
        .map(|map| amendments.open(map, description.clone(), [mask, overviews]));
    let read = plan.read;
    Ok(Plan {
        description,
        opened: opened.transpose()?,
        may_have_overviews_or_gaps: plan.may_have_overviews_or_gaps || amendments.has_overview_file,
        read: Box::new(move |context, description| {
            let again = |is_there: bool, ending| {
                is_there
                    .then(|| raster_beside(context, ending)?.ok_or_else(changed))
                    .transpose()
            };
            let sidecars = [
                again(amendments.has_mask, "msk")?,
                again(amendments.has_overview_file, "ovr")?,
            ];
            amendments.open(read(context, own.clone())?, description, sidecars)
        }),
        ..plan
    })
}

/// The user's void values that the sample type of `map` can hold.
pub(super) fn given_voids(context: &Context, map: &Description) -> Result<Vec<f64>> {
    let mut voids = Vec::new();
    for &void in &context.settings.voids {
        let stored = Raster::from_samples(1, 1, &[void])?.converted(map.sample_type, 1.0, 0.0)?;
        if map.sample_type.is_float() || stored.get(0, 0) == Some(void) {
            context.settings.note_use(Setting::Void);
            voids.push(void);
        }
    }
    Ok(voids)
}

/// Applies the user's void values to `map`, for a format that has no sidecars.
pub(super) fn with_given_voids(context: &Context, map: impl Heightmap + 'static) -> Result<Map> {
    Ok(match &given_voids(context, map.description())?[..] {
        [] => Arc::new(map),
        voids => Arc::new(
            voids
                .iter()
                .copied()
                .fold(Adjusted::new(map), Adjusted::with_nodata),
        ),
    })
}

/// The `.msk` or `.ovr` beside the file. On a server it must be a TIFF other than the file itself, since some
/// servers answer every path with the same file.
fn raster_beside(context: &Context, ending: &str) -> Result<Option<Context>> {
    let file = context.optional_sidecar(ending)?;
    Ok(file.filter(|file| {
        !context.is_remote() || tiff::is_tiff(file.start()) && file.start() != context.start()
    }))
}

impl Amendments {
    fn open(
        &self,
        map: Map,
        description: Description,
        [mask, overviews]: [Option<Context>; 2],
    ) -> Result<Map> {
        let open = |file: Option<Context>, nodata, fits: &dyn Fn(&Description) -> bool| {
            let Some(file) = file else { return Ok(None) };
            let band = file.settings.band.map_or(0, |band| band - 1);
            let map = tiff::open_sidecar(&file, band, nodata).and_then(|map| {
                match fits(map.description()) {
                    true => Ok(Some(map)),
                    false => Err(corrupt("its size or its type is not that of its file")
                        .with_remedy("if it is left from an older one, delete it")),
                }
            });
            map.map_err(|error| error.context(file.file_name()))
        };
        let is_overview = |it: &Description| {
            it.sample_type == description.sample_type
                && it.window().area() <= description.window().area()
        };
        Ok(Arc::new(Amended {
            mask: open(mask, Some(0.0), &|it| it.window() == description.window())?,
            overviews: open(overviews, description.nodata, &is_overview).unwrap_or_else(|error| {
                // The map is whole without them.
                error
                    .context("its overviews are left out")
                    .context(&description.name)
                    .warn();
                None
            }),
            amendments: self.clone(),
            description,
            map,
        }))
    }
}

struct Amended {
    map: Map,
    description: Description,
    amendments: Amendments,
    /// The `.msk`, which has voids where the map is hidden.
    mask: Option<Map>,
    /// The finest overview in the `.ovr`. The coarser ones are its own overviews.
    overviews: Option<Map>,
}

impl Amended {
    fn samples(&self, layer: Layer, window: Window) -> Result<Raster> {
        let samples = self.map.load(LoadRequest { layer, window })?;
        let samples = self
            .amendments
            .voids
            .iter()
            .fold(samples, |samples, &void| samples.with_nodata(Some(void)));
        Ok(match &self.mask {
            Some(mask) => samples.masked(&mask.read(layer, window)?),
            None => samples,
        })
    }

    fn in_overview_file(&self, level: u8) -> Result<Option<Map>> {
        let Some(finest) = &self.overviews else {
            return Ok(None);
        };
        for above in 0..level {
            let candidate = if above == 0 {
                Some(finest.clone())
            } else {
                finest.overview(above)?
            };
            if let Some(map) =
                candidate.filter(|it| self.description.has_at_level(level, it.description()))
            {
                self.amendments.noted.call_once(|| {
                    log::info!(
                        "{}: its coarser levels are those of its .ovr",
                        self.description.name
                    )
                });
                return Ok(Some(map));
            }
        }
        Ok(None)
    }
}

impl Heightmap for Amended {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        let samples = self.samples(layer, window)?;
        if let Some(watch) = &self.amendments.watch {
            watch.look(&samples, window, &self.description, |wider| {
                self.samples(layer, wider)
            })?;
        }
        Ok(samples)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(window)
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        self.map.preload_windows(layer, level, windows)
    }

    fn overview(&self, level: u8) -> Result<Option<Map>> {
        if !self.amendments.keeps_overviews {
            return Ok(None);
        }
        let found = self
            .map
            .overview(level)?
            .map_or_else(|| self.in_overview_file(level), |own| Ok(Some(own)))?;
        Ok(found.map(|map| {
            let Description { width, height, .. } = *map.description();
            let description = self.description.resized((width, height));
            Arc::new(Self {
                map,
                description,
                amendments: self.amendments.clone(),
                mask: None,
                overviews: None,
            }) as _
        }))
    }
}
