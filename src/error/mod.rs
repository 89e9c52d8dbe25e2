//! The crate's one error type, and its round trip through [`io::Error`].

mod kind;
mod remedy;
mod warning;

use std::{error::Error as StdError, fmt, io, iter, sync::Arc};

pub use kind::ErrorKind;
pub use remedy::{Remedy, Setting};

/// A result whose error is, by default, an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure: its [kind](Self::kind), its [places](Self::places), a [message](Self::message), the
/// [causes](Self::causes) behind it, and perhaps a [remedy](Self::remedy).
///
/// It prints as `place: place: message; remedy`. The message holds the text of the causes, so
/// [`source`](StdError::source) gives none, and no report shows one twice.
///
/// It is cheap to clone. It stays whole on the way through an [`io::Error`], and an `io::Error`
/// keeps its kind on the way through this type.
///
/// ```
/// use terrapage::{Error, ErrorKind};
///
/// let error = Error::new(ErrorKind::Corrupt, "the header is cut short")
///     .with_remedy("download it again")
///     .context("alps.hgt");
/// let back = Error::from(std::io::Error::from(error));
/// assert_eq!((back.kind(), back.place()), (ErrorKind::Corrupt, Some("alps.hgt")));
/// assert_eq!(back.message(), "the header is cut short");
/// assert_eq!(back.to_string(), "alps.hgt: the header is cut short; download it again");
/// ```
#[derive(Clone)]
pub struct Error(Arc<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    /// The outermost comes first.
    places: Vec<String>,
    message: String,
    cause: Option<Arc<dyn StdError + Send + Sync>>,
    remedy: Option<Remedy>,
}

impl Error {
    /// Makes an error of `kind` that prints as `message`.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Arc::new(Details {
            kind,
            places: Vec::new(),
            message: message.into(),
            cause: None,
            remedy: None,
        }))
    }

    #[cold]
    pub(crate) fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// Puts `place`, such as a file's name, in front of the message, unless it is there already.
    #[cold]
    #[must_use]
    pub fn context(mut self, place: impl fmt::Display) -> Self {
        let place = place.to_string();
        let first = self.place().unwrap_or(self.message());
        if self.place() != Some(&place) && !first.starts_with(&format!("{place}: ")) {
            self.details().places.insert(0, place);
        }
        self
    }

    /// Leaves out the first `count` of its places.
    #[cfg(feature = "terrain")]
    pub(crate) fn without_places(mut self, count: usize) -> Self {
        self.details().places.drain(..count);
        self
    }

    /// Keeps `cause` as what led to this error, and adds its text to the message.
    ///
    /// ```
    /// use std::num::ParseIntError;
    /// use terrapage::{Error, ErrorKind};
    ///
    /// let cause = "4808 m".parse::<i16>().unwrap_err();
    /// let error = Error::new(ErrorKind::Corrupt, "no height").with_cause(cause);
    /// assert_eq!(error.message(), "no height: invalid digit found in string");
    /// assert!(error.causes().any(|cause| cause.is::<ParseIntError>()));
    /// ```
    #[cold]
    #[must_use]
    pub fn with_cause(mut self, cause: impl StdError + Send + Sync + 'static) -> Self {
        self.details().message += &format!(": {cause}");
        self.with_stated_cause(cause)
    }

    /// As [`with_cause`](Self::with_cause), where the message says enough of `cause` already.
    #[cold]
    pub(crate) fn with_stated_cause(
        mut self,
        cause: impl StdError + Send + Sync + 'static,
    ) -> Self {
        self.details().cause = Some(Arc::new(cause));
        self
    }

    /// Says what to do about the error, in place of any earlier advice.
    #[cold]
    #[must_use]
    pub fn with_remedy(mut self, remedy: impl Into<Remedy>) -> Self {
        self.details().remedy = Some(remedy.into());
        self
    }

    /// Adds the `advice` to change `setting`.
    pub(crate) fn settled_by(self, setting: Setting, advice: impl Into<String>) -> Self {
        self.with_remedy(Remedy::new(advice).about(setting))
    }

    fn details(&mut self) -> &mut Details {
        Arc::make_mut(&mut self.0)
    }

    /// The kind of failure, for a caller to match on.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The outermost of the error's [places](Self::places), which is usually a file's name.
    pub fn place(&self) -> Option<&str> {
        self.places().next()
    }

    /// The places that [`context`](Self::context) has added, outermost first: typically the file, then the
    /// part of the file, then the action that failed there.
    pub fn places(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        self.0.places.iter().map(String::as_str)
    }

    /// The text that says what happened, without the places and the remedy.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The errors that led to this one, starting with the direct cause. An error that is wrapped in an
    /// [`io::Error`] is listed too.
    pub fn causes(&self) -> impl Iterator<Item = &(dyn StdError + 'static)> {
        (self.0.cause.iter()).flat_map(|cause| chain(&**cause))
    }

    /// Advice on what to do about the error, if there is any.
    pub fn remedy(&self) -> Option<&Remedy> {
        self.0.remedy.as_ref()
    }

    /// The nearest I/O error among the [causes](Self::causes), if any.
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
        self.causes().find_map(|cause| cause.downcast_ref())
    }
}

/// `error` and what led to it, with the causes that `source` skips: those of this crate's errors,
/// and what `io::Error`s wrap.
pub(crate) fn chain<'a>(
    error: &'a (dyn StdError + 'static),
) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    iter::successors(Some(error), |&error| {
        match (
            error.downcast_ref::<Error>(),
            error.downcast_ref::<io::Error>(),
        ) {
            (Some(own), _) => own.0.cause.as_deref().map(|cause| cause as _),
            (_, Some(wrapper)) => wrapper.get_ref().map(|cause| cause as _),
            _ => error.source(),
        }
    })
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.places().try_for_each(|place| write!(f, "{place}: "))?;
        f.write_str(self.message())?;
        (self.remedy()).map_or(Ok(()), |remedy| write!(f, "; {remedy}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl StdError for Error {}

impl From<io::Error> for Error {
    #[cold]
    fn from(error: io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(|error| {
            Self::new(ErrorKind::from_io(error.kind()), error.to_string()).with_stated_cause(error)
        })
    }
}

impl From<Error> for io::Error {
    #[cold]
    fn from(error: Error) -> Self {
        // If the error was made from an I/O error, that error's kind is more exact than ours.
        let exact = (error.0.cause.as_deref()).and_then(|cause| cause.downcast_ref::<Self>());
        let exact =
            (exact.map(Self::kind)).filter(|&kind| ErrorKind::from_io(kind) == error.kind());
        Self::new(exact.unwrap_or(error.kind().to_io()), error)
    }
}

/// An error of the kind [`Corrupt`](ErrorKind::Corrupt).
#[cold]
pub(crate) fn corrupt(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Corrupt, message)
}
