//! How a file on disk is opened.

use crate::{
    error::{Error, Result},
    sys::file::Role,
};

bitflags::bitflags! {
    /// A mode, and any number of hints, for [`DiskFile::open`](super::DiskFile::open).
    ///
    /// ```
    /// use terrapage::FileFlags;
    ///
    /// let scan = FileFlags::READ | FileFlags::SEQUENTIAL | FileFlags::DIRECT;
    /// assert!(!scan.contains(FileFlags::WRITE));
    /// ```
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct FileFlags: u32 {
        /// Read a file that exists.
        const READ = 1;
        /// Write a file that exists, keeping its contents.
        const WRITE = 1 << 1;
        /// Read and write the file, and create it if it is missing.
        const UPDATE = 1 << 2;
        /// Read and write an empty file, which overwrites any that exists.
        const CREATE = 1 << 3;
        /// Delete the file when it is dropped. With no other mode, this opens as `CREATE` does.
        const TEMPORARY = 1 << 4;
        /// Tell the operating system that the file will be read from start to end.
        const SEQUENTIAL = 1 << 5;
        /// Bypass the operating system's cache, where the file system allows that.
        const DIRECT = 1 << 6;
        /// Fail if the file is open already, and make later opens fail.
        const NO_SHARING = 1 << 7;
    }
}

impl FileFlags {
    /// Refuses a senseless set, and adds the flags that the given ones imply.
    pub(crate) fn completed(mut self) -> Result<Self> {
        let refuse = |why: &str| Err(Error::invalid_input(format!("cannot open: {why}")));
        if !Self::all().contains(self) {
            return refuse(&format!("{:#x} has unknown flags", self.bits()));
        }
        if self.contains(Self::UPDATE | Self::CREATE) {
            return refuse("UPDATE keeps the contents and CREATE discards them; choose one");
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
