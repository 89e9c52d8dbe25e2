//! The files beside an output: those that an ASCII grid needs, and old ones that would be read with the new file.

use std::path::{Path, PathBuf};
use std::{fs, sync::Arc};

use crate::error::{Error, Result};
use crate::file::File;
use crate::fs::{Draft, Existing, Target};
use crate::terrain::model::{Crs, Description, Direction, Unit, vertical::Vertical};

/// The elements of an `.aux.xml` that change how its file is read. Most hold only statistics.
const BINDING_ELEMENTS: [&str; 6] = [
    "<GeoTransform",
    "<SRS",
    "<NoDataValue",
    "<Scale",
    "<Offset",
    "<UnitType",
];

#[derive(Debug)]
pub(super) struct Sidecars {
    output: Target,
    existing: Existing,
    /// The canonical paths of the conversion's input files.
    inputs: Arc<[PathBuf]>,
}

impl Sidecars {
    pub fn of(output: &Target, existing: Existing, inputs: &Arc<[PathBuf]>) -> Self {
        Self {
            output: output.clone(),
            existing,
            inputs: Arc::clone(inputs),
        }
    }

    /// The `.prj` and the `.aux.xml` of an ASCII grid, which has no other place for its system and its unit.
    pub fn for_grid(&self, map: &Description, prj: Option<&str>) -> Result<Vec<Draft>> {
        let (path, output) = (self.output.path().with_extension("prj"), &self.output);
        let mut drafts = Vec::new();
        // An input's own `.prj` stays, and what it says of heights then has to be overruled.
        let is_prj_kept = path.exists()
            && (self.existing != Existing::Replace || self.is_an_input(&path) || prj.is_none());
        let kept = fs::read(&path)
            .ok()
            .filter(|_| is_prj_kept)
            .map(|text| Crs::from_wkt(&String::from_utf8_lossy(&text)));
        let labels = labels(map, kept);
        match prj {
            Some(text) => drafts.extend(self.draft(path, text)?),
            None if path.exists() => self.warn_of_old(path),
            None if map.crs.is_some() => log::warn!(
                "{output}: there is no .prj text for its coordinate system; a .tif keeps it"
            ),
            None => {}
        }
        match labels {
            Some(text) => drafts.extend(self.draft(self.with_ending("aux.xml"), &text)?),
            None => self.warn_of_old_labels(),
        }
        Ok(drafts)
    }

    /// Warns of an `.aux.xml` that readers would apply to the new file.
    pub fn warn_of_old_labels(&self) {
        let path = self.with_ending("aux.xml");
        let text = fs::read(&path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        if text.is_ok_and(|text| {
            BINDING_ELEMENTS
                .iter()
                .any(|element| text.contains(element))
        }) {
            self.warn_of_old(path);
        }
    }

    /// Warns of a mask or of overviews that readers would apply to the new file.
    pub fn warn_of_old_rasters(&self) {
        let paths = ["msk", "ovr"].map(|ending| self.with_ending(ending));
        paths
            .into_iter()
            .filter(|path| path.exists())
            .for_each(|path| self.warn_of_old(path));
    }

    fn with_ending(&self, ending: &str) -> PathBuf {
        self.output.path().with_added_extension(ending)
    }

    fn is_an_input(&self, path: &Path) -> bool {
        fs::canonicalize(path).is_ok_and(|path| self.inputs.contains(&path))
    }

    /// A draft of `text`, unless that is there already or another file has to stay.
    fn draft(&self, path: PathBuf, text: &str) -> Result<Option<Draft>> {
        match fs::read(&path) {
            Ok(old) if old == text.as_bytes() => return Ok(None),
            Ok(_) if self.existing != Existing::Replace || self.is_an_input(&path) => {
                self.warn_of_old(path);
                return Ok(None);
            }
            _ => {}
        }
        let draft = Target::check(path, self.existing, &[])?.draft()?;
        draft.file().write_all_at(text.as_bytes(), 0)?;
        Ok(Some(draft))
    }

    fn warn_of_old(&self, path: PathBuf) {
        if !self.is_an_input(&path) {
            let doubt =
                Error::invalid_input(format!("left as it was, so it may not fit {}", self.output));
            doubt
                .with_remedy("delete it unless it does")
                .context(path.display())
                .warn();
        }
    }
}

/// GDAL's `.aux.xml` text for the unit and the direction of `map`. None is needed if the map has heights in
/// metres, and the system of any `.prj` that is `kept` beside it agrees.
fn labels(map: &Description, kept: Option<Crs>) -> Option<String> {
    let is_plain =
        |it: &Vertical| it.unit_or_metre() == Unit::METRE && it.direction_or_up() == Direction::Up;
    let own = map.vertical();
    if is_plain(&own) && kept.is_none_or(|crs| is_plain(&crs.heights())) {
        return None;
    }
    let (unit, direction) = (own.unit_or_metre(), own.direction_or_up());
    Some(format!(
        "<PAMDataset>\n  <Metadata><MDI key=\"POSITIVE\">{direction}</MDI></Metadata>\n  \
         <PAMRasterBand band=\"1\"><UnitType>{unit}</UnitType></PAMRasterBand>\n</PAMDataset>\n"
    ))
}
