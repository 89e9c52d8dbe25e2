//! Joining parts that are built, which copies their tiles as they are.

use std::{collections::BTreeSet, fs, sync::Arc};

use super::{Part, Parts, Work, build::Views, file::PartReader};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::fs::{Draft, Existing};
use crate::progress::Progress;
use crate::terrain::dataset::{Dataset, DatasetBuilder};
use crate::terrain::job::Staged;
use crate::terrain::model::Heightmap;

impl Parts {
    /// Writes the output under a temporary name, once no part is [pending](Self::pending). The parts stay.
    ///
    /// It fails with [`Changed`](ErrorKind::Changed) if a sidecar or a VRT's source is not as it was when the parts were planned.
    /// A part whose tiles turn out to be damaged is deleted, so that it is pending again.
    pub fn join(&self, progress: &Progress) -> Result<Staged> {
        let views = self.views(progress)?;
        let target = views.output.check(&[])?;
        self.review(&views)?;
        let Some(tileset) = &views.shape.tileset else {
            let draft = target.draft()?;
            let dataset = self.join_dataset(
                None,
                &views.output.dataset,
                &*views.shape.map,
                &views,
                draft.file().clone(),
                progress,
            )?;
            return Staged::of_dataset(&dataset, draft);
        };
        let (groups, mut files) = self.built(|work| match work {
            Work::Render(group) => Some(group),
            _ => None,
        })?;
        let sections = |zoom: u8| {
            groups
                .iter()
                .filter(|it| (it.top.zoom..=it.last_zoom).contains(&zoom))
                .count()
        };
        progress.begin(
            "joining the parts",
            Some((tileset.zooms().map(sections).sum::<usize>() + groups.len()) as u64),
        )?;
        let finished = tileset.join(&groups, &target, |at, section, records| {
            files[at]
                .read(section, records)
                .map_err(|error| self.discard(error))?;
            progress.advance(1)
        })?;
        files
            .iter()
            .try_for_each(PartReader::check_end)
            .map_err(|error| self.discard(error))?;
        Ok(Staged::of_tiles(finished))
    }

    /// Checks the files that no worker has, and logs the warnings that the parts have kept.
    fn review(&self, views: &Views) -> Result<()> {
        for (path, version) in &self.other_files {
            if views.opener.version_of(path)? != Some(*version) {
                return Err(Error::new(
                    ErrorKind::Changed,
                    "the file has changed since the parts were planned",
                )
                .with_remedy("run the conversion again")
                .context(path));
            }
        }
        let (_, files) = self.built(|work| (!matches!(work, Work::Overview(_))).then_some(()))?;
        let warnings = BTreeSet::from_iter(files.iter().flat_map(|file| &file.provenance.warnings));
        warnings
            .into_iter()
            .for_each(|warning| log::warn!("{warning}"));
        Ok(())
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
        self.join_dataset(
            Some(number),
            &settings,
            &*map,
            views,
            draft.file().clone(),
            progress,
        )?;
        draft.publish()
    }

    /// Joins the dataset of the output, or of an `overview`, in `file`.
    fn join_dataset(
        &self,
        overview: Option<u32>,
        settings: &DatasetBuilder,
        map: &dyn Heightmap,
        views: &Views,
        file: Arc<dyn File>,
        progress: &Progress,
    ) -> Result<Dataset> {
        let (subtrees, mut files) = self.built(|work| match work {
            Work::Pack(own, subtree) if own == overview => Some(subtree),
            _ => None,
        })?;
        progress.begin("joining the parts", Some(files.len() as u64))?;
        settings.clone().progress(progress).join(
            map,
            file,
            &views.opener.settings.cache,
            &subtrees,
            |at, records| {
                files[at]
                    .read(0, records)
                    .and_then(|()| files[at].check_end())
                    .map_err(|error| self.discard(error))?;
                progress.advance(1)
            },
        )
    }

    /// What `choose` makes of some parts, and their files, all of which must be current.
    fn built<T>(&self, choose: impl Fn(Work) -> Option<T>) -> Result<(Vec<T>, Vec<PartReader>)> {
        let versions = self.versions();
        let chosen = self
            .parts
            .iter()
            .filter_map(|part| Some((choose(part.work)?, part)));
        chosen
            .map(|(it, part)| {
                Ok((
                    it,
                    self.current(part, &versions)?
                        .ok_or_else(|| self.not_built(part))?,
                ))
            })
            .collect()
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
