//! What one thread watches and cancels, while another works.

use pyo3::prelude::*;

#[pyclass(frozen, module = "terrapage._native")]
pub struct Progress(pub terrapage::progress::Progress);

#[pymethods]
impl Progress {
    #[new]
    fn new() -> Self {
        Self(Default::default())
    }

    /// The stage, its steps that are done, and all its steps.
    fn status(&self) -> (String, u64, Option<u64>) {
        let status = self.0.status();
        (status.stage().to_owned(), status.done(), status.total())
    }

    fn cancel(&self) {
        self.0.cancel();
    }
}
