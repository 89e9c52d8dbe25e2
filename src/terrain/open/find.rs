//! From the files, folders and wildcards that a user names to the elevation files among them.

use std::{collections::BTreeSet, io, mem, path::PathBuf, sync::Arc};

use super::Opener;
use super::companions::{Tiles, warn_of_pictures, warn_of_shared_degrees};
use super::explore::{Item, explore, is_stray_name, some_of};
use super::{pooled::Pooled, search::Search, vrt::VrtChain};
use crate::error::{Error, Remedy, Result, Setting};
use crate::file::File;
use crate::fs::{Case, Entry, FileSystem, FileSystemExt, Path};
use crate::progress::Progress;
use crate::terrain::formats::{Context, Plan, has_elevation_name};
use crate::terrain::model::Heightmap;

/// What [`Opener::find`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// The maps, of which there is at least one. They are in the order of the inputs, and sorted by name within
    /// a folder, a wildcard or an archive.
    pub maps: Vec<Arc<dyn Heightmap>>,
    /// The canonical paths of the files that the maps come from, sidecars too, sorted and each once.
    pub files: Vec<Path>,
    /// The names of the files that were skipped, sidecars too. A hidden folder counts as one.
    pub strays: Vec<String>,
}

impl Found {
    /// Returns the [`files`](Self::files) that are on the local disk. An output must not replace any of them.
    pub fn local_files(&self) -> Vec<PathBuf> {
        // On Windows, only a canonical path compares equal to another.
        let local = self.files.iter().filter_map(|file| file.to_std().ok());
        local
            .map(|path| path.canonicalize().unwrap_or(path))
            .collect()
    }
}

/// A callback for each map that is found. It is given the outermost file that the map lies in, the map's own
/// context, and its plan.
type Note<'a> = dyn FnMut(Option<&dyn File>, &Context, &Plan) -> Result<()> + 'a;

/// A path that an input expands to: one that the user named, one that was seen in a folder or a wildcard, or
/// one that is skipped unopened.
#[derive(Clone)]
enum Candidate {
    Named(Path),
    Seen(Path),
    Stray(Path),
}

impl Opener {
    /// Finds the elevation files in `inputs`: files, archives, folders at any depth, wildcards and
    /// URLs. It reads little more than their headers, with `progress` in files.
    ///
    /// A file that is not an elevation file is skipped, unless `inputs` names it directly. The search fails if
    /// an elevation file is damaged, or if an input holds no elevation file. Damage past the header may show
    /// only when a map is read.
    ///
    /// There may be any number of files. A map opens its file when it is read, and fails with
    /// [`Changed`](crate::ErrorKind::Changed) if the file has changed since the search. The opener keeps up to
    /// 64 files open. Its temporary file keeps 2 GiB of decoded files. Beyond that, it keeps the decoded files
    /// that are only partly read, as long as they take less than half of the room that is left on the disk.
    /// Cancelling `progress` also stops such decoding, even after the search has returned.
    ///
    /// ```
    /// use terrapage::fs::{FileSystemExt, MemoryFileSystem, Path, Registry};
    /// use terrapage::{FileCache, progress::Progress, terrain::Opener};
    ///
    /// let systems = Registry::only(std::sync::Arc::new(MemoryFileSystem::new()));
    /// systems.write(&Path::new("island.r16")?, &[0; 2 * 65 * 65])?;
    /// systems.write(&Path::new("readme.txt")?, b"Sea level is 0.")?;
    ///
    /// let opener = Opener::new(&FileCache::builder().build()?).file_systems(systems);
    /// let found = opener.find(&[Path::current()], &Progress::default())?;
    /// assert_eq!((found.maps[0].description().width, found.strays.len()), (65, 1));
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn find(&self, inputs: &[Path], progress: &Progress) -> Result<Found> {
        self.find_noting(inputs, progress, &mut |_, _, _| Ok(()))
    }

    /// As [`find`](Self::find), and calls `note` for each map as it is found.
    pub(super) fn find_noting(
        &self,
        inputs: &[Path],
        progress: &Progress,
        note: &mut Note<'_>,
    ) -> Result<Found> {
        if inputs.is_empty() {
            return Err(Error::invalid_input("no input was given"));
        }
        progress.begin("listing the inputs", None)?;
        let lists = inputs.iter().map(|input| self.candidates(input, progress));
        let mut lists = lists.collect::<Result<Vec<_>>>()?;
        set_companions_aside(&mut lists);
        let count = lists.iter().map(|list| list.len() as u64).sum();
        progress.begin("reading the headers", Some(count))?;

        let mut opener = self.with_new_findings();
        let search = Search::new(&opener, progress, VrtChain::default());
        opener.settings.is_last_resort = true;
        let last_resort = Search::new(&opener, progress, VrtChain::default());
        let (mut found, mut files) = (Found::default(), BTreeSet::new());
        let mut unnamed = Vec::new();
        for (input, list) in inputs.iter().zip(lists) {
            let (maps_before, strays_before) = (found.maps.len(), found.strays.len());
            for candidate in &list {
                let first = found.maps.len();
                examine(&search, candidate, &mut found, &mut files, note)?;
                // To name an archive of several maps is to name none of them.
                if !matches!(candidate, Candidate::Named(_)) || found.maps.len() > first + 1 {
                    unnamed.extend(first..found.maps.len());
                }
                progress.advance(1)?;
            }
            let passed_over = mem::take(&mut opener.settings.findings.lock().passed_over);
            if found.maps.len() > maps_before {
                passed_over.into_iter().flatten().for_each(Error::warn);
            } else if !passed_over.is_empty() {
                found.strays.truncate(strays_before);
                list.iter().try_for_each(|candidate| {
                    examine(&last_resort, candidate, &mut found, &mut files, note)
                })?;
            }
            if found.maps.len() == maps_before {
                return Err(nothing_in(input, &found.strays[strays_before..]));
            }
        }
        opener.finish(&mut found.maps);
        let all = Vec::from_iter(found.maps.iter().map(|map| map.description()));
        warn_of_pictures(&Vec::from_iter(unnamed.iter().map(|&at| all[at])), &all);
        warn_of_shared_degrees(&all);
        found.files = Vec::from_iter(files);
        Ok(found)
    }

    fn candidates(&self, input: &Path, progress: &Progress) -> Result<Vec<Candidate>> {
        let mut list = Vec::new();
        // A web server has only files, and a request for each is enough.
        let is_web = input.is_url() && matches!(input.root_selector(), Some("http:" | "https:"));
        let metadata = match is_web {
            true => Ok(None),
            false => self.settings.file_systems.metadata(input),
        };
        match metadata {
            Ok(Some(found)) if found.is_directory() => self.walk(input, &mut list, progress)?,
            // Windows refuses to look for a name with a star.
            Ok(None) | Err(_) if input.is_wildcard() && !is_web => {
                let matches = self.settings.file_systems.glob(input, Case::Sensitive)?;
                if matches.is_empty() {
                    let cause = io::Error::new(io::ErrorKind::NotFound, "no file matches");
                    return Err(Error::from(cause).context(input));
                }
                let wants_headers = input.has_suffix(".hdr", Case::Insensitive);
                for entry in matches {
                    let is_hidden = entry.name().starts_with('.');
                    match entry.metadata().is_directory() {
                        true if is_hidden => list.push(Candidate::Stray(entry.path().clone())),
                        true => self.walk(entry.path(), &mut list, progress)?,
                        false if wants_headers && !is_hidden => {
                            list.push(Candidate::Named(entry.path().clone()));
                        }
                        false => list.push(seen(&entry)),
                    }
                }
            }
            Err(error) => return Err(error),
            Ok(_) => list.push(Candidate::Named(input.clone())),
        }
        Ok(list)
    }

    fn walk(&self, folder: &Path, list: &mut Vec<Candidate>, progress: &Progress) -> Result<()> {
        let is_entered = |entry: &Entry| {
            let name = entry.name();
            let is_hidden = name.starts_with('.') || matches!(name, "__MACOSX" | "lost+found");
            entry.metadata().is_directory() && !entry.metadata().is_symlink() && !is_hidden
        };
        for entry in self
            .settings
            .file_systems
            .walk(folder)
            .descend_if(is_entered)
        {
            let entry = entry?;
            if !is_entered(&entry) {
                list.push(seen(&entry));
            }
            progress.advance(1)?;
        }
        Ok(())
    }
}

fn seen(entry: &Entry) -> Candidate {
    let (name, metadata) = (entry.name(), entry.metadata());
    // A tile whose link is broken is missing, and opening it says so.
    let is_broken_link = metadata.is_symlink() && !metadata.is_file() && !metadata.is_directory();
    let is_file = metadata.is_file() || (is_broken_link && has_elevation_name(name));
    match is_file && !is_stray_name(name) {
        true => Candidate::Seen(entry.path().clone()),
        false => Candidate::Stray(entry.path().clone()),
    }
}

/// Makes strays of the companions of tiles, unless they were named, as by a shell's wildcard.
fn set_companions_aside(lists: &mut [Vec<Candidate>]) {
    let tiles = Tiles::among(lists.iter().flatten().filter_map(|it| match it {
        Candidate::Named(path) | Candidate::Seen(path) => path.last(),
        Candidate::Stray(_) => None,
    }));
    let is_companion = |path: &Path| path.last().is_some_and(|name| tiles.has_companion(name));
    for candidate in lists.iter_mut().flatten() {
        match candidate {
            Candidate::Seen(path) if is_companion(path) => {
                *candidate = Candidate::Stray(path.clone());
            }
            Candidate::Named(path) if is_companion(path) => log::warn!(
                "{path}: it is read as heights, though its name is that of a mask or a picture of \
                 another input; name their folder to have it skipped"
            ),
            _ => {}
        }
    }
}

fn examine(
    search: &Arc<Search>,
    candidate: &Candidate,
    found: &mut Found,
    files: &mut BTreeSet<Path>,
    note: &mut Note<'_>,
) -> Result<()> {
    let mut context = match candidate {
        Candidate::Named(path) | Candidate::Seen(path) => search.context(path)?,
        Candidate::Stray(path) => {
            found.strays.push(path.to_string());
            return Ok(());
        }
    };
    context.is_named = matches!(candidate, Candidate::Named(_));
    let outer = context.plain_file().cloned();
    explore(search, context, &mut |item| {
        match item {
            Item::Stray(name) => found.strays.push(name),
            Item::Map(context, plan) => {
                note(outer.as_deref(), &context, &plan)?;
                files.extend(context.origin.path.clone());
                files.extend(context.sidecars.take());
                found
                    .maps
                    .push(Arc::new(Pooled::new(search, *context, *plan)?));
            }
        }
        search.progress.check()
    })
}

#[cold]
fn nothing_in(input: &Path, strays: &[String]) -> Error {
    let names = strays
        .iter()
        .filter_map(|name| name.rsplit(['/', '\\']).next());
    let names = Vec::from_iter(names);
    let has = |ending| (names.iter()).any(|name| name.to_ascii_lowercase().ends_with(ending));
    let error = Error::invalid_input(match names.is_empty() {
        true => "it holds no files".into(),
        false => format!("it holds no elevation file, only {}", some_of(&names)),
    });
    let remedy = if has(".png") || has(".tif") || has(".tiff") || has(".webp") {
        Remedy::new("if a picture's colours are heights, give their encoding")
            .about(Setting::PngEncoding)
    } else if has(".raw") {
        Remedy::new("to read .raw files, name them or give their size").about(Setting::RawSize)
    } else {
        return error.context(input);
    };
    error.with_remedy(remedy).context(input)
}
