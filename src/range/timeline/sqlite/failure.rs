//! SQLite's errors as ours, without a conversion that would show its types in our API.

use rusqlite::ErrorCode;

use crate::error::{Error, ErrorKind, corrupt};

pub(super) type Outcome<T> = Result<T, Failure>;

pub(super) struct Failure(pub Error);

impl Failure {
    pub fn damaged(cause: impl std::fmt::Display) -> Self {
        Self(
            corrupt(cause.to_string())
                .with_remedy("delete the database to fetch its entries again"),
        )
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self(error.into())
    }
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        let kind = match error.sqlite_error_code() {
            // Without a code, a column has a type that the schema rules out.
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::ConstraintViolation) | None => {
                return Self(Self::damaged(&error).0.with_stated_cause(error));
            }
            Some(ErrorCode::NotADatabase) => ErrorKind::Corrupt,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => ErrorKind::TimedOut,
            Some(ErrorCode::ReadOnly) => ErrorKind::ReadOnly,
            Some(ErrorCode::TooBig) => ErrorKind::TooLarge,
            Some(_) => ErrorKind::Io,
        };
        Self(Error::new(kind, error.to_string()).with_stated_cause(error))
    }
}
