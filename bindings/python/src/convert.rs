//! Conversions, in one piece and in parts.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{collections::HashSet, ffi::OsString, path::PathBuf};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use terrapage::terrain::{job, parts};

use crate::{Pairs, errors::OrRaise, options_of, paths_of, progress::Progress};

/// An output that is whole, but has not got its name.
#[pyclass(module = "terrapage._native")]
pub struct Staged(Mutex<Option<job::Staged>>);

impl From<job::Staged> for Staged {
    fn from(staged: job::Staged) -> Self {
        Self(Some(staged).into())
    }
}

#[pymethods]
impl Staged {
    /// Gives the fields of `Written`.
    fn publish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let staged = self
            .0
            .get_mut()
            .ok()
            .and_then(Option::take)
            .ok_or_else(|| PyValueError::new_err("the output is gone"))?;
        let (written, all) = (py.detach(|| staged.publish()).or_raise()?, PyDict::new(py));
        let (web, settings) = (
            written.web_tiles.as_ref(),
            written
                .import_settings
                .iter()
                .map(|it| (&it.field, &it.value)),
        );
        all.set_item("bytes", written.bytes)?;
        all.set_item("levels", written.levels)?;
        all.set_item("tiles", written.tiles.or(web.map(|it| it.count)))?;
        all.set_item("zooms", web.map(|it| (*it.zooms.start(), *it.zooms.end())))?;
        all.set_item("range", written.range)?;
        all.set_item("stretch", written.stretch.map(|it| it.heights))?;
        all.set_item("voids", written.voids)?;
        all.set_item("import_settings", Vec::from_iter(settings))?;
        Ok(all)
    }
}

#[pyfunction]
pub fn stage(
    py: Python<'_>,
    inputs: Vec<OsString>,
    output: PathBuf,
    options: Pairs,
    progress: &Progress,
) -> PyResult<Staged> {
    py.detach(|| {
        options_of(options)
            .plan(&paths_of(inputs)?, &output, &progress.0)?
            .stage(&progress.0)
    })
    .map(Staged::from)
    .or_raise()
}

#[pyclass(frozen, module = "terrapage._native")]
pub struct Parts {
    plan: parts::Parts,
    /// Those that the join has to wait for.
    unbuilt: Mutex<HashSet<usize>>,
}

impl Parts {
    fn unbuilt(&self) -> MutexGuard<'_, HashSet<usize>> {
        self.unbuilt.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Parts {
    #[new]
    fn new(
        py: Python<'_>,
        inputs: Vec<OsString>,
        output: PathBuf,
        options: Pairs,
        folder: PathBuf,
        side: Option<u32>,
        progress: &Progress,
    ) -> PyResult<Self> {
        let builder = side.into_iter().fold(
            parts::Parts::builder(options_of(options), folder),
            parts::PartsBuilder::side,
        );
        py.detach(|| builder.plan(&paths_of(inputs)?, &output, &progress.0))
            .map(|plan| Self {
                plan,
                unbuilt: Mutex::default(),
            })
            .or_raise()
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        py.detach(|| self.plan.to_bytes()).or_raise()
    }

    fn pending(&self, py: Python<'_>) -> PyResult<Vec<Vec<usize>>> {
        let rounds = py.detach(|| self.plan.pending()).or_raise()?;
        self.unbuilt().extend(rounds.iter().flatten());
        Ok(rounds)
    }

    fn mark_built(&self, index: usize) {
        self.unbuilt().remove(&index);
    }

    /// Gives the warnings that the part has kept.
    #[staticmethod]
    fn build(py: Python<'_>, plan: &[u8], index: usize) -> PyResult<Vec<String>> {
        let build = |take: &dyn Fn() -> Vec<String>| {
            let mut latest = Vec::new();
            parts::Parts::from_bytes(plan)?.build_keeping_warnings(
                index,
                &Default::default(),
                || {
                    latest = take();
                    latest.clone()
                },
            )?;
            terrapage::Result::<_>::Ok(latest)
        };
        py.detach(|| crate::messages::apart(build)).or_raise()
    }

    fn join(&self, py: Python<'_>, progress: &Progress) -> PyResult<Staged> {
        py.detach(|| {
            self.plan
                .join_as_built(&progress.0, |index| !self.unbuilt().contains(&index))
        })
        .map(Staged::from)
        .or_raise()
    }

    fn remove(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.plan.remove()).or_raise()
    }
}
