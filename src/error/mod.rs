//! The crate's one error type, and its round trip through [`io::Error`].

use std::{fmt, io, sync::Arc};

/// A result whose error is, by default, an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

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
    /// A device, the operating system or a user's source failed. [`Error::io_error`] tells a
    /// refused file from a full disk.
    Io,
}

impl ErrorKind {
    fn to_io(self) -> io::ErrorKind {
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

    fn from_io(kind: io::ErrorKind) -> Self {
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

/// A failure, with a [kind](Self::kind) to match on and a message that names the file, the place
/// and the cause.
///
/// It is cheap to clone. It keeps its kind on the way through an [`io::Error`], and an
/// `io::Error` keeps its kind on the way through this type.
///
/// ```
/// use terrapage::{Error, ErrorKind};
///
/// let error = Error::new(ErrorKind::Corrupt, "the header is cut short").context("alps.hgt");
/// let back = Error::from(std::io::Error::from(error));
/// assert_eq!(back.kind(), ErrorKind::Corrupt);
/// assert_eq!(back.to_string(), "alps.hgt: the header is cut short");
/// ```
#[derive(Clone)]
pub struct Error(Arc<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    cause: Option<Arc<io::Error>>,
}

impl Error {
    /// Makes an error of `kind` that prints as `message`.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Arc::new(Details {
            kind,
            message: message.into(),
            cause: None,
        }))
    }

    #[cold]
    pub(crate) fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The I/O error that this one was made from, if any. Its text is part of the message.
    ///
    /// It is also how an error type of your own passes through a cache:
    ///
    /// ```
    /// use std::{io, num::ParseIntError};
    ///
    /// let own = "4808 m".parse::<i16>().unwrap_err();
    /// let error = terrapage::Error::from(io::Error::other(own)).context("tile 7");
    /// let cause = error.io_error().and_then(io::Error::get_ref);
    /// assert!(cause.is_some_and(|cause| cause.is::<ParseIntError>()));
    /// ```
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_deref()
    }

    /// Puts `place`, such as a file's name, in front of the message, unless it is there already.
    #[cold]
    #[must_use]
    pub fn context(self, place: impl fmt::Display) -> Self {
        let prefix = format!("{place}: ");
        if self.0.message.starts_with(&prefix) {
            return self;
        }
        Self(Arc::new(Details {
            kind: self.0.kind,
            message: prefix + &self.0.message,
            cause: self.0.cause.clone(),
        }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    #[cold]
    fn from(error: io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(|error| {
            Self(Arc::new(Details {
                kind: ErrorKind::from_io(error.kind()),
                message: error.to_string(),
                cause: Some(Arc::new(error)),
            }))
        })
    }
}

impl From<Error> for io::Error {
    #[cold]
    fn from(error: Error) -> Self {
        let kind = error.io_error().map_or(error.kind().to_io(), Self::kind);
        Self::new(kind, error)
    }
}

/// An error of the kind [`Corrupt`](ErrorKind::Corrupt).
#[cold]
pub(crate) fn corrupt(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Corrupt, message)
}
