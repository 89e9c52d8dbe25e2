//! A heightmap that keeps only its description, and has the pool open its file on demand.

use std::sync::{Arc, Weak};

use super::pool::{OpenMap, PoolSlot};
use super::search::Search;
use crate::error::Result;

use crate::sys::lock::Mutex;
use crate::terrain::dataset::Dataset;
use crate::terrain::formats::{Context, Origin, Plan, changed};
use crate::terrain::model::{
    Description, Heightmap, Layer, LevelRequest, LoadRequest, Raster, Tiling, Window, WindowSummary,
};

struct Input {
    search: Arc<Search>,
    origin: Origin,
    plan: Plan,
    seat: Arc<PoolSlot>,
}

impl Input {
    fn open(&self) -> Result<Arc<OpenMap>> {
        self.search.opener.pool.get(&self.seat, || {
            let context = self.search.revisit(&self.origin)?;
            let map = self.plan.open(&context)?;
            check_same(map.description(), &self.plan.description)?;
            Ok(weighed(map, context))
        })
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        let open = self.open()?;
        let known = open.overviews.lock().get(&level).cloned();
        let overview = known.map_or_else(|| open.map.overview(level), |map| Ok(Some(map)))?;
        Ok(overview.map(|map| open.overviews.lock().entry(level).or_insert(map).clone()))
    }
}

fn weighed(map: Arc<dyn Heightmap>, context: Context) -> OpenMap {
    let (file, spooler) = (
        context.plain_file().map(Arc::downgrade),
        context.spooler.clone(),
    );
    drop(context);
    OpenMap {
        map,
        overviews: Mutex::default(),
        file: file.filter(|file| file.strong_count() > 0),
        spooler,
    }
}

/// An input, or one of its overviews.
pub(super) struct Pooled {
    input: Arc<Input>,
    overview: Option<Box<(u8, Description)>>,
}

impl Pooled {
    pub fn new(search: &Arc<Search>, context: Context, mut plan: Plan) -> Result<Self> {
        let (origin, seat) = (context.origin.clone(), Arc::default());
        // What has been opened or unpacked to be described is kept, for as long as there is room.
        if plan.may_have_overviews_or_gaps || context.spooler.bytes() > 0 {
            let open = || Ok(weighed(plan.open_first(&context)?, context));
            search.opener.pool.get(&seat, open)?;
        }
        Ok(Self::in_slot(search, origin, plan, seat))
    }

    /// A map that is opened from `origin` whenever its `seat` is empty.
    pub fn in_slot(search: &Arc<Search>, origin: Origin, plan: Plan, seat: Arc<PoolSlot>) -> Self {
        let input = Input {
            search: search.clone(),
            origin,
            plan,
            seat,
        };
        Self {
            input: Arc::new(input),
            overview: None,
        }
    }

    fn map(&self) -> Result<Arc<dyn Heightmap>> {
        let Some((level, description)) = self.overview.as_deref() else {
            return Ok(self.input.open()?.map.clone());
        };
        let map = self.input.overview(*level)?.ok_or_else(changed)?;
        check_same(map.description(), description)?;
        Ok(map)
    }

    /// Tells the file that all of it will be read, if this read at `level` is one of many that will cover it.
    fn announce_read(&self, level: u8) -> Result<()> {
        if level == 0
            && self.overview.is_none()
            && self.input.search.opener.pool.is_read_whole()
            && let Some(file) = self.input.open()?.file.as_ref().and_then(Weak::upgrade)
        {
            file.will_read(0..u64::MAX);
        }
        Ok(())
    }

    /// Puts `question` to the map. A plain grid is not opened for it, since its answer is `plain`.
    fn ask<T>(&self, plain: T, question: impl FnOnce(&dyn Heightmap) -> Result<T>) -> Result<T> {
        match self.input.plan.may_have_overviews_or_gaps {
            true => question(&*self.map()?),
            false => Ok(plain),
        }
    }

    /// As [`ask`](Self::ask), for a question that only a dataset or an archive of tiles can answer. For any
    /// other map the answer is `other`.
    fn ask_pyramid<T>(
        &self,
        other: T,
        question: impl FnOnce(&dyn Heightmap) -> Result<T>,
    ) -> Result<T> {
        match self.input.plan.has_levels {
            true => self.ask(other, question),
            false => Ok(other),
        }
    }
}

#[deny(clippy::missing_trait_methods)]
impl Heightmap for Pooled {
    fn description(&self) -> &Description {
        (self.overview.as_ref()).map_or(&self.input.plan.description, |overview| &overview.1)
    }

    fn load(&self, request: LoadRequest) -> Result<Raster> {
        self.announce_read(0)?;
        let raster = self.map()?.load(request)?;
        self.input.seat.count_read(request.window.area());
        Ok(raster)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        // An entry would have to be unpacked to be asked, which only a vast one is worth.
        let is_vast = self.description().window().area() > Raster::AREA_MAX;
        match self.input.origin.entries.is_empty() || is_vast {
            true => self.ask(true, |map| map.may_have_data(window)),
            false => Ok(true),
        }
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        self.ask_pyramid(None, |map| {
            self.announce_read(request.level)?;
            map.load_level(request)
        })
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        self.ask((), |map| {
            self.announce_read(level)?;
            map.preload_windows(layer, level, windows)
        })
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        self.ask_pyramid(None, |map| map.window_summary(window))
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        self.ask_pyramid(0, |map| map.finest_level_in(window))
    }

    fn stored_tiling(&self) -> Option<Tiling> {
        self.input
            .plan
            .stored_tiling
            .filter(|_| self.overview.is_none())
    }

    fn overview(&self, level: u8) -> Result<Option<Arc<dyn Heightmap>>> {
        let own = self.overview.as_ref().map_or(0, |overview| overview.0);
        let Some(level) =
            (own.checked_add(level)).filter(|_| self.input.plan.may_have_overviews_or_gaps)
        else {
            return Ok(None);
        };
        Ok(self.input.overview(level)?.map(|map| {
            Arc::new(Self {
                input: self.input.clone(),
                overview: Some(Box::new((level, map.description().clone()))),
            }) as _
        }))
    }

    fn to_dataset(&self) -> Result<Option<Dataset>> {
        self.ask_pyramid(None, |map| map.to_dataset())
    }
}

/// Fails if a reopened map differs in something that callers rely on. This catches changes that the file's
/// length and time do not show.
fn check_same(now: &Description, then: &Description) -> Result<()> {
    let essence = |of: &Description| (of.window(), of.sample_type, of.layers, of.georeference);
    match essence(now) == essence(then) {
        true => Ok(()),
        false => Err(changed().context(&then.name)),
    }
}
