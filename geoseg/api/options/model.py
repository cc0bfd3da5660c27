"""The options that say which model to fit, and how."""

from geoseg.api.options import checks
from geoseg.api.options.classes import CLASSES
from geoseg.api.options.option import Option

FITTING = (
    Option(
        "n_regions",
        int | str,
        "How many regions, or auto to choose from the data. 2, unless other options imply another number.",
        "Thresholds, region values, examples, probabilities and a start do.",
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
        "max_steps",
        int,
        "Stop after this many steps even if the curves have not settled.",
        default=2000,
        check=checks.count("the most steps"),
        metavar="N",
    ),
    *CLASSES,
    Option(
        "model",
        str,
        "Apply this fitted model, and fit nothing: a model.json or an earlier output.",
        "Or a result's `model`.",
        hint="Any",
        is_path=lambda text: True,
        metavar="FILE|DIR",
    ),
)

# Only Python can give these.
EXPERT = (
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
