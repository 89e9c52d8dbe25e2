//! Comparisons with GDAL, which need `python3` with rasterio and rio-cogeo.

mod tiff;
