"""Takes pairs of an original and our GeoTIFF of it, and fails unless GDAL reads them alike."""

import sys
import warnings
import zipfile

import numpy
import rasterio

warnings.simplefilter("ignore")


def gdal_name(path):
    if path.endswith(".zip"):
        entry = next(name for name in zipfile.ZipFile(path).namelist() if name.endswith(".hgt"))
        return f"/vsizip/{path}/{entry}"
    return f"/vsigzip/{path}" if path.endswith((".gz", ".btz")) else path


for original, copy in zip(sys.argv[1::2], sys.argv[2::2]):
    with rasterio.open(gdal_name(original)) as a, rasterio.open(copy) as b:
        assert b.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG", copy
        assert (a.dtypes[0], a.shape) == (b.dtypes[0], b.shape), copy
        assert numpy.allclose(a.transform, b.transform, rtol=1e-12, atol=0), copy
        assert a.crs == b.crs or a.crs.to_epsg() == b.crs.to_epsg() is not None, (copy, a.crs, b.crs)
        assert (a.scales[0], a.offsets[0]) == (b.scales[0], b.offsets[0]), copy
        first, second = (numpy.ma.masked_invalid(file.read(1, masked=True)) for file in (a, b))
        assert (numpy.ma.getmaskarray(first) == numpy.ma.getmaskarray(second)).all(), copy
        assert first.compressed().tobytes() == second.compressed().tobytes(), copy
