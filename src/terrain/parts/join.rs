//! Joining parts, which copies their tiles as they are.

use std::collections::BTreeSet;
use std::{fs, sync::Arc, thread, time::Duration};

use super::{Part, Parts, Work, build::Views, file::PartReader};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::fs::{Draft, Existing, Target};
use crate::progress::Progress;
use crate::terrain::dataset::{Dataset, DatasetBuilder};
use crate::terrain::job::Staged;
use crate::terrain::model::Heightmap;
use crate::terrain::web::Tileset;

/// The wait before asking again whether a part is built. Building a part takes a hundred times as long.
const PAUSE: Duration = Duration::from_millis(5);

/// One join of the output or of an overview.
struct Join<'a> {
    parts: &'a Parts,
    views: &'a Views,
    progress: &'a Progress,
    is_built: &'a dyn Fn(usize) -> bool,
}

impl Parts {
    /// Joins the parts into the output, under a temporary name. No part may still be [pending](Self::pending).
    /// The parts' files are not deleted.
    ///
    /// It fails with [`Changed`](ErrorKind::Changed) if a sidecar or a VRT's source is not as it was when the parts were planned.
    /// A part whose tiles turn out to be damaged is deleted, so that it is pending again.
    pub fn join(&self, progress: &Progress) -> Result<Staged> {
        self.join_as_built(progress, |_| true)
    }

    /// As [`join`](Self::join), but runs while other processes are still building parts. It waits for each part
    /// until `is_built` returns `true` for its number, or `progress` is cancelled. A dataset takes its parts in
    /// rising order, so little is left to do once the last is built.
    pub fn join_as_built(
        &self,
        progress: &Progress,
        is_built: impl Fn(usize) -> bool,
    ) -> Result<Staged> {
        let views = &self.views(progress)?;
        let (target, join) = (
            views.output.check(&[])?,
            Join {
                parts: self,
                views,
                progress,
                is_built: &is_built,
            },
        );
        let staged = match &views.shape.tileset {
            Some(tileset) => join.tiles(tileset, &target)?,
            None => {
                let draft = target.draft()?;
                Staged::of_dataset(
                    &join.dataset(None, &views.output.dataset, &*views.shape.map, &draft)?,
                    draft,
                )?
            }
        };
        self.review(views).map(|()| staged)
    }

    pub(super) fn join_overview(
        &self,
        part: &Part,
        number: u32,
        views: &Views,
        progress: &Progress,
    ) -> Result<()> {
        let draft = Draft::create(self.path_of(part.work), Existing::Replace)?;
        let (settings, map) = (
            Dataset::builder().guid(self.guid_of(part)),
            self.coarse_map(views, number)?,
        );
        Join {
            parts: self,
            views,
            progress,
            is_built: &|_| true,
        }
        .dataset(Some(number), &settings, &*map, &draft)?;
        draft.publish()
    }

    /// Checks that the files which no worker checks have not changed, and logs the warnings that the parts have
    /// kept.
    fn review(&self, views: &Views) -> Result<()> {
        for (path, version) in &self.other_files {
            if views.opener.version_of(path)? != Some(*version) {
                let error = Error::new(
                    ErrorKind::Changed,
                    "the file has changed since the parts were planned",
                );
                return Err(error.with_remedy("run the conversion again").context(path));
            }
        }
        let mut warnings = BTreeSet::new();
        for part in self
            .parts
            .iter()
            .filter(|part| !matches!(part.work, Work::Overview(_)))
        {
            warnings.extend(self.built(part)?.provenance.warnings);
        }
        warnings
            .into_iter()
            .for_each(|warning| log::warn!("{warning}"));
        Ok(())
    }

    /// Deletes the part that `error` says is damaged, if it says so of any.
    fn discard(&self, error: Error) -> Error {
        let mut paths = self.parts.iter().map(|part| self.path_of(part.work));
        let damaged = paths.find(|path| {
            error.kind() == ErrorKind::Corrupt && error.place() == Some(&path.display().to_string())
        });
        match damaged.map(fs::remove_file) {
            Some(Ok(())) => error.with_remedy("it has been deleted, so run the conversion again"),
            _ => error,
        }
    }
}

impl Join<'_> {
    /// Joins the dataset of the output, or of an `overview`, in `draft`.
    fn dataset(
        &self,
        overview: Option<u32>,
        settings: &DatasetBuilder,
        map: &dyn Heightmap,
        draft: &Draft,
    ) -> Result<Dataset> {
        let (indexes, subtrees) = self.chosen(|work| match work {
            Work::Pack(own, subtree) if own == overview => Some(subtree),
            _ => None,
        });
        let (file, cache) = (Arc::clone(draft.file()), &self.views.opener.settings.cache);
        self.progress
            .begin("joining the parts", Some(indexes.len() as u64))?;
        settings
            .clone()
            .progress(self.progress)
            .join(map, file, cache, &subtrees, |at, records| {
                // A join is as slow as the disk, which would otherwise idle until the last sync.
                if !(self.is_built)(indexes[at]) {
                    draft.file().sync()?;
                }
                let mut part = self.wait_for(indexes[at])?;
                part.read(0, records)
                    .and_then(|()| part.check_end())
                    .map_err(|error| self.parts.discard(error))?;
                self.progress.advance(1)
            })
    }

    /// An archive starts with the coarsest zoom of every part, so it needs all at once.
    fn tiles(&self, tileset: &Tileset, target: &Target) -> Result<Staged> {
        let (indexes, groups) = self.chosen(|work| match work {
            Work::Render(group) => Some(group),
            _ => None,
        });
        let mut files = indexes
            .iter()
            .map(|&index| self.wait_for(index))
            .collect::<Result<Vec<_>>>()?;
        let sections = |zoom: u8| {
            groups
                .iter()
                .filter(|it| (it.top.zoom..=it.last_zoom).contains(&zoom))
                .count()
        };
        let steps = tileset.zooms().map(sections).sum::<usize>() + groups.len();
        self.progress
            .begin("joining the parts", Some(steps as u64))?;
        let finished = tileset.join(&groups, target, |at, section, records| {
            files[at]
                .read(section, records)
                .map_err(|error| self.parts.discard(error))?;
            self.progress.advance(1)
        })?;
        files
            .iter()
            .try_for_each(PartReader::check_end)
            .map_err(|error| self.parts.discard(error))?;
        Ok(Staged::of_tiles(finished))
    }

    /// The numbers of the parts for which `choose` returns a value, and those values.
    fn chosen<T>(&self, choose: impl Fn(Work) -> Option<T>) -> (Vec<usize>, Vec<T>) {
        self.parts
            .parts
            .iter()
            .enumerate()
            .filter_map(|(index, part)| Some((index, choose(part.work)?)))
            .unzip()
    }

    fn wait_for(&self, index: usize) -> Result<PartReader> {
        while !(self.is_built)(index) {
            self.progress.check()?;
            thread::sleep(PAUSE);
        }
        self.parts.built(&self.parts.parts[index])
    }
}
