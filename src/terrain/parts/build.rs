//! Building one part, from only the inputs that it reads.

use std::collections::BTreeSet;
use std::{fs, mem, sync::Arc};

use super::file::{PartWriter, Provenance};
use super::{Map, Part, Parts, Work, plan::coarse_maps, unless_unusable};
use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Result};
use crate::file::{DiskFile, FileFlags};
use crate::progress::Progress;
use crate::sys::lock::Mutex;
use crate::terrain::dataset::Dataset;
use crate::terrain::job::{Output, shape::Shape};
use crate::terrain::model::{
    Description, Heightmap, LevelRequest, LoadRequest, Raster, Tiling, Window,
};
use crate::terrain::open::{Opener, listing::Digest};
use crate::terrain::web::{Tileset, write::parts::TileGroup};

/// The conversion as one machine has it, over inputs that are opened only when they are read.
pub(super) struct Views {
    pub output: Output,
    pub shape: Shape,
    pub opener: Opener,
    /// The versions of the inputs that have been opened.
    opened: Arc<Mutex<BTreeSet<Digest>>>,
}

impl Parts {
    /// Builds the part that has this number, on the caller's thread. Its file appears whole or not at all, so a part that
    /// has failed or was killed can simply be built again.
    ///
    /// It fails with [`Changed`](ErrorKind::Changed) for an input that is not as it was when the parts were planned, and
    /// with [`NotFound`](ErrorKind::NotFound) if an earlier [round](Self::pending) is not done.
    pub fn build(&self, index: usize, progress: &Progress) -> Result<()> {
        self.build_keeping_warnings(index, progress, Vec::new)
    }

    /// As [`build`](Self::build), but also stores warnings in the part. `take_warnings` must return the
    /// warnings that this thread has logged since it was last called. The part keeps those about the samples
    /// that it reads, and every [join](Self::join) logs them again, so that a rerun which reuses the part does
    /// not hide them.
    pub fn build_keeping_warnings(
        &self,
        index: usize,
        progress: &Progress,
        mut take_warnings: impl FnMut() -> Vec<String>,
    ) -> Result<()> {
        let part = self.parts.get(index).ok_or_else(|| {
            Error::invalid_input(format!("there is no part {index} among {}", self.count()))
        })?;
        fs::create_dir_all(&self.folder)
            .map_err(|error| Error::from(error).context(self.folder.display()))?;
        let views = self.views(progress)?;
        // Those so far are about the whole conversion, and come with each plan.
        take_warnings();
        let create = || PartWriter::create(&self.path_of(part.work));
        let file = match part.work {
            Work::Overview(number) => return self.join_overview(part, number, &views, progress),
            Work::Pack(overview, subtree) => {
                let (settings, map) = match overview {
                    Some(number) => (Dataset::builder(), self.coarse_map(&views, number)?),
                    None => (views.output.dataset.clone(), Arc::clone(&views.shape.map)),
                };
                let mut file = create()?;
                settings
                    .progress(progress)
                    .pack(&*map, subtree, &mut |record| file.add(0, record))?;
                file
            }
            Work::Render(group) => {
                let mut file = create()?;
                self.render(group, &views, &mut file, progress)?;
                file
            }
        };
        file.publish(&Provenance {
            key: part.key,
            inputs: mem::take(&mut views.opened.lock()),
            warnings: take_warnings(),
        })
    }

    pub(super) fn views(&self, progress: &Progress) -> Result<Views> {
        let (setup, opened) = (
            self.options.setup(&self.output)?,
            Arc::<Mutex<BTreeSet<_>>>::default(),
        );
        let noted = Arc::clone(&opened);
        let found = setup
            .reader
            .found_in(&self.inputs, progress, move |version| {
                noted.lock().insert(version);
            })?;
        let conversion = setup.sources.found(found).merge(progress)?;
        Ok(Views {
            shape: Shape::of(&conversion, &setup.output)?,
            output: setup.output,
            opener: setup.opener,
            opened,
        })
    }

    pub(super) fn coarse_map(&self, views: &Views, number: u32) -> Result<Map> {
        coarse_maps(views.tileset()?, &self.have_levels)?
            .into_iter()
            .nth(number as usize)
            .ok_or_else(mismatch)
    }

    fn render(
        &self,
        group: TileGroup,
        views: &Views,
        file: &mut PartWriter,
        progress: &Progress,
    ) -> Result<()> {
        let mut overviews = Vec::new();
        let tileset = views.tileset()?.with_overviews(&self.have_levels, |_| {
            let work = Work::Overview(overviews.len() as u32);
            let part = self
                .parts
                .iter()
                .find(|part| part.work == work)
                .ok_or_else(mismatch)?;
            let dataset = self
                .overview(part, &views.opener.settings.cache)?
                .ok_or_else(|| self.not_built(part))?;
            Ok(Arc::clone(overviews.push_mut(Arc::new(Watched {
                dataset,
                asked: Mutex::default(),
            }))) as Map)
        })?;
        tileset.render_group(group, progress, |section, record| file.add(section, record))?;

        // What was read of an overview stands for the inputs of its parts there.
        for part in &self.parts {
            if let Work::Pack(Some(number), subtree) = part.work
                && let Some(asked) = *overviews
                    .get(number as usize)
                    .ok_or_else(mismatch)?
                    .asked
                    .lock()
                && asked
                    .intersection(subtree.reach(Tiling::TILE_SIZE_DEFAULT))
                    .is_some()
            {
                views
                    .opened
                    .lock()
                    .extend(self.built(part)?.provenance.inputs);
            }
        }
        Ok(())
    }

    pub(super) fn has_overview(&self, part: &Part) -> Result<bool> {
        Ok(self
            .overview(part, &FileCache::builder().capacity_bytes(1 << 20).build()?)?
            .is_some())
    }

    /// The dataset that `part` has made, if that is current.
    fn overview(&self, part: &Part, cache: &FileCache) -> Result<Option<Dataset>> {
        let opened = DiskFile::open(self.path_of(part.work), FileFlags::READ)
            .and_then(|file| Dataset::open(Arc::new(file), cache));
        Ok(unless_unusable(opened)?.filter(|dataset| dataset.guid() == self.guid_of(part)))
    }

    pub(super) fn not_built(&self, part: &Part) -> Error {
        Error::new(
            ErrorKind::NotFound,
            "the part is missing, or was made of other inputs or settings",
        )
        .with_remedy(
            "see that all machines share this folder, and that no other conversion uses it",
        )
        .context(self.path_of(part.work).display())
    }
}

impl Views {
    pub fn tileset(&self) -> Result<&Tileset> {
        self.shape.tileset.as_ref().ok_or_else(mismatch)
    }
}

fn mismatch() -> Error {
    Error::new(
        ErrorKind::Changed,
        "the options give another conversion here than where the parts were planned",
    )
}

/// An overview that notes where it is read. It has the methods that web tiles use.
struct Watched {
    dataset: Dataset,
    /// The hull of all that was asked for.
    asked: Mutex<Option<Window>>,
}

impl Watched {
    fn note(&self, window: Window) {
        let mut asked = self.asked.lock();
        *asked = Some(asked.map_or(window, |earlier| earlier.hull(window)));
    }
}

impl Heightmap for Watched {
    fn description(&self) -> &Description {
        self.dataset.description()
    }

    fn load(&self, request: LoadRequest) -> Result<Raster> {
        self.note(request.window);
        self.dataset.load(request)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.note(window);
        self.dataset.may_have_data(window)
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        self.note(self.description().footprint(request.level, request.window));
        self.dataset.load_level(request)
    }
}
