//! The calls of `unix`, with only what every system offers.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

/// Tells one file from another by its path, so two hard links count as two files.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileId(PathBuf);

impl FileId {
    pub fn new(path: &Path, _: &fs::Metadata) -> io::Result<Self> {
        fs::canonicalize(path).map(Self)
    }
}

pub(crate) fn free_space(_: &Path) -> io::Result<u64> {
    Err(super::unsupported())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, ErrorKind};

    #[test]
    fn two_spellings_of_a_path_are_one_file() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("sub")).unwrap();
        let [direct, roundabout, other] = ["a", "sub/../a", "b"].map(|name| {
            let path = folder.path().join(name);
            let file = fs::File::create(&path).unwrap();
            FileId::new(&path, &file.metadata().unwrap()).unwrap()
        });
        assert!(direct == roundabout && direct != other);
    }

    #[test]
    fn free_space_is_not_guessed() {
        let error = Error::from(free_space(Path::new(".")).unwrap_err());
        assert_eq!(error.kind(), ErrorKind::Unsupported);
    }
}
