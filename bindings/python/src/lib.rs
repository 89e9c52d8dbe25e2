//! `terrapage._native`, which the Python package is a typed layer over. `_native.pyi` has its signatures.
//!
//! Whatever may wait or work for long runs without the GIL.

mod convert;
mod errors;
mod file;
mod map;
mod messages;
mod progress;

use std::ffi::OsString;

use pyo3::prelude::*;
use terrapage::terrain::{Opener, TileCache, options::Options, streamer::Budget};
use terrapage::{FileCache, fs::Path};

use errors::OrRaise;

/// It is committed only as it is used.
const SHARED_BUDGET: Budget = Budget::new(256 << 20);

/// The memory of all maps and files that have none of their own.
#[pyclass(frozen, module = "terrapage._native")]
struct Caches {
    pages: FileCache,
    opener: Opener,
}

#[pymethods]
impl Caches {
    #[new]
    fn new() -> PyResult<Self> {
        let pages = FileCache::builder()
            .capacity_bytes(SHARED_BUDGET.page_capacity_bytes())
            .build()
            .or_raise()?;
        let tiles = TileCache::new(SHARED_BUDGET.tile_capacity_bytes()).or_raise()?;
        Ok(Self {
            opener: Opener::new(&pages).tile_cache(&tiles),
            pages,
        })
    }
}

/// A URL without its user information and its query, or `None` for a local path.
#[pyfunction]
fn public_url(path: OsString) -> PyResult<Option<String>> {
    let path = Path::from_argument(path).or_raise()?;
    Ok(path.is_url().then(|| path.to_string()))
}

type Pairs = Vec<(String, String)>;

fn options_of(pairs: Pairs) -> Options {
    pairs
        .into_iter()
        .fold(Options::new(), |all, (name, value)| all.with(&name, value))
}

fn paths_of(texts: Vec<OsString>) -> terrapage::Result<Vec<Path>> {
    texts.into_iter().map(Path::from_argument).collect()
}

#[pymodule(name = "_native")]
mod native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        Caches, convert::Parts, convert::Staged, convert::stage, file::File, map::Map,
        messages::take_messages, progress::Progress, public_url,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        super::messages::listen();
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
