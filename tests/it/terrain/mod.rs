//! Elevation files.

mod gdal;
mod tiff;
