"""The options of `segment` and `segment_mesh`, which the commands, batches and recipes take too.

To add one, declare it here and name it in the signatures, which editors read. tests/api/test_options.py
prints the line that a signature lacks.
"""

from geoseg.api.options import checks
from geoseg.api.options.errors import ERRORS
from geoseg.api.options.option import Option
from geoseg.api.options.questions import QUESTIONS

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
    Option(
        "n_regions",
        int | str,
        "How many regions, or auto to choose from the data. 2, unless other options imply another number.",
        "Thresholds, region values and a start do.",
        check=checks.number_or_auto,
        hint="int | Literal['auto'] | None",
        key="regions",
        metavar="N|auto",
    ),
    Option(
        "thresholds",
        float | list[float],
        "The values at which regions divide, in place of fitting them.",
        check=checks.numbers("thresholds"),
        hint="ArrayLike | None",
        flag_kind=list[float],
        metavar="A,B",
    ),
    Option(
        "scale_km",
        float,
        "The radius below which a feature of typical contrast is not worth its outline.",
        "With thresholds, 0 takes each pixel as it is.",
        check=checks.size("The scale", zero_allowed=True),
        metavar="KM",
    ),
    Option(
        "scale_rule",
        str,
        "What the default scale aims at: the least wrong area, or that noise opens no patch.",
        default="least-error",
        choices=("least-error", "no-false-patch"),
        hint="ScaleRule",
    ),
    Option(
        "by",
        str,
        "What the regions differ in.",
        default="mean",
        choices=("mean", "spread"),
        hint="Trait",
    ),
    Option(
        "background_km",
        float,
        "Fit a background that is smooth over this length, together with the regions.",
        check=checks.size("The background's length"),
        metavar="KM",
    ),
    Option(
        "smooth_km",
        float | list[float],
        "The length of the restoration. 0 changes nothing.",
        "Each region may have its own.",
        check=checks.numbers("The smoothing length"),
        hint="ArrayLike | None",
        flag_kind=float,
        metavar="KM",
    ),
    Option(
        "level",
        int,
        "The level of the icosphere that holds the image: 6 for 1° pixels, 8 for 0.25°.",
        "Curves use a coarser one where the noise or the scale hides finer bends.",
        only="raster",
        metavar="L",
    ),
    Option(
        "start",
        str,
        "An earlier output, polygons, or a raster of region numbers.",
        "Or a result, a GeoDataFrame, caps and curves, or a region number for each pixel, face or vertex.",
        hint="Any",
        is_path=lambda text: True,
        metavar="FILE",
    ),
    Option(
        "color",
        str,
        "The colour model. cb, chromaticity-brightness, sees through uneven lighting.",
        'A colour image gets "rgb".',
        choices=("rgb", "cb"),
        hint="ColorModel | None",
    ),
    Option(
        "log",
        bool,
        "Compare logarithms, for skewed fields such as rain.",
        "The default is the catalog's for a raster's product, or else no.",
    ),
    Option(
        "fill_gaps_km",
        float,
        "Close gaps narrower than this in the polygons and the restored field.",
        default=0.0,
        check=checks.size("The width of the gaps to fill", zero_allowed=True),
        only="raster",
        flag="--fill-gaps",
        metavar="KM",
    ),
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
    Option(
        "max_steps",
        int,
        "Stop after this many steps even if the curves have not settled.",
        default=2000,
        check=checks.count("the most steps"),
        metavar="N",
    ),
    *QUESTIONS,
    *ERRORS,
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
    Option(
        "sigma",
        None,
        "The paper's weight of length, in place of the scale. A raster lies on the unit sphere.",
        check=checks.size("sigma"),
        hint="float | None",
    ),
    Option(
        "lam",
        None,
        "The paper's weight of the data: one number, one for each band or each region, or a table of "
        'regions by bands. With "cb" the bands are chromaticity and brightness.',
        hint="ArrayLike | None",
    ),
    Option(
        "mu",
        None,
        "The paper's weight of area: one for each region, or one for all but region 0.",
        hint="ArrayLike | None",
    ),
    Option(
        "region_values",
        None,
        "Each region's value in each band, in place of fitting them.",
        hint="ArrayLike | None",
    ),
    Option(
        "time_step",
        None,
        "Run the paper's own scheme with this step, with no damping and no seeding.",
        check=checks.size("time_step"),
        hint="float | None",
    ),
    Option(
        "callback",
        None,
        "Called with a `Step` after each step.",
        check=checks.step_watcher,
        hint="Callable[[Step], object] | None",
    ),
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
