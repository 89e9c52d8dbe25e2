//! How a file on disk is opened.

use std::{fmt, ops};

use crate::{
    error::{Error, Result},
    sys::file::Role,
};

bitflags::bitflags! {
    /// Private, so that neither the numbers nor that crate's traits are part of the API.
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    struct Bits: u8 {
        const READ = 1;
        const WRITE = 1 << 1;
        const UPDATE = 1 << 2;
        const CREATE = 1 << 3;
        const TEMPORARY = 1 << 4;
        const SEQUENTIAL = 1 << 5;
        const DIRECT = 1 << 6;
        const NO_SHARING = 1 << 7;
    }
}

/// A mode, and any number of hints, for [`DiskFile::open`](super::DiskFile::open).
///
/// ```
/// use terrapage::FileFlags;
///
/// let scan = FileFlags::READ | FileFlags::SEQUENTIAL | FileFlags::DIRECT;
/// assert!(!scan.contains(FileFlags::WRITE));
/// let buffered = scan.difference(FileFlags::DIRECT);
/// assert_eq!(format!("{buffered:?}"), "FileFlags(READ | SEQUENTIAL)");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileFlags(Bits);

impl FileFlags {
    /// Read a file that exists.
    pub const READ: Self = Self(Bits::READ);
    /// Write a file that exists, keeping its contents.
    pub const WRITE: Self = Self(Bits::WRITE);
    /// Read and write the file, and create it if it is missing.
    pub const UPDATE: Self = Self(Bits::UPDATE);
    /// Read and write an empty file, which overwrites any that exists. It goes with none of the three
    /// above.
    pub const CREATE: Self = Self(Bits::CREATE);
    /// Delete the file when it is dropped. With no other mode, this opens as `CREATE` does.
    pub const TEMPORARY: Self = Self(Bits::TEMPORARY);
    /// Tell the operating system that the file will be read from start to end.
    pub const SEQUENTIAL: Self = Self(Bits::SEQUENTIAL);
    /// Bypass the operating system's cache, where the file system allows that.
    pub const DIRECT: Self = Self(Bits::DIRECT);
    /// Fail if the file is open already, and make later opens fail.
    pub const NO_SHARING: Self = Self(Bits::NO_SHARING);

    /// No flags, to add others to. No file opens with these.
    pub const fn empty() -> Self {
        Self(Bits::empty())
    }

    /// The flags of both, as `|` gives them.
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self(self.0.union(other.0))
    }

    /// These flags without those of `other`.
    #[must_use]
    pub const fn difference(self, other: Self) -> Self {
        Self(self.0.difference(other.0))
    }

    /// Whether all of `other` are set. Those that a mode implies are not: `UPDATE` has no `READ`.
    #[inline]
    pub const fn contains(self, other: Self) -> bool {
        self.0.contains(other.0)
    }

    /// Whether any of `other` is set.
    pub const fn intersects(self, other: Self) -> bool {
        self.0.intersects(other.0)
    }

    /// Refuses a senseless set, and adds the flags that the given ones imply. No file opens with those.
    pub(crate) fn completed(mut self) -> Result<Self> {
        let refuse = |why: &str| Err(Error::invalid_input(format!("cannot open: {why}")));
        // With `open(2)` in mind, `WRITE | CREATE` looks as if it kept the contents.
        if self.contains(Self::CREATE) && self.intersects(Self::READ | Self::WRITE | Self::UPDATE) {
            return refuse(
                "CREATE discards the contents, and READ, WRITE and UPDATE keep them; choose one. UPDATE also creates a missing file",
            );
        }
        if !self.intersects(Self::READ | Self::WRITE | Self::UPDATE | Self::CREATE) {
            if !self.contains(Self::TEMPORARY) {
                return refuse("the flags need one of READ, WRITE, UPDATE, CREATE or TEMPORARY");
            }
            self |= Self::CREATE;
        }
        if self.intersects(Self::UPDATE | Self::CREATE) {
            self |= Self::READ | Self::WRITE;
        }
        Ok(self)
    }

    /// The part that a file with these completed flags plays in the sharing rule.
    pub(crate) fn role(self) -> Role {
        match (self.contains(Self::NO_SHARING), self.contains(Self::WRITE)) {
            (true, _) => Role::Sole,
            (false, true) => Role::Writer,
            (false, false) => Role::Reader,
        }
    }
}

impl ops::BitOr for FileFlags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.union(other)
    }
}

impl ops::BitOrAssign for FileFlags {
    fn bitor_assign(&mut self, other: Self) {
        *self = self.union(other);
    }
}

impl fmt::Debug for FileFlags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FileFlags(")?;
        bitflags::parser::to_writer(&self.0, &mut *f)?;
        f.write_str(")")
    }
}
