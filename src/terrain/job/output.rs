//! What a conversion is to write.

use std::path::{Path, PathBuf};

use super::{Engine, split};
use crate::error::{Error, Result};
use crate::fs::{Existing, Target};
use crate::terrain::dataset::DatasetBuilder;
use crate::terrain::export::{ExportFormat, Exporter};
use crate::terrain::model::Unit;
use crate::terrain::views::{Filled, Regrid, Shading};
use crate::terrain::web::{TilesetBuilder, write::Container};

/// A local file or folder to write, and its settings.
///
/// The steps come in this order, each as a lazy view: the new grid, the level, the unit, the fill and the shading.
#[derive(Clone, Debug)]
#[must_use]
pub struct Output {
    path: PathBuf,
    /// `None` for a dataset, and for web tiles.
    pub(super) format: Option<ExportFormat>,
    pub(super) existing: Existing,
    pub(super) level: u8,
    pub(super) unit: Option<Unit>,
    pub(in crate::terrain) dataset: DatasetBuilder,
    pub(super) regrid: Option<Regrid>,
    /// `Some` if voids are filled. The inner value is the greatest distance from a height, if there is a limit.
    pub(super) fill: Option<Option<u32>>,
    pub(super) range: Option<(f64, f64)>,
    pub(super) split: Option<(u32, u32)>,
    pub(super) engine: Option<Engine>,
    pub(super) shading: Option<Shading>,
    tiles: Option<TilesetBuilder>,
}

impl Output {
    /// An output in the format that the extension of `path` stands for: `.tpg`, that of an [`ExportFormat`], or
    /// `.pmtiles` or `.mbtiles` for [web tiles](Self::web_tiles) with the default settings. It fails for any other
    /// extension.
    pub fn new(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        match format_of(&path) {
            Some(format) => Ok(Self::plain(path, format)),
            None if Container::of(&path) != Container::Folder => {
                Self::web_tiles(path, TilesetBuilder::default())
            }
            None => {
                let message = "the output's name must end in .tpg, .tif, .asc, .png, .r16, .raw, .r32 or .exr, or for web tiles in .pmtiles or .mbtiles";
                Err(Error::invalid_input(message).context(path.display()))
            }
        }
    }

    /// An output of web tiles. They go into an archive if `path` ends in `.pmtiles` or `.mbtiles`, and
    /// otherwise into a folder. It fails if `path` has the extension of another format.
    ///
    /// Web tiles have a grid of their own, so [`regrid`](Self::regrid) can set only bounds in longitudes and
    /// latitudes, the resampling and the feather. An existing folder is [replaced](Self::existing) only if it
    /// holds nothing but tiles.
    pub fn web_tiles(path: impl Into<PathBuf>, settings: TilesetBuilder) -> Result<Self> {
        let path = path.into();
        if format_of(&path).is_some() {
            return Err(Error::invalid_input(
                "web tiles go into a .pmtiles, an .mbtiles or a folder",
            )
            .context(path.display()));
        }
        Ok(Self {
            tiles: Some(settings),
            ..Self::plain(path, None)
        })
    }

    fn plain(path: PathBuf, format: Option<ExportFormat>) -> Self {
        Self {
            path,
            format,
            existing: Existing::Refuse,
            level: 0,
            unit: None,
            dataset: DatasetBuilder::default(),
            regrid: None,
            fill: None,
            range: None,
            split: None,
            engine: None,
            shading: None,
            tiles: None,
        }
    }

    /// What to do if the output file, or its `.prj`, already exists. The default is to refuse.
    pub fn existing(mut self, existing: Existing) -> Self {
        self.existing = existing;
        self
    }

    /// The resolution, as in [`at_level`](crate::terrain::at_level). The default is 0.
    pub fn level(mut self, level: u8) -> Self {
        self.level = level;
        self
    }

    /// [Converts](crate::terrain::Adjusted::converted_to) heights or depths to heights in `unit`. By default
    /// they stay as the merged inputs have them.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.unit = Some(unit);
        self
    }

    /// The settings for a `.tpg`. Their threads and progress are not used, as the conversion has its own.
    pub fn dataset(mut self, settings: DatasetBuilder) -> Self {
        self.dataset = settings;
        self
    }

    /// Merges the inputs onto the grid that `settings` describe. By default they are merged onto the grid of
    /// the finest input.
    pub fn regrid(mut self, settings: Regrid) -> Self {
        self.regrid = Some(settings);
        self
    }

    /// [Fills](Filled) voids: all of them if `distance` is `None`, or else those within that many samples of a
    /// height.
    pub fn fill(mut self, distance: Option<u32>) -> Self {
        self.fill = Some(distance);
        self
    }

    /// The heights that [a heightmap's values](Exporter::range) span, or a relief's tints. By default they are the map's own.
    pub fn range(mut self, lowest: f64, highest: f64) -> Self {
        self.range = Some((lowest, highest));
        self
    }

    /// Splits the output into `columns` by `rows` files, 256 at most. Neighbouring files share their edge
    /// samples, and all share one range of heights. Their names end in `_x0_y0` and so on, counted from the
    /// north-west, or for Unity in `_0_0`, counted from the south-west.
    pub fn split(mut self, columns: u32, rows: u32) -> Self {
        self.split = Some((columns, rows));
        self
    }

    /// Makes the output a landscape for `engine`. Unless the [grid](Self::regrid) says otherwise, the landscape
    /// is the largest that the engine accepts in the middle of the data, and is about as fine as the finest
    /// input.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Writes a shaded picture in place of the heights. The output must be a `.png` or a `.tif`.
    pub fn shading(mut self, shading: Shading) -> Self {
        self.shading = Some(shading);
        self
    }

    /// Whether the output decides its own coordinate system, so that its inputs may be in several.
    pub fn reprojects(&self) -> bool {
        self.is_web_tiles()
            || self.engine.is_some()
            || self.regrid.as_ref().is_some_and(Regrid::has_system)
    }

    /// Whether the output is a `.tpg` dataset.
    pub fn is_dataset(&self) -> bool {
        self.format.is_none() && !self.is_web_tiles()
    }

    /// Whether the output is a set of web tiles.
    pub fn is_web_tiles(&self) -> bool {
        self.tiles.is_some()
    }

    /// Whether its samples are those of the merge, each of which depends only on the inputs over it.
    #[cfg(feature = "options")]
    pub(in crate::terrain) fn is_plain_merge(&self) -> bool {
        self.is_dataset() && self.regrid.is_none() && self.fill.is_none() && self.level == 0
    }

    /// Fails unless it can be joined from parts.
    #[cfg(feature = "options")]
    pub(in crate::terrain) fn check_joinable(&self) -> Result<()> {
        let is_mesh = self
            .tiles
            .as_ref()
            .is_some_and(|it| it.kind == crate::terrain::web::TileKind::QuantizedMesh);
        if self.format.is_some() || is_mesh || self.split.is_some() {
            let error = Error::invalid_input(
                "only a whole .tpg, and web tiles that are pictures, can be joined from parts",
            );
            return Err(error
                .with_remedy("write a .tpg, and convert that")
                .context(self.path.display()));
        }
        Ok(())
    }

    /// The settings of its web tiles, with its grid and its name.
    pub(super) fn tileset(&self) -> Option<TilesetBuilder> {
        let mut settings = self.tiles.clone()?;
        settings.regrid = self.regrid.clone().unwrap_or_default();
        settings.name = settings
            .name
            .or_else(|| Some(self.path.file_stem()?.to_string_lossy().into_owned()));
        Some(settings)
    }

    /// Checks the output's settings, and checks its path as [`Target::check`] does: it must not be one of the
    /// files in `inputs`. Call this to fail early, before the sources are searched. For a split output, it
    /// checks all parts and returns the target of the first.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<Target> {
        Ok(self.targets(inputs)?.swap_remove(0))
    }

    /// Checks the settings, and returns a checked target for each file of the output.
    pub(super) fn targets(&self, inputs: &[PathBuf]) -> Result<Vec<Target>> {
        self.check_settings()?;
        if self.is_web_tiles() {
            return Ok(vec![Container::of(&self.path).target(
                self.path.clone(),
                self.existing,
                inputs,
            )?]);
        }
        let paths = self.split.map_or_else(
            || vec![self.path.clone()],
            |parts| split::paths(&self.path, parts, self.engine),
        );
        paths
            .into_iter()
            .map(|path| Target::check(path, self.existing, inputs))
            .collect()
    }

    /// Fails for settings that are out of range or contradict each other. It does not look at the disk.
    pub fn check_settings(&self) -> Result<()> {
        self.find_fault()
            .map_err(|error| error.context(self.path.display()))
    }

    fn find_fault(&self) -> Result<()> {
        self.dataset.check()?;
        self.check_tiles()?;
        let grid = self.regrid.clone().unwrap_or_default();
        grid.check()?;
        self.fill
            .flatten()
            .map(Filled::check_distance)
            .transpose()?;
        self.engine
            .filter(|_| self.shading.is_none())
            .map(|engine| engine.check_format(self.format))
            .transpose()?;
        // A dataset has as little use for the settings of other formats as a grid of text has.
        self.exporter(self.format.unwrap_or(ExportFormat::AsciiGrid))
            .check_settings()?;
        let is_sized = grid.step.is_some()
            || grid.samples.is_some()
            || grid.like.is_some()
            || self.engine.is_some();
        let for_engine = |is_wrong: bool| is_wrong && self.engine.is_some();
        let fault = if !self.is_dataset()
            && (self.dataset.is_adaptive || self.dataset.max_error > 0.0)
        {
            "only a .tpg dataset can be adaptive or have an error"
        } else if self.level > 0 && is_sized {
            "a level contradicts a step, a size, another map's grid and an engine, which each set the resolution"
        } else if self
            .range
            .is_some_and(|(min, max)| !(min < max && (max - min).is_finite()))
        {
            "a range must run from a lower height to a higher one"
        } else if self.split.is_some_and(|(columns, rows)| {
            !(1..=split::PARTS_MAX).contains(&columns.saturating_mul(rows))
        }) {
            "an output is split into 1 to 256 parts"
        } else if for_engine(grid.like.is_some()) {
            "an engine chooses its own grid, and cannot have another map's"
        } else if for_engine(grid.step.is_some_and(|(x, y)| x != y)) {
            "an engine needs square samples, so give one step"
        } else if for_engine(self.unit.is_some_and(|unit| unit != Unit::METRE)) {
            "an engine needs heights in metres"
        } else if for_engine(self.fill.flatten().is_some()) {
            "an engine needs all voids filled, however far they are from a height"
        } else {
            return Ok(());
        };
        Err(Error::invalid_input(fault))
    }

    fn check_tiles(&self) -> Result<()> {
        let Some(settings) = self.tileset() else {
            return Ok(());
        };
        Container::of(&self.path).check(&settings)?;
        let others = [
            (self.level > 0, "level; choose their zooms"),
            (
                self.unit.is_some_and(|unit| unit != Unit::METRE),
                "unit but the metre",
            ),
            (self.range.is_some(), "range"),
            (self.split.is_some(), "split"),
            (self.engine.is_some(), "engine"),
            (
                self.shading.is_some(),
                "layer; for a hillshade, choose that kind of tiles",
            ),
        ];
        others.iter().find(|it| it.0).map_or(Ok(()), |it| {
            Err(Error::invalid_input(format!("web tiles have no {}", it.1)))
        })
    }

    pub(super) fn exporter(&self, format: ExportFormat) -> Exporter {
        let mut exporter = self
            .shading
            .into_iter()
            .fold(Exporter::new(format), Exporter::shading);
        if let Some((lowest, highest)) =
            self.range.filter(|_| self.shading != Some(Shading::Relief))
        {
            exporter = exporter.range(lowest, highest);
        }
        if self.engine == Some(Engine::Unity) && self.shading.is_none() {
            exporter.south_first()
        } else {
            exporter
        }
    }
}

/// The format that the name of a file stands for, in which a dataset is `None`.
fn format_of(path: &Path) -> Option<Option<ExportFormat>> {
    let extension = path.extension()?.to_string_lossy();
    ExportFormat::from_extension(&extension)
        .map(Some)
        .or(extension.eq_ignore_ascii_case("tpg").then_some(None))
}
