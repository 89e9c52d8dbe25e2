//! Finding things in a tree: all of them, or those that a wildcard path matches.

use std::{fmt, io};

use super::{Case, Entry, FileSystem, FileSystemExt, Path, Pattern};
use crate::error::Result;

pub(super) type Choice<'a> = Box<dyn FnMut(&Entry) -> bool + Send + 'a>;

/// Everything below a directory, from [`walk`](FileSystemExt::walk).
///
/// Names come in order, and a directory before what it holds, so all can be deleted in reverse.
/// A symbolic link is yielded and never entered. A directory that cannot be listed yields an error,
/// after which the walk goes on.
#[must_use = "a walk does nothing until it is iterated"]
pub struct Walk<'a, S: ?Sized> {
    system: &'a S,
    descends: Choice<'a>,
    /// To be listed before the next entry is yielded.
    unlisted: Option<Path>,
    /// The next entry is the last.
    pending: Vec<Entry>,
}

impl<'a, S: FileSystem + ?Sized> Walk<'a, S> {
    pub(super) fn new(system: &'a S, directory: &Path) -> Self {
        Self {
            system,
            descends: Box::new(|_| true),
            unlisted: Some(directory.clone()),
            pending: Vec::new(),
        }
    }

    /// Enters only the directories that `descends` accepts. The others are still yielded.
    pub fn descend_if(mut self, descends: impl FnMut(&Entry) -> bool + Send + 'a) -> Self {
        self.descends = Box::new(descends);
        self
    }
}

impl<S: FileSystem + ?Sized> Iterator for Walk<'_, S> {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(directory) = self.unlisted.take() {
            match sorted_entries(self.system, &directory, None) {
                Ok(entries) => self.pending.extend(entries.into_iter().rev()),
                Err(error) => return Some(Err(error)),
            }
        }
        let entry = self.pending.pop()?;
        if entry.metadata.is_real_directory() && (self.descends)(&entry) {
            self.unlisted = Some(entry.path.clone());
        }
        Some(Ok(entry))
    }
}

impl<S: ?Sized> fmt::Debug for Walk<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Walk").finish_non_exhaustive()
    }
}

pub(super) fn sorted_entries<S: FileSystem + ?Sized>(
    system: &S,
    directory: &Path,
    pattern: Option<&Pattern>,
) -> Result<Vec<Entry>> {
    let mut entries = system.entries(directory)?;
    entries.retain(|entry| pattern.is_none_or(|pattern| pattern.matches(entry.name())));
    entries.sort_by(|a, b| a.name().cmp(b.name()));
    Ok(entries)
}

pub(super) fn glob<S: FileSystem + ?Sized>(
    system: &S,
    wildcard: &Path,
    case: Case,
) -> Result<Vec<Entry>> {
    // Split before it is resolved, since a star in the current directory's name is no wildcard.
    let mut start = Some(wildcard.clone());
    while let Some(path) = start.as_ref().filter(|path| path.is_wildcard()) {
        start = path.parent();
    }
    let fixed_names = start.as_ref().map_or(0, |start| start.names().count());
    let mut found = Vec::from_iter(entry_at(system, &start.unwrap_or_else(Path::current))?);
    for name in wildcard.names().skip(fixed_names) {
        let pattern = Pattern::new(name, case)?;
        let directories = std::mem::take(&mut found).into_iter();
        for Entry { path, .. } in directories.filter(|entry| entry.metadata.is_directory()) {
            match Path::is_name(name) {
                true => found.extend(sorted_entries(system, &path, Some(&pattern))?),
                false => found.extend(entry_at(system, &path.join(&Path::new(name)?))?),
            }
        }
    }
    found.retain(|entry| entry.metadata.is_directory() || !wildcard.is_trailing());
    Ok(found)
}

fn entry_at<S: FileSystem + ?Sized>(system: &S, path: &Path) -> Result<Option<Entry>> {
    let path = system.canonical(path)?;
    Ok((system.metadata(&path)?).map(|metadata| Entry { path, metadata }))
}

/// The canonical form of `directory`, which must exist.
pub(super) fn existing_directory<S: FileSystem + ?Sized>(
    system: &S,
    directory: &Path,
) -> Result<Path> {
    let directory = system.canonical(directory)?;
    let missing = || io::Error::new(io::ErrorKind::NotFound, "there is no such directory");
    match system.is_directory(&directory)? {
        true => Ok(directory),
        false => Err(super::contract::failure(&directory, "enter", missing())),
    }
}
