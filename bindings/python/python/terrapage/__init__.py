"""Elevation files as NumPy arrays, conversions, and a page cache for remote files.

    alps = terrapage.open("srtm/")
    heights = alps.read((0, 0, 512, 512))
    terrapage.convert("srtm/", "alps.tpg")

`open_file` gives a file object for other libraries, `xarray.open_dataset` takes `engine="terrapage"`, and
`terrapage.dask.convert` converts on a cluster.
"""

from . import _native
from ._convert import Written, convert
from ._file import CachedFile, open_file
from ._map import Bounds, Map, open
from ._watch import InputWarning

__all__ = ["Bounds", "CachedFile", "InputWarning", "Map", "Written", "convert", "open", "open_file"]
__version__ = _native.VERSION
