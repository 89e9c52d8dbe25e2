//! The files that lie beside an elevation file, and say what it does not.

use std::{collections::BTreeMap, io, sync::Arc, time::SystemTime};

use super::container::Container;
use super::{Context, Origin, context::split_entry, corrupt, header::number, upright};
use crate::error::{Error, ErrorKind, Result};
use crate::fs::{FileSystem, Path};
use crate::stream::{ArchiveFormat, DataStream, TextReader};
use crate::terrain::model::{Crs, Description, Georeference};

/// An ENVI header that lists a few thousand bands has a tenth of this.
const TEXT_LEN_MAX: u64 = 1 << 20;

/// Where a file's neighbours are.
#[derive(Clone)]
pub(super) enum SidecarLocation {
    Nowhere,
    /// Beside this path.
    Folder(Path),
    /// In an archive. The fields are the archive, where it lies, and the name of the file's own entry.
    Archive(Container, Origin, String),
}

/// The names in the folder that was searched last, which saves listing it for each of its files.
pub(in crate::terrain) struct Listing {
    folder: Path,
    modified: Option<SystemTime>,
    /// The names, by their lower-case form.
    names: BTreeMap<String, String>,
}

impl Context {
    /// The file's name without its extension.
    pub(super) fn stem(&self) -> &str {
        let name = self.file_name();
        name.rsplit_once('.').map_or(name, |(stem, _)| stem)
    }

    /// The file that has this one's name and another `extension`, in any letter case.
    pub fn sidecar(&self, extension: &str) -> Result<Option<Self>> {
        self.beside(&format!("{}.{extension}", self.stem()))
    }

    /// The file whose name is this file's whole name, a dot and `ending`. Few files have such a sidecar, so a
    /// server is asked only once, and its failure to answer is only a warning.
    pub(super) fn optional_sidecar(&self, ending: &str) -> Result<Option<Self>> {
        let name = format!("{}.{ending}", self.file_name());
        let (SidecarLocation::Folder(own), true) = (&self.home, self.is_remote()) else {
            return self.beside(&name);
        };
        let Ok(path) = own.with_last(&name) else {
            return Ok(None);
        };
        match self.open_sidecar(&path) {
            Ok(file) => return Ok(Some(file)),
            Err(error) if error.kind() == ErrorKind::NotFound || means_absence(&error, &path) => {}
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => log::warn!(
                "{}: it is read without any .{ending} that it may have: {error}",
                self.name()
            ),
        }
        Ok(None)
    }

    fn open_sidecar(&self, path: &Path) -> Result<Self> {
        let mut file = Self::at(&self.settings, path)?;
        file.spooler = self.spooler.fresh();
        self.sidecars.borrow_mut().push(path.clone());
        Ok(file)
    }

    /// Whether it lies on a server.
    pub(in crate::terrain) fn is_remote(&self) -> bool {
        self.origin.path.as_ref().is_some_and(Path::is_url)
    }

    /// The file called `name` beside this one. If this one is gzipped, that may be too.
    pub(super) fn beside(&self, name: &str) -> Result<Option<Self>> {
        let found = match self.neighbour(name)? {
            None if self.is_gzipped() => self.neighbour(&format!("{name}.gz"))?,
            found => found,
        };
        let found = (found.map(|file| match ArchiveFormat::of_bytes(file.start()) {
            Some(ArchiveFormat::Gzip) => file.entry(&file.archive()?, None),
            _ => Ok(file),
        }))
        .transpose()?;
        // Some servers answer every path, with a page of their own or with the same file.

        let is_echo = |file: &Self| {
            file.start() == self.start() || super::failed_download(file.start()).is_some()
        };
        Ok(found.filter(|file| !(self.is_remote() && is_echo(file))))
    }

    /// The file called `name` beside this one, as it is.
    pub(super) fn neighbour(&self, name: &str) -> Result<Option<Self>> {
        match &self.home {
            SidecarLocation::Folder(own) if Path::is_name(name) => self
                .path_beside(own, name)?
                .map(|path| self.open_sidecar(&path))
                .transpose(),
            SidecarLocation::Archive(archive, origin, own) => {
                let found = archive.find(&format!("{}{name}", split_entry(own).0));
                found
                    .map(|entry| self.member(archive, origin.clone(), entry.to_owned()))
                    .transpose()
            }
            _ => Ok(None),
        }
    }

    /// Tries the extension in lower and upper case, which is all that a web server allows, and
    /// then searches the folder.
    fn path_beside(&self, own: &Path, name: &str) -> Result<Option<Path>> {
        let (stem, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
        for spelling in [name, &format!("{stem}{}", extension.to_ascii_uppercase())] {
            let path = own.with_last(spelling)?;
            match self.settings.file_systems.metadata(&path) {
                Ok(Some(found)) if found.is_file() => return Ok(Some(path)),
                Err(error) if !means_absence(&error, &path) => return Err(error),
                _ => {}
            }
        }
        let listing = own.parent().and_then(|folder| self.listing(folder));
        let found = listing.and_then(|listing| listing.names.get(&name.to_lowercase()).cloned());
        found.map(|name| own.with_last(&name)).transpose()
    }

    /// `None` if the folder cannot be listed.
    fn listing(&self, folder: Path) -> Option<Arc<Listing>> {
        let (systems, last) = (&self.settings.file_systems, &self.settings.listing);
        let modified = match folder.is_url() {
            true => None,
            false => systems.metadata(&folder).ok()??.modified(),
        };
        let known = last.lock().clone();
        known
            .filter(|known| known.folder == folder && known.modified == modified)
            .or_else(|| {
                let entries = systems.entries(&folder).ok()?;
                let files = entries.iter().filter(|entry| entry.metadata().is_file());
                let names = files.map(|file| (file.name().to_lowercase(), file.name().into()));
                let listing = Listing {
                    names: names.collect(),
                    folder,
                    modified,
                };
                Some(last.lock().insert(Arc::new(listing)).clone())
            })
    }

    /// All of a small text file.
    pub(super) fn text(&self) -> Result<String> {
        let bytes = self.stream()?.into_bytes_within(TEXT_LEN_MAX)?;
        DataStream::from_bytes(bytes)
            .with_name(self.name())
            .read_saved_text()?
            .into_string()
    }

    /// Gives `description`, which has its place, the system in the `.prj` sidecar, if there is one.
    pub fn apply_prj(&self, description: &mut Description) -> Result<()> {
        // Other programs' projects have this extension too, and some servers answer every path.
        let is_crs = |text: &str| {
            let text = text.trim_start();
            let (word, rest) = text.split_at(text.find(['[', '(', ' ', '\t']).unwrap_or(0));
            let is_word = !word.is_empty() && word.chars().all(|c| c.is_alphabetic() || c == '_');
            (is_word && rest.trim_start().starts_with(['[', '(']))
                || word.eq_ignore_ascii_case("projection")
        };
        let Some(prj) = self.sidecar("prj")? else {
            return Ok(());
        };
        let start = prj.start_text();
        if start.trim_start().to_ascii_uppercase().starts_with("EPSG:") {
            let crs = prj.text()?.parse::<Crs>();
            description.crs = Some(crs.map_err(|it| it.context(prj.file_name()))?);
            return Ok(());
        } else if !is_crs(&start) {
            return Ok(());
        }
        let (crs, units) = Crs::from_prj(&prj.text()?).map_err(|it| it.context(prj.file_name()))?;
        description.crs = Some(crs);
        if let Some(place) = &mut description.georeference {
            let [x, y, step_x, step_y] =
                [place.corner_x, place.corner_y, place.step_x, place.step_y].map(|it| it / units);
            *place = Georeference::new(x, y, step_x, step_y);
        }
        Ok(())
    }

    /// The place in the world file, if there is one. It has the `usual` extension, this file's own
    /// and a `w`, or `.wld`.
    pub fn world_file(&self, usual: &str, of: &Description) -> Result<Option<Georeference>> {
        for extension in [usual, &format!("{}w", self.extension()), "wld"] {
            let Some(file) = self.sidecar(extension)? else {
                continue;
            };
            let text = file.start_text();
            let place = match Vec::from_iter(text.split_whitespace().map_while(number))[..] {
                [dx, y_by_column, x_by_row, dy, x, y, ..] => {
                    upright(of, [x, dx, x_by_row, y, y_by_column, dy])
                        .map(|_| Some(Georeference::from_centre(x, y, dx, dy)))
                }
                // Some servers answer every path.
                [] if self.is_remote() => Ok(None),
                _ => Err(corrupt("a world file must hold six numbers")),
            };
            return place.map_err(|error| error.context(file.file_name()));
        }
        Ok(None)
    }

    /// The [start](Self::start) as text.
    pub(in crate::terrain) fn start_text(&self) -> String {
        let text = DataStream::from_bytes(self.start()).read_saved_text();
        text.and_then(TextReader::into_string).unwrap_or_default()
    }
}

/// Whether `error` only means that there is no file at `path`. A bucket that may not be listed refuses a key
/// that it lacks, as does a URL signed for another key. A name may also have become too long.
fn means_absence(error: &Error, path: &Path) -> bool {
    #[cfg(feature = "http")]
    if matches!(crate::http::status_of(error), Some(400..=405)) {
        return true;
    }
    let kind = error.io_error().map(io::Error::kind);
    kind == Some(io::ErrorKind::InvalidFilename) && !path.is_url()
}
