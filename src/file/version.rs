//! [`FileVersion`]: which bytes a file holds, in a form that outlasts the process.

use uuid::Uuid;

/// 122 bits of a SHA-1 hash. The text that it stands for cannot be read back from it.
pub(crate) type Digest = [u8; 16];

pub(crate) fn digest(bytes: &[u8]) -> Digest {
    Uuid::new_v5(&Uuid::nil(), bytes).into_bytes()
}

/// Names the contents of one file at one time. Files with equal versions hold equal bytes, in any process.
///
/// A version holds only hashes, so it cannot reveal a secret that is part of a URL.
///
/// ```
/// use terrapage::file::FileVersion;
///
/// let monday = FileVersion::new("tape:/alps.hgt", "revision 7");
/// assert_eq!(monday, FileVersion::new("tape:/alps.hgt", "revision 7"));
/// assert_ne!(monday, FileVersion::new("tape:/alps.hgt", "revision 8"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileVersion {
    pub(crate) place: Digest,
    pub(crate) validator: Digest,
}

impl FileVersion {
    /// The version of the file at `place`, such as a URL, while it has `validator`, such as an `ETag`. Every change
    /// of the bytes must change the validator.
    pub fn new(place: impl AsRef<[u8]>, validator: impl AsRef<[u8]>) -> Self {
        Self {
            place: digest(place.as_ref()),
            validator: digest(validator.as_ref()),
        }
    }

    /// The version of a part of the file: at most `len` bytes, from `start` on.
    #[must_use]
    pub fn part(self, start: u64, len: u64) -> Self {
        let place = digest(&[&self.place[..], &start.to_be_bytes(), &len.to_be_bytes()].concat());
        Self { place, ..self }
    }
}
