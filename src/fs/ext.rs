//! What can be done on any file system, given its few primitives.

use std::{io, iter};

use super::{
    Case, Entry, Existing, FileSystem, Metadata, Path, Pattern, PushedDirectory, TreeCopy, Walk,
    copy::{self, open_source},
    walk::{self, existing_directory, sorted_entries},
};
use crate::{
    error::Result,
    file::FileFlags,
    progress::Progress,
    stream::{DataStream, Encoding},
};

/// Helpers for every [`FileSystem`]. On a [`Registry`](super::Registry), the paths of one call may
/// lie on different systems.
///
/// ```
/// use terrapage::fs::{Case, FileSystemExt, MemoryFileSystem, Path};
///
/// let system = MemoryFileSystem::new();
/// let tile = Path::new("alps/N47E008.hgt")?;
/// system.create_parent(&tile)?;
/// system.write(&tile, &[0; 8])?;
/// let found = system.glob(&Path::new("*/n47*.hgt")?, Case::Insensitive)?;
/// assert_eq!(found[0].path().as_str(), "mem:/alps/N47E008.hgt");
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait FileSystemExt: FileSystem {
    /// Makes `directory` the current one. Fails unless it exists.
    fn set_directory(&self, directory: &Path) -> Result<()> {
        (self.current_directory()).replace(existing_directory(self, directory)?);
        Ok(())
    }

    /// Makes `directory` the current one until the guard is dropped. Fails unless it exists.
    fn push_directory(&self, directory: &Path) -> Result<PushedDirectory<'_>> {
        Ok((self.current_directory()).push(existing_directory(self, directory)?))
    }

    /// Fails, naming the rule, if `path` breaks the system's [`rules`](FileSystem::rules).
    fn validate(&self, path: &Path) -> Result<()> {
        self.rules(path).validate(path)
    }

    /// Whether `path` leads to a file.
    fn is_file(&self, path: &Path) -> Result<bool> {
        Ok(self.metadata(path)?.is_some_and(|found| found.is_file()))
    }

    /// Whether `path` leads to a directory.
    fn is_directory(&self, path: &Path) -> Result<bool> {
        Ok((self.metadata(path)?).is_some_and(|found| found.is_directory()))
    }

    /// Creates the directory that `path` lies in, and its ancestors, unless they exist.
    fn create_parent(&self, path: &Path) -> Result<()> {
        (self.canonical(path)?.parent()).map_or(Ok(()), |parent| self.create_directory(&parent))
    }

    /// The canonical paths of the files in `directory` whose names match `pattern`, in order.
    fn list_files(&self, directory: &Path, pattern: Option<&Pattern>) -> Result<Vec<Path>> {
        let entries = sorted_entries(self, directory, pattern)?;
        Ok(paths_of(entries, Metadata::is_file))
    }

    /// As [`list_files`](Self::list_files), for directories.
    fn list_directories(&self, directory: &Path, pattern: Option<&Pattern>) -> Result<Vec<Path>> {
        let entries = sorted_entries(self, directory, pattern)?;
        Ok(paths_of(entries, Metadata::is_directory))
    }

    /// Everything below `directory`, at any depth.
    fn walk(&self, directory: &Path) -> Walk<'_, Self> {
        Walk::new(self, directory)
    }

    /// Everything that `wildcard` matches, in order. Any of its names may be a [`Pattern`], and
    /// `case` holds from the first such name on.
    fn glob(&self, wildcard: &Path, case: Case) -> Result<Vec<Entry>> {
        walk::glob(self, wildcard, case)
    }

    /// The nearest file or directory called `name`, in `directory` or one of its ancestors.
    fn find_in_ancestors(&self, directory: &Path, name: &str) -> Result<Option<Path>> {
        let ancestors = iter::successors(Some(self.canonical(directory)?), Path::parent);
        for ancestor in ancestors.take_while(|ancestor| self.owns(ancestor)) {
            let candidate = ancestor.join_name(name)?;
            if self.metadata(&candidate)?.is_some() {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// Opens a file as a stream. Its buffer is 64 KiB unless [set](DataStream::with_buffer_len).
    fn stream(&self, path: &Path, flags: FileFlags) -> Result<DataStream<'static>> {
        Ok(DataStream::from_file(self.open(path, flags)?))
    }

    /// All the bytes of a file. Fails for one of more than 4 GiB.
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        DataStream::from_file(open_source(self, path)?).into_bytes()
    }

    /// All the text of a file, in the encoding of its byte-order mark, or else in `fallback`. Bytes
    /// that the encoding does not allow are an error. [`DataStream::read_text`] ignores a mark.
    fn read_text(&self, path: &Path, fallback: Encoding) -> Result<String> {
        let stream = DataStream::from_file(open_source(self, path)?);
        stream.read_bom(fallback)?.into_string()
    }

    /// Creates or overwrites a file, in place, to hold `bytes`.
    fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let file = self.open(path, FileFlags::CREATE)?;
        file.write_all_at(bytes, 0)?;
        Ok(file.flush()?)
    }

    /// As [`write`](Self::write), for `text` in `encoding`. If that lacks one of the characters, the
    /// file is left as it was.
    fn write_text(&self, path: &Path, text: &str, encoding: Encoding) -> Result<()> {
        self.write(path, &encoded(path, text, encoding)?)
    }

    /// As [`write_text`](Self::write_text), after the encoding's byte-order mark, if it has one.
    fn write_text_with_bom(&self, path: &Path, text: &str, encoding: Encoding) -> Result<()> {
        self.write(
            path,
            &[encoding.bom(), &encoded(path, text, encoding)?].concat(),
        )
    }

    /// The MD5 digest of a file, with `progress` in bytes. It shows damage, but not tampering.
    /// [`Guid::from_bytes`](crate::guid::Guid::from_bytes) makes an identifier of it.
    /// It needs the `md5` feature.
    #[cfg(feature = "md5")]
    fn md5(&self, path: &Path, progress: &Progress) -> Result<[u8; 16]> {
        use md5::{Digest, Md5};

        let (file, mut digest) = (open_source(self, path)?, Md5::new());
        progress.begin("hashing", Some(file.len()?))?;
        copy::for_each_chunk(&*file, |chunk, _| {
            digest.update(chunk);
            progress.advance(chunk.len() as u64)
        })?;
        Ok(digest.finalize().into())
    }

    /// Copies a file's contents, with `progress` in bytes, and returns their length. `target` appears
    /// whole or not at all.
    fn copy_file(
        &self,
        source: &Path,
        target: &Path,
        existing: Existing,
        progress: &Progress,
    ) -> Result<u64> {
        copy::copy_file(self, source, target, existing, progress)
    }

    /// Prepares to copy what the directory `source` holds into `target`, which is created if need be.
    fn copy_tree(&self, source: &Path, target: &Path) -> TreeCopy<'_, Self> {
        TreeCopy::new(self, source, target)
    }

    /// Deletes a file, a link or an empty directory. Gives `false` if there is nothing at `path`, or a
    /// directory that is not empty.
    fn delete(&self, path: &Path) -> Result<bool> {
        if !(self.metadata(path)?).is_some_and(|found| found.is_real_directory()) {
            return self.delete_file(path);
        }
        self.delete_directory(path)
            .or_else(|error| match error.io_error().map(io::Error::kind) {
                Some(io::ErrorKind::DirectoryNotEmpty) => Ok(false),
                _ => Err(error),
            })
    }

    /// [Deletes](Self::delete) `paths` from the last to the first, which suits the order of a
    /// [`walk`](Self::walk), with `progress` in paths. Says whether each was deleted.
    fn delete_all(&self, paths: &[Path], progress: &Progress) -> Result<bool> {
        progress.begin("deleting", Some(paths.len() as u64))?;
        paths.iter().rev().try_fold(true, |all, path| {
            let deleted = self.delete(path)?;
            progress.advance(1)?;
            Ok(all && deleted)
        })
    }

    /// Deletes everything below `directory`, and says whether all of it went. Links in it are deleted,
    /// never followed.
    fn delete_contents(&self, directory: &Path, progress: &Progress) -> Result<bool> {
        progress.begin("listing", None)?;
        let listed = |entry: Result<Entry>| progress.advance(1).and(Ok(entry?.path));
        let paths = self.walk(directory).map(listed);
        self.delete_all(&paths.collect::<Result<Vec<_>>>()?, progress)
    }

    /// Deletes `path` and everything below it, and says whether it was there and is gone. Of a link,
    /// only the link is deleted.
    fn delete_tree(&self, path: &Path, progress: &Progress) -> Result<bool> {
        progress.check()?;
        let path = self.canonical(path)?;
        if (self.metadata(&path)?).is_some_and(|found| found.is_real_directory()) {
            self.delete_contents(&path, progress)?;
        }
        self.delete(&path)
    }
}

impl<S: FileSystem + ?Sized> FileSystemExt for S {}

fn paths_of(entries: Vec<Entry>, is_wanted: fn(&Metadata) -> bool) -> Vec<Path> {
    let wanted = entries
        .into_iter()
        .filter(|entry| is_wanted(&entry.metadata));
    wanted.map(|entry| entry.path).collect()
}

fn encoded(path: &Path, text: &str, encoding: Encoding) -> Result<Vec<u8>> {
    encoding.encode(text).map_err(|error| error.context(path))
}
