//! One output of a conversion: checked before the work, and then written whole or not at all.

use std::sync::Arc;

use super::{
    Conversion, Expansion, ImportSetting, Map, Output, shape::Shape, sidecars::Sidecars, split,
};
use crate::cache::FileCache;
use crate::error::{Error, Result};
use crate::file::File;
use crate::fs::{Draft, Target};
use crate::progress::Progress;
use crate::terrain::export::{ExportFormat, Exporter, Stretched};
use crate::terrain::model::{
    DatumOperation, Description, Heightmap, Layer, SampleType, Tiling, Window,
};
use crate::terrain::tiles::statistics::Tally;
use crate::terrain::views::{Regrid, Shaded, Shading, grinder::Mosaic};
use crate::terrain::web::WrittenTiles;
use crate::terrain::web::write::{Finished, Unpublished, Writing};

/// The last three zooms each read the inputs, and so do the overviews of the others.
const TILES_EXTRA_PASSES: u64 = 3;

/// An output that has passed the checks of [`Conversion::plan`], and is ready to be written.
#[derive(Debug)]
pub struct Planned {
    output: Output,
    /// The files to write. There is one, unless the output is split.
    files: Vec<OutputFile>,
    pub(in crate::terrain) shape: Shape,
    /// The description of the shape's map, or of its shading if there is one.
    description: Description,
    expansion: Option<Expansion>,
    cache: FileCache,
    threads: usize,
}

#[derive(Debug)]
struct OutputFile {
    target: Target,
    sidecars: Sidecars,
    window: Window,
}

/// An output that is completely written, but still under a temporary name. [`publish`](Self::publish) gives it
/// its final name, and dropping it leaves nothing behind.
#[derive(Debug)]
#[must_use]
pub struct Staged {
    /// Each file, and then its sidecars.
    drafts: Vec<Draft>,
    tiles: Option<Unpublished>,
    written: Written,
}

impl Staged {
    pub(in crate::terrain) fn of_tiles((tiles, bytes, web_tiles): Finished) -> Self {
        let written = Written {
            bytes,
            web_tiles: Some(web_tiles),
            ..Written::default()
        };
        Self {
            drafts: Vec::new(),
            tiles: Some(tiles),
            written,
        }
    }

    /// The staged output for a `dataset` that has been written into `draft`.
    #[cfg(feature = "options")]
    pub(in crate::terrain) fn of_dataset(
        dataset: &crate::terrain::dataset::Dataset,
        draft: Draft,
    ) -> Result<Self> {
        let written = Written {
            bytes: draft.file().len()?,
            levels: Some(dataset.tiling().levels()),
            tiles: Some(dataset.tile_count()?),
            ..Written::default()
        };
        Ok(Self {
            drafts: vec![draft],
            tiles: None,
            written,
        })
    }

    /// Gives the output its final name, as [`Draft::publish`] does.
    pub fn publish(self) -> Result<Written> {
        self.drafts.into_iter().try_for_each(Draft::publish)?;
        self.tiles.map(Unpublished::publish).transpose()?;
        Ok(self.written)
    }
}

/// What [`Planned::write`] wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Written {
    /// The output's size in bytes: the length of its file, or the sum over all its files, or over the distinct
    /// files in a folder of tiles.
    pub bytes: u64,
    /// The number of levels, if the output is a dataset.
    pub levels: Option<u8>,
    /// The number of stored tiles, if the output is a dataset.
    pub tiles: Option<u64>,
    /// What the values of a 16-bit heightmap mean.
    pub stretch: Option<Stretched>,
    /// The lowest and the highest height, if the output is a heightmap for a game engine and is not all voids.
    pub range: Option<(f64, f64)>,
    /// The number of voids, if the output is a heightmap for a game engine.
    pub voids: Option<u64>,
    /// What to type into the import dialog, if the output is for an [engine](Output::engine).
    pub import_settings: Vec<ImportSetting>,
    /// What was written, if the output is [web tiles](Output::web_tiles).
    pub web_tiles: Option<WrittenTiles>,
}

impl Conversion {
    /// Checks `output` against the disk, the inputs and the merge. It reads no samples, and changes nothing.
    ///
    /// Plan all outputs before writing any: unpacked inputs are then kept until the last has read them.
    pub fn plan(&self, output: Output) -> Result<Planned> {
        let targets = output.targets(&self.files)?;
        let (shape, named) = (Shape::of(self, &output)?, |error: Error| {
            error.context(&targets[0])
        });
        let description = match output.shading {
            Some(shading) => Shaded::new(Arc::clone(&shape.map), shading)
                .description()
                .clone(),
            None => shape.map.description().clone(),
        };
        let windows =
            split::windows(&description, output.split.unwrap_or((1, 1))).map_err(named)?;
        // Views read a little beyond each window, and a fill or a relief reads all once more.
        let mut passes = 1 + u64::from(
            output.regrid.is_some()
                || output.shading.is_some()
                || output.engine.is_some()
                || output.fill.is_some(),
        );
        if output.is_web_tiles() {
            passes += TILES_EXTRA_PASSES;
        }
        if let Some(exporter) = output.format.map(|format| output.exporter(format)) {
            windows
                .iter()
                .try_for_each(|&window| exporter.check(&description.cropped(window)))
                .map_err(named)?;
            passes *= exporter.passes(&description);
        }
        shape
            .check_room(&description, &output, &targets[0])
            .map_err(named)?;
        self.opener.pool.expect_passes(passes);
        if !output.regrid.as_ref().is_some_and(Regrid::crops) {
            self.opener.pool.expect_whole_reads();
        }
        let file = |(target, window)| OutputFile {
            sidecars: Sidecars::of(&target, output.existing, &self.files),
            target,
            window,
        };
        Ok(Planned {
            expansion: Expansion::of(self, &output, &shape)?,
            files: targets.into_iter().zip(windows).map(file).collect(),
            cache: self.opener.settings.cache.clone(),
            threads: self.threads,
            output,
            shape,
            description,
        })
    }
}

impl Planned {
    /// Where the output will be written, or its first file if it is split.
    pub fn target(&self) -> &Target {
        &self.files[0].target
    }

    /// Where each file will be written, and which of the output's samples it holds. Those of a split output come row by row
    /// from the north-west.
    pub fn targets(&self) -> impl ExactSizeIterator<Item = (&Target, Window)> {
        self.files.iter().map(|it| (&it.target, it.window))
    }

    /// The description of the map that will be written. For web tiles, that map is their last zoom.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// How the file will store the heights, or each band of a picture.
    pub fn sample_type(&self) -> SampleType {
        match (self.output.format, self.output.shading) {
            (_, Some(Shading::Hillshade | Shading::Normal | Shading::Relief)) => SampleType::U8,
            (Some(ExportFormat::Png | ExportFormat::Raw16), _) => SampleType::U16,
            (Some(ExportFormat::Raw32 | ExportFormat::Exr), _) => SampleType::F32,
            _ => self.description.sample_type,
        }
    }

    /// Whether the output has a grid of its own, in place of the grid of the inputs.
    pub fn is_regridded(&self) -> bool {
        self.output.regrid.is_some() || self.output.engine.is_some()
    }

    /// The operations that take inputs in other coordinate systems to the output's datum.
    pub fn operations(&self) -> &[DatumOperation] {
        &self.shape.operations
    }

    /// How much larger than its inputs the output will be, if that is so much that a user should be warned.
    pub fn expansion(&self) -> Option<Expansion> {
        self.expansion
    }

    /// Writes the file so that it appears whole or not at all, with the sidecars of an ASCII grid.
    pub fn write(self, progress: &Progress) -> Result<Written> {
        self.stage(progress)?.publish()
    }

    /// Does the work of [`write`](Self::write) under temporary names, so that several outputs can appear only once
    /// all are whole. Every warning has been logged by then.
    pub fn stage(self, progress: &Progress) -> Result<Staged> {
        if let Some(tileset) = &self.shape.tileset {
            let writing = Writing {
                target: self.target(),
                cache: &self.cache,
                threads: self.threads,
                progress,
            };
            return writing.run(tileset).map(Staged::of_tiles);
        }
        self.preload_overview()?;
        let map = self.shaded(progress)?;
        let mut exporter = self.output.format.map(|format| {
            self.output
                .exporter(format)
                .threads(self.threads)
                .progress(progress)
        });
        if self.files.len() > 1 {
            exporter = exporter
                .map(|exporter| exporter.for_parts_of(&*map))
                .transpose()?;
        }
        let (mut drafts, mut written) = (Vec::new(), Written::default());
        for OutputFile {
            target,
            sidecars,
            window,
        } in &self.files
        {
            let map = if self.files.len() == 1 {
                Arc::clone(&map)
            } else {
                Arc::new(Mosaic::cropped(Arc::clone(&map), *window))
            };
            let file: Arc<dyn File> = drafts.push_mut(target.draft()?).file().clone();
            let prj = self.write_file(&*map, &file, exporter.as_ref(), progress, &mut written);
            let prj = prj.map_err(|error| from_last_mention(error, &file.name()))?;
            if let Some(format) = self.output.format {
                sidecars.warn_of_old_rasters();
                match format {
                    ExportFormat::AsciiGrid => {
                        drafts.extend(sidecars.for_grid(map.description(), prj.as_deref())?)
                    }
                    _ => sidecars.warn_of_old_labels(),
                }
            }
            progress.check()?;
            written.bytes += file.len()?;
        }
        if let (Some((engine, step)), Some(format), None) = (
            self.output.engine.zip(self.shape.engine_step),
            self.output.format,
            self.output.shading,
        ) {
            let span = written
                .stretch
                .map(|stretch| stretch.heights)
                .or(self.output.range);
            written.import_settings = engine.settings(
                &self.description,
                step,
                self.output.split.unwrap_or((1, 1)),
                format,
                span,
            );
        }
        Ok(Staged {
            drafts,
            tiles: None,
            written,
        })
    }

    /// Fetches all of a small, coarse level together. Its tiles lie side by side, so a server is asked once.
    fn preload_overview(&self) -> Result<()> {
        /// As floats, it stays in the shared cache of tiles until it is read.
        const AREA_MAX: u64 = 1 << 20;
        let (all, side) = (
            self.shape.map.description().window(),
            Tiling::TILE_SIZE_DEFAULT,
        );
        if self.output.level == 0 || all.area() > AREA_MAX {
            return Ok(());
        }
        self.shape
            .map
            .preload_windows(Layer::Elevation, 0, &Vec::from_iter(all.pieces(side, side)))
    }

    /// The map to write, shaded if the output is a picture. A relief needs the range of the heights, which is
    /// why this is not made until the work begins.
    fn shaded(&self, progress: &Progress) -> Result<Map> {
        let heights = &self.shape.map;
        let Some(shading) = self.output.shading else {
            return Ok(Arc::clone(heights));
        };
        let mut range = self.output.range;
        if shading == Shading::Relief && range.is_none() {
            range = Tally::of(&**heights, self.threads, progress)?
                .range
                .map(|it| heights.description().to_heights(it));
        }
        let shaded = Shaded::new(Arc::clone(heights), shading);
        Ok(Arc::new(
            range
                .into_iter()
                .try_fold(shaded, |shaded, (low, high)| shaded.tint_range(low, high))?,
        ))
    }

    /// Writes one file, adds it to `all`, and returns the text of its `.prj`. Without an `exporter` it is a dataset.
    fn write_file(
        &self,
        map: &dyn Heightmap,
        file: &Arc<dyn File>,
        exporter: Option<&Exporter>,
        progress: &Progress,
        all: &mut Written,
    ) -> Result<Option<String>> {
        let Some(exporter) = exporter else {
            let settings = self
                .output
                .dataset
                .clone()
                .threads(self.threads)
                .progress(progress);
            let dataset = settings.create(map, Arc::clone(file), &self.cache)?;
            all.levels = all.levels.max(Some(dataset.tiling().levels()));
            all.tiles = Some(all.tiles.unwrap_or(0) + dataset.tile_count()?);
            return Ok(None);
        };
        let exported = exporter.write(map, &**file, &self.cache)?;
        let voids_before = all.stretch.map_or(0, |stretch| stretch.voids);
        all.stretch = exported.stretch.map(|own| Stretched {
            voids: voids_before + own.voids,
            ..own
        });
        (all.range, all.voids) = (
            exported.range,
            exported.voids.map(|own| own + all.voids.unwrap_or(0)),
        );
        Ok(exported.prj)
    }
}

/// Each layer over a file names it in an error, and the user needs only the last cause.
fn from_last_mention(error: Error, name: &str) -> Error {
    let outer = error.places().rposition(|place| place == name).unwrap_or(0);
    error.without_places(outer)
}
