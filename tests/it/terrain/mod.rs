//! Elevation files.

mod formats;
mod gdal;
mod tiff;
