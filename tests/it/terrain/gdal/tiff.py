"""GDAL's side of the GeoTIFF tests. Each command prints JSON, or fails an assertion."""

import itertools
import json
import re
import sys
import warnings

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.enums import Resampling
from rasterio.transform import Affine

warnings.simplefilter("ignore")
TYPES = [f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)] + ["float32", "float64"]
PLACE = Affine(30.1, 0, 500_000.3, 0, -29.7, 4_100_000.9)
TILES = dict(tiled=True, blockxsize=32, blockysize=16)


def heights(dtype, bands=1, shape=(37, 53)):
    y, x = np.indices(shape)
    noise = np.random.default_rng(1).random((bands, *shape))
    values = (np.sin(x / 9) * np.cos(y / 7) + 1.1 + noise / 9) / 2.3
    values[:, 20:, :20] = 0.5
    if dtype.startswith("float"):
        return (values * 900 - 200).astype(dtype)
    limits = np.iinfo(dtype)
    return (values * (float(limits.max) - limits.min) + limits.min).astype(dtype)


def writer(folder):
    def write(data, then=None, **options):
        path = f"{folder}/{len(paths)}-{data.dtype}-{options.get('compress')}-{options.get('predictor')}.tif"
        bands, height, width = data.shape
        options = dict(driver="GTiff", crs="EPSG:32610", transform=PLACE) | options
        with rasterio.open(path, "w", width=width, height=height, count=bands, dtype=data.dtype, **options) as out:
            out.write(data)
            if then:
                then(out)
        paths.append(path)

    paths = []
    return write, paths


def layouts(folder):
    """Writes every type with every compression, predictor, byte order and kind of chunk."""
    write, paths = writer(folder)
    codecs = [(name, 1) for name in ("none", "packbits", "lerc", "lerc_deflate", "lerc_zstd")]
    codecs += itertools.product(("lzw", "deflate", "zstd"), (1, 2, 3))
    turns = itertools.cycle(itertools.product((1, 2, 3), ("pixel", "band", "pixel"), ("yes", "no", "no")))
    for dtype, (compress, predictor), endianness, chunks in itertools.product(
        TYPES, codecs, ("little", "big"), (TILES, dict(blockysize=5))
    ):
        is_lerc = compress.startswith("lerc")
        if predictor == 3 and "int" in dtype or is_lerc and "int64" in dtype:
            continue
        bands, interleave, bigtiff = next(turns)
        write(heights(dtype, bands), compress=compress, predictor=predictor, endianness=endianness,
              interleave=interleave, bigtiff=bigtiff, **chunks)
    for bits, dtype in ((1, "uint8"), (5, "uint8"), (12, "uint16"), (20, "uint32")):
        write(heights(dtype, 2) >> (np.iinfo(dtype).bits - bits), nbits=bits)
    for predictor, endianness in itertools.product((1, 3), ("little", "big")):
        write(heights("float32"), nbits=16, compress="deflate", predictor=predictor, endianness=endianness)
    holed = heights("float32", 3)
    holed[0, :16, :32] = holed[1, 5:9, 7:40] = np.nan
    for error, interleave in itertools.product((0, 0.01), ("pixel", "band")):
        write(holed, compress="lerc", max_z_error=error, interleave=interleave, **TILES)
    picture = heights("uint8", 4)
    picture[3] = np.where(picture[3] > 99, 255, 0)
    write(picture, compress="lerc", photometric="rgb", alpha="yes")
    for compress in ("lzw", "packbits", "deflate"):
        write(heights("float64", shape=(700, 800)), compress=compress, blockysize=700)
    return paths


def features(folder):
    """Writes a file for each kind of void, place, coordinate system and metadata."""
    write, paths = writer(folder)
    for dtype in TYPES:
        data = heights(dtype, shape=(301, 523))
        data[:, :40, :70] = 7
        write(data, lambda out: out.build_overviews([2, 4, 16], Resampling.average), nodata=7, sparse_ok=True, **TILES)
    data = heights("int16")

    def mask(out):
        out.write_mask(data[0] > -9000)
        out.build_overviews([2], Resampling.nearest)

    def annotate(out):
        out.scales, out.offsets, out.units, out.descriptions = [0.1], [-50.5], ["ft"], ["<bare> earth"]
        out.update_tags(AREA_OR_POINT="Point", TIFFTAG_COPYRIGHT="© us", note="a<b & \"c\"\n</Item>é")

    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        write(data, mask, compress="deflate")
    for transform in (PLACE, Affine(0.1, 0, 7.3, 0, 0.3, 46.1)):
        write(data, annotate, transform=transform)
    write(data, crs=None, transform=None)
    write(data, crs=None)
    for crs in ("EPSG:26910+5703", "EPSG:2227+6360", "EPSG:4979", "EPSG:4326+3855", "EPSG:3857", "ESRI:102003",
                "+proj=moll +datum=WGS84", "+proj=longlat +R=1737400", "+proj=stere +lat_0=90 +lat_ts=60 +ellps=intl"):
        write(data, annotate, crs=crs)
    return paths


def horizontal_epsg(crs):
    definition = crs.to_dict(projjson=True)
    if "components" in definition:
        # Version 1 keeps the codes of the parts, and the horizontal one comes first.
        return int(re.findall(r'"EPSG","(\d+)"', crs.to_wkt().split("VERT_CS")[0])[-1])
    code = definition.get("id", {}).get("code")
    return {4979: 4326}.get(code, code)


def voids(dataset, band):
    data = dataset.read(band)
    return ~np.isfinite(data) | (dataset.read_masks(band) == 0)


def read(folder, *paths):
    """What GDAL reads in each band and level. Samples and voids go to files in `folder`."""
    found = []
    for path in paths:
        with rasterio.open(path) as full:
            factors = [1] + full.overviews(1)
            for index, factor in enumerate(factors):
                with rasterio.open(path, **(dict(overview_level=index - 1) if index else {})) as dataset:
                    for band in dataset.indexes:
                        stem = f"{folder}/{len(found)}"
                        dataset.read(band).tofile(stem + ".samples")
                        voids(dataset, band).tofile(stem + ".voids")
                        found.append(dict(
                            path=path, band=band, level=round(np.log2(factor)), stem=stem, type=full.dtypes[0],
                            size=[dataset.width, dataset.height], epsg=full.crs and horizontal_epsg(full.crs),
                            place=None if full.transform.is_identity else list(map(repr, dataset.transform.to_gdal())),
                            scale=[full.scales[band - 1], full.offsets[band - 1]], tags=full.tags()))
    return found


def compare(*pairs):
    """Asserts that each second file is a COG that GDAL reads as it does the first."""
    from rio_cogeo.cogeo import cog_validate

    for source, copy in zip(pairs[::2], pairs[1::2]):
        assert cog_validate(copy, strict=True, quiet=True) == (True, [], []), (source, cog_validate(copy))
        with rasterio.open(source) as a, rasterio.open(copy) as b:
            assert b.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG", source
            for name in ("shape", "dtypes", "transform", "crs", "scales", "offsets", "units", "descriptions"):
                assert getattr(a, name) == getattr(b, name), (source, name, getattr(a, name), getattr(b, name))
            tags = [{k: v for k, v in it.tags().items() if "RESOLUTION" not in k} for it in (a, b)]
            assert tags[0].items() <= tags[1].items(), (source, tags)
            assert a.nodata is None or repr(a.nodata) == repr(b.nodata), (source, a.nodata, b.nodata)
            holes = voids(a, 1)
            assert np.array_equal(holes, voids(b, 1)), source
            assert np.array_equal(a.read(1)[~holes], b.read(1)[~holes]), source
    return len(pairs) // 2


def texts(*systems):
    """Each system as ESRI's text, and as that of versions 1 and 2."""
    return [[CRS.from_user_input(it).to_wkt(version=v) for v in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019")] for it in systems]


def have_systems(*pairs):
    """Asserts that each file has the system that follows it, the order of the axes aside."""
    for path, system in zip(pairs[::2], pairs[1::2]):
        with rasterio.open(path) as dataset:
            wanted = CRS.from_user_input(system)
            assert dataset.crs == wanted or dataset.crs.to_dict() == wanted.to_dict() != {}, (system, dataset.crs)
    return len(pairs) // 2


def average(path):
    """The greatest difference between the first overview and GDAL's own average."""
    with rasterio.open(path, overview_level=0) as ours, rasterio.open(path, OVERVIEW_LEVEL="NONE") as full:
        theirs = full.read(1, out_shape=ours.shape, resampling=Resampling.average, masked=True)
        assert np.array_equal(np.ma.getmaskarray(theirs), voids(ours, 1))
        return float(abs(theirs - ours.read(1)).max())


with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
