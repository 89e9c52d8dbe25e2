//! One output of a conversion: checked before the work, and then written whole or not at all.

use std::path::{Path, PathBuf};
use std::{fmt, fs, sync::Arc};

use anyhow::Result;
use serde::Serialize;
use terrapage::FileCache;
use terrapage::terrain::{self, Dataset, DatasetBuilder, ExportFormat, Exporter, Heightmap};

use crate::output::{OutputFile, Overwrite};
use crate::report::{brief, counted, grouped};
use crate::{failure, progress, size::Size};

#[derive(Debug)]
pub struct Target {
    file: OutputFile,
    overwrite: Overwrite,
    /// `None` is a dataset.
    export: Option<ExportFormat>,
    level: u8,
    dataset: DatasetBuilder,
    /// Whether the `.prj` beside it belongs to an input.
    is_prj_an_input: bool,
}

/// What is known of an output before it is written.
#[derive(Serialize)]
pub struct Planned {
    output: String,
    width: u32,
    height: u32,
    #[serde(rename = "type")]
    sample_type: String,
}

/// What was written.
#[derive(Serialize)]
pub struct Written {
    #[serde(flatten)]
    planned: Planned,
    bytes: Size,
    /// Of a dataset.
    levels: Option<u8>,
    tiles: Option<u64>,
    /// Of a 16-bit heightmap: its heights, those that 0 and 65535 stand for, and how many voids
    /// became 0.
    min: Option<f64>,
    max: Option<f64>,
    height_at_0: Option<f64>,
    height_at_65535: Option<f64>,
    voids: Option<u64>,
}

impl Target {
    /// Checks that `name` has a known extension and can be written, and is none of the `inputs`
    /// that are known so far. It changes nothing.
    pub fn check(name: &Path, overwrite: Overwrite, inputs: &[PathBuf]) -> Result<Self> {
        let extension = name.extension().unwrap_or_default().to_string_lossy();
        let export = ExportFormat::from_extension(&extension);
        if export.is_none() && !extension.eq_ignore_ascii_case("tpg") {
            return Err(failure::usage(format_args!(
                "{}: the output's name must end in .tpg, .tif, .asc, .png or .r16",
                name.display()
            )));
        }
        let paths = Vec::from_iter(inputs.iter().map(PathBuf::as_path));
        let target = Self {
            file: OutputFile::check(name, overwrite, &paths)?,
            overwrite,
            export,
            level: 0,
            dataset: Dataset::builder(),
            is_prj_an_input: false,
        };
        target.sparing(inputs)
    }

    pub fn level(self, level: u8) -> Self {
        Self { level, ..self }
    }

    /// The settings that count if it [is a dataset](Self::is_dataset).
    pub fn dataset(self, dataset: DatasetBuilder) -> Self {
        Self { dataset, ..self }
    }

    pub fn is_dataset(&self) -> bool {
        self.export.is_none()
    }

    pub fn file(&self) -> &OutputFile {
        &self.file
    }

    /// Fails if it is one of `inputs`.
    pub fn sparing(mut self, inputs: &[PathBuf]) -> Result<Self> {
        self.file.ensure_not_among(inputs)?;
        self.is_prj_an_input =
            fs::canonicalize(self.prj_path()).is_ok_and(|prj| inputs.contains(&prj));
        Ok(self)
    }

    /// Fails if `map` lacks the level, or is too large for the format. It reads no samples.
    pub fn plan(&self, map: Arc<dyn Heightmap>) -> terrapage::Result<Planned> {
        let map = terrain::at_level(map, self.level)?;
        if let Some(format) = self.export {
            Exporter::new(format).check(map.description())?;
        }
        Ok(self.planned(&*map))
    }

    fn planned(&self, at_level: &dyn Heightmap) -> Planned {
        let description = at_level.description();
        Planned {
            output: self.file.to_string(),
            width: description.width,
            height: description.height,
            sample_type: match self.export {
                Some(ExportFormat::Png | ExportFormat::Raw16) => "uint16".into(),
                _ => description.sample_type.to_string(),
            },
        }
    }

    pub fn write(
        self,
        map: Arc<dyn Heightmap>,
        cache: &FileCache,
        threads: usize,
    ) -> Result<Written> {
        let map = terrain::at_level(map, self.level)?;
        let mut written = Written {
            planned: self.planned(&*map),
            bytes: Size(0),
            levels: None,
            tiles: None,
            min: None,
            max: None,
            height_at_0: None,
            height_at_65535: None,
            voids: None,
        };
        let mut prj = None;
        written.bytes = self.file.write_file(|file| {
            progress::shown(|progress| {
                let Some(format) = self.export else {
                    let settings = self.dataset.clone().threads(threads).progress(progress);
                    let dataset = settings.create(&*map, file, cache)?;
                    (written.levels, written.tiles) =
                        (Some(dataset.tiling().levels()), Some(dataset.tile_count()?));
                    return Ok(());
                };
                let exporter = Exporter::new(format).threads(threads).progress(progress);
                let exported = exporter.write(&*map, &*file, cache)?;
                if let Some(stretch) = exported.stretch {
                    (written.min, written.max) = stretch.range.unzip();
                    (written.height_at_0, written.height_at_65535) = Some(stretch.heights).unzip();
                    written.voids = Some(stretch.voids);
                }
                prj = exported.prj;
                Ok(())
            })
        })?;
        if self.export == Some(ExportFormat::AsciiGrid) {
            self.write_prj(prj.as_deref(), map.description().crs.is_some())?;
        }
        Ok(written)
    }

    fn prj_path(&self) -> PathBuf {
        self.file.name().with_extension("prj")
    }

    /// An ASCII grid has no place for its coordinate system but a file beside it.
    fn write_prj(&self, text: Option<&str>, has_crs: bool) -> Result<()> {
        let path = self.prj_path();
        let old = fs::read(&path).ok();
        let may_write = old.is_none() || self.overwrite.is_forced() && !self.is_prj_an_input;
        match (text, old) {
            (Some(text), Some(old)) if old == text.as_bytes() => {}
            (Some(text), _) if may_write => {
                let file = OutputFile::check(&path, self.overwrite, &[])?;
                file.write(|writer| Ok(writer.write_all(text.as_bytes())?))?;
            }
            (_, Some(_)) if self.is_prj_an_input => {}
            (_, Some(_)) => log::warn!(
                "{}: left as it was, so it may not fit {}",
                path.display(),
                self.file
            ),
            (_, None) if has_crs => log::warn!(
                "{}: there is no .prj text for its coordinate system; a .tif keeps it",
                self.file
            ),
            (_, None) => {}
        }
        Ok(())
    }
}

impl fmt::Display for Planned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (output, width, height) = (&self.output, self.width, self.height);
        write!(
            f,
            "{output}: {width} x {height} samples of {}",
            self.sample_type
        )
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wrote {}", self.planned)?;
        if let Some((levels, tiles)) = self.levels.zip(self.tiles) {
            write!(
                f,
                ", {} in {}",
                counted(tiles, "tile"),
                counted(levels.into(), "level")
            )?;
        }
        writeln!(f, ", {}.", self.bytes)?;
        if let [Some(min), Some(max), Some(low), Some(high)] =
            [self.min, self.max, self.height_at_0, self.height_at_65535].map(|it| it.map(brief))
        {
            writeln!(
                f,
                "Height range: {min} to {max}. 0 stands for {low}, and 65535 for {high}."
            )?;
        }
        match self.voids {
            Some(voids @ 1..) => writeln!(f, "Voids, written as 0: {}.", grouped(voids)),
            _ => Ok(()),
        }
    }
}
