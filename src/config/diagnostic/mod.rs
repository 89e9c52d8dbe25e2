//! Errors that point into a script, alone and several at a time.

mod gather;
mod render;
mod suggest;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, sync::Arc};

pub use gather::Gather;
pub(super) use suggest::{closest, did_you_mean};

use super::{limits::DIAGNOSTICS_MAX, source::Span};
use crate::error::{Error, ErrorKind};

/// One mistake. It prints as rustc's errors do, with the line that it points at.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic(Arc<Details>);

#[derive(Clone)]
struct Details {
    span: Option<Span>,
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    cause: Option<Cause>,
}

#[derive(Clone)]
struct Cause(Error);

// An error never changes, so a panic cannot leave it half changed.
impl RefUnwindSafe for Cause {}
impl UnwindSafe for Cause {}

/// Errors cannot be compared, and the message has the text of the cause.
impl PartialEq for Details {
    fn eq(&self, other: &Self) -> bool {
        (&self.span, self.kind, &self.message, &self.help)
            == (&other.span, other.kind, &other.message, &other.help)
    }
}

impl Eq for Details {}

impl Diagnostic {
    /// An error of [`ErrorKind::InvalidInput`] that has no place yet.
    #[cold]
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Arc::new(Details {
            span: None,
            kind: ErrorKind::InvalidInput,
            message: render::printable(&message.to_string()),
            help: None,
            cause: None,
        }))
    }

    #[cold]
    pub(super) fn limit(message: impl fmt::Display) -> Self {
        Self::new(message).with_kind(ErrorKind::TooLarge)
    }

    fn with_kind(mut self, kind: ErrorKind) -> Self {
        Arc::make_mut(&mut self.0).kind = kind;
        self
    }

    /// Points the error at `span`, unless it has a place already.
    #[must_use]
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Self {
        if self.0.span.is_none() {
            Arc::make_mut(&mut self.0).span = span.into().cloned();
        }
        self
    }

    /// Adds a line that says what to do.
    #[must_use]
    pub fn with_help(mut self, help: impl fmt::Display) -> Self {
        Arc::make_mut(&mut self.0).help = Some(render::printable(&help.to_string()));
        self
    }

    pub(super) fn with_any_help(self, help: Option<impl fmt::Display>) -> Self {
        help.into_iter().fold(self, Self::with_help)
    }

    /// What went wrong, for a caller to match on.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where it is.
    pub fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// The error that it was made from, if any, such as that of a file that could not be read.
    pub fn cause(&self) -> Option<&Error> {
        self.0.cause.as_ref().map(|cause| &cause.0)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::render(self))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostic {}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let mut diagnostic = Self::new(&error).with_kind(error.kind());
        Arc::make_mut(&mut diagnostic.0).cause = Some(Cause(error));
        diagnostic
    }
}

/// Several mistakes, of which the first [`DIAGNOSTICS_MAX`] are kept. `?` turns it into an [`Error`].
///
/// ```
/// use terrapage::config::{Diagnostic, Diagnostics};
///
/// let mut errors = Diagnostics::new();
/// for size in [256_u32, 100, 7] {
///     if !size.is_power_of_two() {
///         errors.add(Diagnostic::new(format!("{size} is no power of two")));
///     }
/// }
/// assert_eq!(errors.into_result().unwrap_err().len(), 2);
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics {
    kept: Vec<Diagnostic>,
    has_more: bool,
}

impl Diagnostics {
    /// None so far.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds one error or several, but none for a second time.
    pub fn add(&mut self, errors: impl Into<Self>) {
        let errors = errors.into();
        self.has_more |= errors.has_more;
        for error in errors.kept {
            if self.kept.contains(&error) {
                continue;
            }
            match self.kept.len() {
                DIAGNOSTICS_MAX => self.has_more = true,
                _ => self.kept.push(error),
            }
        }
    }

    /// The value of `result`, or `None` after its errors are added.
    pub fn keep<T>(&mut self, result: Result<T, impl Into<Self>>) -> Option<T> {
        let add = |errors: Self| self.add(errors.at_least_one());
        result.map_err(Into::into).map_err(add).ok()
    }

    /// A failure must not pass for a success because a host gave no reason for it.
    pub(super) fn at_least_one(self) -> Self {
        match self.is_empty() {
            true => Diagnostic::new("this failed, for no reason that was given").into(),
            false => self,
        }
    }

    pub(super) fn in_source_order(mut self) -> Self {
        let start = |error: &Diagnostic| error.span().map(|span| span.range().start);
        self.kept.sort_by_key(start);
        self
    }

    /// The values of all `results`, or the errors of all of them.
    pub fn gather<T>(results: impl IntoIterator<Item = Result<T, Self>>) -> Result<Vec<T>, Self> {
        let (mut values, mut errors) = (Vec::new(), Self::new());
        for result in results {
            values.extend(errors.keep(result));
            if errors.should_stop() {
                break;
            }
        }
        errors.into_result().map(|()| values)
    }

    /// Whether errors were left out.
    pub fn has_more(&self) -> bool {
        self.has_more
    }

    /// Whether it is pointless to look for more: none would be shown, or all would repeat a limit.
    pub(super) fn should_stop(&self) -> bool {
        self.has_more || self.iter().any(|error| error.kind() == ErrorKind::TooLarge)
    }

    /// The number of errors that were kept.
    pub fn len(&self) -> usize {
        self.kept.len()
    }

    /// Whether there is no error.
    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// The errors that were kept.
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.kept.iter()
    }

    /// `Ok` if there is no error.
    pub fn into_result(self) -> Result<(), Self> {
        if self.is_empty() { Ok(()) } else { Err(self) }
    }

    /// Points every error that has no place at `span`.
    #[must_use]
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Self {
        let span = span.into();
        self.kept = self.kept.into_iter().map(|error| error.at(span)).collect();
        self
    }
}

impl<'a> IntoIterator for &'a Diagnostics {
    type Item = &'a Diagnostic;
    type IntoIter = std::slice::Iter<'a, Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.kept.iter()
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(error: Diagnostic) -> Self {
        Self {
            kept: vec![error],
            has_more: false,
        }
    }
}

impl From<Error> for Diagnostics {
    fn from(error: Error) -> Self {
        Diagnostic::from(error).into()
    }
}

impl From<Diagnostics> for Error {
    /// An error of the first one's kind and with its cause, whose message shows them all.
    fn from(errors: Diagnostics) -> Self {
        let first = errors.kept.first();
        let kind = first.map_or(ErrorKind::InvalidInput, Diagnostic::kind);
        // Whoever prints an `Error` puts this word in front of it.
        let text = errors.to_string();
        let error = Self::new(kind, text.strip_prefix("error: ").unwrap_or(&text));
        match first.and_then(Diagnostic::cause) {
            Some(cause) => error.with_stated_cause(cause.clone()),
            None => error,
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(error: Diagnostic) -> Self {
        Diagnostics::from(error).into()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<_> = self.iter().map(Diagnostic::to_string).collect();
        if self.has_more {
            parts.push(format!("error: stopped after {DIAGNOSTICS_MAX} errors"));
        }
        f.write_str(&parts.join("\n\n"))
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}
