//! An output in parts that share their edge samples.

use std::path::{Path, PathBuf};

use super::Engine;
use crate::error::{Error, Result};
use crate::terrain::model::{Description, Window};

/// Each part is an open file until all are whole.
pub(super) const PARTS_MAX: u32 = 256;

/// The name of each part, row by row from the north-west.
pub(super) fn paths(
    path: &Path,
    (columns, rows): (u32, u32),
    engine: Option<Engine>,
) -> Vec<PathBuf> {
    let places = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row)));
    Vec::from_iter(places.map(|(column, row)| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(Engine::suffix(engine, column, row, rows));
        path.with_file_name(name)
            .with_added_extension(path.extension().unwrap_or_default())
    }))
}

/// The samples of each part, in the order of [`paths`]. Where a side does not divide evenly, the parts differ
/// in size by one sample.
pub(super) fn windows(map: &Description, (columns, rows): (u32, u32)) -> Result<Vec<Window>> {
    let (width, height) = (map.width, map.height);
    if columns > (width - 1).max(1) || rows > (height - 1).max(1) {
        return Err(Error::invalid_input(format!(
            "{width} x {height} samples are too few for {columns} x {rows} parts"
        )));
    }
    let span = |index: u32, count: u32, len: u32, is_flipped: bool| {
        let index = if is_flipped { count - 1 - index } else { index };
        let edge = |index: u32| i64::from(index) * i64::from(len - 1) / i64::from(count);
        edge(index)..edge(index + 1) + 1
    };
    let (flips_x, flips_y) = map.georeference.map_or((false, false), |place| {
        (place.step_x < 0.0, place.step_y > 0.0)
    });
    let places = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row)));
    Ok(places
        .map(|(x, y)| {
            Window::spanning(
                span(x, columns, width, flips_x),
                span(y, rows, height, flips_y),
            )
        })
        .collect())
}
