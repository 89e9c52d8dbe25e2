//! The library's errors as Python's usual classes.

use std::io;

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use terrapage::terrain::options::Options;
use terrapage::{Error, ErrorKind, Remedy};

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| exception(&error.into()))
    }
}

fn exception(error: &Error) -> PyErr {
    let message = Options::with_hint(error, error.remedy().and_then(Remedy::setting));
    // Given a number, `OSError` chooses its own subclass. Those of Windows are no `errno`.
    let number = error
        .io_error()
        .and_then(io::Error::raw_os_error)
        .filter(|_| cfg!(unix));
    match (error.kind(), number) {
        (_, Some(number)) => PyOSError::new_err((number, message)),
        (ErrorKind::InvalidInput | ErrorKind::TooLarge, _) => PyValueError::new_err(message),
        (ErrorKind::CacheFull, _) => PyOSError::new_err(message),
        _ => io::Error::new(io::Error::from(error.clone()).kind(), message).into(),
    }
}
