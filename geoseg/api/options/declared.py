"""The options of `segment` and `segment_mesh`, which the commands, batches and recipes take too.

To add one, declare it with its group and name it in the signatures, which editors read.
tests/api/test_options.py prints the line that a signature lacks.
"""

from geoseg.api.options import checks
from geoseg.api.options.errors import ERRORS
from geoseg.api.options.model import EXPERT, FITTING
from geoseg.api.options.option import Option
from geoseg.api.options.presentation import PRESENTATION
from geoseg.api.options.questions import QUESTIONS
from geoseg.api.options.restoration import RESTORATION
from geoseg.api.options.scenes import SCENES
from geoseg.api.options.time import OVER_TIME

READING = (
    Option(
        "variable",
        str | list[str],
        "What to read. Several become bands.",
        hint="str | Sequence[str] | None",
        metavar="NAME",
    ),
    Option(
        "time",
        str | int,
        "A date as short as 2014-01, or an index from 0.",
        hint="Any",
        flag_kind=str,
        metavar="WHEN",
    ),
    Option(
        "select",
        dict,
        "One level of another dimension.",
        'For example {"level": 500}.',
        hint="Mapping[str, Any] | None",
        metavar="DIM=VALUE",
    ),
    Option("product", str, "The catalog entry of a renamed file.", only="raster", metavar="ID"),
    Option("nodata", float, "The value that marks missing data, in place of a guess.", metavar="VALUE"),
    Option(
        "crs",
        str | int,
        "The CRS of a file that names none: a code such as EPSG:3413, a PROJ string or WKT.",
        only="raster",
        hint="Any",
        flag_kind=str,
        metavar="CRS",
    ),
)

# These go to `open_mesh`.
MESH_READING = (
    Option(
        "texture",
        str,
        "For a mesh: the image that its texture coordinates refer to.",
        only="mesh",
        metavar="IMAGE",
    ),
    Option(
        "mesh_file",
        str,
        "For values on a mesh: the file that holds the mesh.",
        only="mesh",
        flag="--mesh",
        metavar="FILE",
    ),
)

MODEL = (
    *SCENES,
    *OVER_TIME,
    *FITTING,
    *RESTORATION,
    Option(
        "simplify_km",
        float,
        "Drop bends smaller than this from the polygons.",
        default=0.0,
        check=checks.size("The simplification", zero_allowed=True),
        only="raster",
        metavar="KM",
    ),
    Option(
        "body",
        float | str,
        "Measure on a sphere of this radius in km, or on this CRS's ellipsoid, in place of WGS 84.",
        only="raster",
        hint="Any",
        metavar="KM|CRS",
    ),
    Option(
        "chunk_size",
        int,
        "Run in chunks of this many pixels a side, even if the raster fits in memory.",
        check=checks.count("the chunk size", least=16),
        only="raster",
        metavar="PIXELS",
    ),
    *QUESTIONS,
    *ERRORS,
    *PRESENTATION,
)

PYTHON_ONLY = (
    Option(
        "on",
        None,
        "Where the values live, which only a mesh with as many faces as vertices needs.",
        choices=("face", "vertex"),
        only="mesh",
        hint="Literal['face', 'vertex'] | None",
    ),
    *EXPERT,
)

# These go to `save`.
OUTPUT = (
    Option(
        "formats",
        list[str],
        "Write this too.",
        default=(),
        choices=("gpkg", "geotiff", "zarr"),
        flag="--format",
    ),
    Option("plots", bool, "Leave out the pictures and the report.", default=True, flag="--no-plots"),
)

RASTER_OPTIONS = tuple(each for each in MODEL + READING + PYTHON_ONLY if each.only != "mesh")
MESH_OPTIONS = tuple(each.on_mesh() for each in MODEL + PYTHON_ONLY if each.only != "raster")
