"""Usage: gdal.py FOLDER [FILE...]

Prints, as JSON, how GDAL reads each FILE, or else files of many kinds that are made in FOLDER.
Their samples go to FOLDER too, as doubles with NaN for a void.
"""

import json
import os
import sys

import numpy as np
import rasterio
from rasterio.transform import Affine

folder, *files = sys.argv[1:]
random = np.random.default_rng(1)
UTM = dict(crs="EPSG:32633", transform=Affine(30, 0, 500_000, 0, -30, 5_200_000))
DEGREES = dict(crs="EPSG:4326", transform=Affine(0.25, 0, -72.125, 0, -0.125, -28))


def path(name):
    return os.path.join(folder, f"{len(files)}-{name}")


def write(name, driver, dtype, place, nodata=None, count=1, size=(23, 17), **options):
    low = 0 if dtype.startswith("u") else -100
    samples = random.uniform(low, 120, (count, size[1], size[0])).astype(dtype)
    if nodata is not None:
        samples[:, 3, 2:5] = nodata
    profile = dict(width=size[0], height=size[1], count=count, dtype=dtype, nodata=nodata)
    with rasterio.open(path(name), "w", driver=driver, **profile, **place, **options) as out:
        out.write(samples)
    files.append(path(name))


def text(name, header, data):
    """A file that GDAL would not write so."""
    is_grid = isinstance(data, str)
    if not is_grid:
        with open(os.path.splitext(path(name))[0] + ".hdr", "w") as out:
            out.write(header)
    with open(path(name), "wb") as out:
        out.write((header + data).encode() if is_grid else data.tobytes())
    files.append(path(name))


def make_files():
    for dtype in "uint8 int16 uint16 int32 uint32 float32".split():
        write("a.bil", "EHdr", dtype, UTM, nodata=7, count=2)
    for dtype in "uint8 int16 uint16 int32 uint32 int64 uint64 float32 float64".split():
        # GDAL masks no nodata value of 64-bit integers in this format.
        write("a.dat", "ENVI", dtype, DEGREES, nodata=None if "int64" in dtype else 7)
    for interleave in "bil", "bip", "bsq":
        write("a.img", "ENVI", "int16", UTM, count=3, interleave=interleave)
    write("south-up.dat", "ENVI", "int16", dict(UTM, transform=Affine(1, 0, 5, 0, 1, 9)))
    for dtype, nodata in ("int16", -9999), ("int32", None), ("float32", -9999.9), ("float32", np.nan):
        write("a.asc", "AAIGrid", dtype, UTM, nodata)
    write("oblong.asc", "AAIGrid", "float32", DEGREES, float(np.finfo("float32").min))
    write("double.asc", "AAIGrid", "float64", UTM, -1e300)
    for dtype in "int16", "int32", "float32":
        write("a.bt", "BT", dtype, UTM)
    write("a.bt", "BT", "int16", DEGREES)
    for dtype in "uint8", "uint16":
        write("a.png", "PNG", dtype, dict(transform=UTM["transform"]), 7, worldfile="yes")
    for west, north, width in (-72, -28, 121), (10, 61, 61):
        dx, dy = 1 / (width - 1), 1 / 120
        place = dict(crs="EPSG:4326", transform=Affine(dx, 0, west - dx / 2, 0, -dy, north + dy / 2))
        write("a.dt0", "DTED", "int16", place, -32767, size=(width, 121))

    size = "ncols 3\nnrows 2\n"
    corner, centre = [f"{size}xll{at} 10\nyll{at} 20\ncellsize 2\n" for at in ("corner", "center")]
    for nodata in "-9999", "-9999.0", "0.0", "-3.4028235e+38", "-3000000000", "nan", "null":
        text("a.asc", f"{centre}NODATA_value {nodata}\n", f"1 2 3\n4 {nodata} 6\n")
    grass = "north: 9\nsouth: 5\neast: 7\nwest: 1\nrows: 2\ncols: 3\nnull: -1\n"
    for kind in "", "type: float\n", "type: double\n":
        text("a.asc", grass + kind, "1 2 3\n4 -1 6\n")
    samples = np.array([1, 2, -3, 4, -9999, 6])
    text("a.flt", corner + "byteorder LSBFIRST\nNODATA_value -9999\n", samples.astype("<f4"))
    text("a.flt", centre + "byteorder MSBFIRST\n", samples.astype(">f4"))
    text("a.dem", size + "nbits 16\nnodata -9999\nulxmap 5\nulymap 6\n", samples.astype(">i2"))
    text("a.bil", corner + "byteorder I\n", samples.astype("<i2"))
    text("a.bil", corner + "byteorder I\n", samples.astype("<f4"))


def readings(file):
    with rasterio.open("/vsigzip/" + file if file.endswith(".btz") else file) as grid:
        t = grid.transform
        for band in grid.indexes:
            values = os.path.join(folder, f"{os.path.basename(file)}-{band}.values")
            grid.read(band, masked=True).astype("<f8").filled(np.nan).tofile(values)
            yield dict(
                file=file,
                band=band,
                shape=f"{grid.width} {grid.height} {grid.dtypes[0]}",
                place=[] if t.is_identity else [t.c, t.f, t.a, t.e],
                epsg=epsg(grid.crs),
                values=values,
            )


def epsg(crs):
    """ESRI's text for WGS 84 names no axes, which makes it another system to GDAL."""
    return crs and (4326 if crs.to_authority() == ("OGC", "CRS84") else crs.to_epsg())


with rasterio.Env(GDAL_PAM_ENABLED="NO"):
    if not files:
        make_files()
    json.dump([reading for file in files for reading in readings(file)], sys.stdout)
