//! Elevation files.

mod tiff;
