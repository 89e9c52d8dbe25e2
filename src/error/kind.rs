//! The kinds of error, and how they map to those of [`io::Error`].

use std::io;

/// What went wrong, for a caller to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or a setting is out of range. Nothing was changed.
    InvalidInput,
    /// There is no such file, folder, entry of an archive, or object on a server.
    NotFound,
    /// A write to something that can only be read. Nothing was changed.
    ReadOnly,
    /// Stored data is damaged or cut short.
    Corrupt,
    /// Input is larger than a stated limit allows.
    TooLarge,
    /// Stored data is of a newer version, or needs a feature that this build or system lacks.
    Unsupported,
    /// Somebody else has changed a file since it was opened. Opening it again may help.
    Changed,
    /// The cache has no slot or source ID to give.
    CacheFull,
    /// The work was cancelled before it ended.
    Cancelled,
    /// A wait ran out of time.
    TimedOut,
    /// A device, the operating system or a user's source failed. [`io_error`](crate::Error::io_error)
    /// tells a refused file from a full disk.
    Io,
}

impl ErrorKind {
    pub(super) fn to_io(self) -> io::ErrorKind {
        match self {
            Self::InvalidInput => io::ErrorKind::InvalidInput,
            Self::NotFound => io::ErrorKind::NotFound,
            Self::ReadOnly => io::ErrorKind::PermissionDenied,
            Self::Corrupt => io::ErrorKind::InvalidData,
            Self::TooLarge => io::ErrorKind::FileTooLarge,
            Self::Unsupported => io::ErrorKind::Unsupported,
            Self::Changed => io::ErrorKind::StaleNetworkFileHandle,
            Self::CacheFull => io::ErrorKind::OutOfMemory,
            Self::TimedOut => io::ErrorKind::TimedOut,
            // Not `Interrupted`, which callers retry.
            Self::Cancelled | Self::Io => io::ErrorKind::Other,
        }
    }

    pub(super) fn from_io(kind: io::ErrorKind) -> Self {
        match kind {
            io::ErrorKind::InvalidInput => Self::InvalidInput,
            io::ErrorKind::NotFound => Self::NotFound,
            io::ErrorKind::ReadOnlyFilesystem => Self::ReadOnly,
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => Self::Corrupt,
            io::ErrorKind::Unsupported => Self::Unsupported,
            io::ErrorKind::StaleNetworkFileHandle => Self::Changed,
            io::ErrorKind::TimedOut => Self::TimedOut,
            _ => Self::Io,
        }
    }
}
