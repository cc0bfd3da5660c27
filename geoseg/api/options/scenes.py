"""The options that make one field from the bands of a scene."""

from geoseg.api.options import checks
from geoseg.api.options.option import Option


def _check_expressions(texts: object) -> None:
    from geoseg.io.scenes.expression import parse_all

    parse_all(texts)


SCENES = (
    Option(
        "expression",
        str | list[str],
        'A band made from others, such as "(nir - red) / (nir + red)". Repeatable.',
        check=_check_expressions,
        hint="str | Sequence[str] | None",
        flag_kind=list[str],
        metavar="TEXT",
    ),
    Option(
        "valid",
        str | list[str],
        'Only pixels where this holds, such as "SCL in (4, 5, 6)". Repeatable.',
        hint="str | Sequence[str] | None",
        flag_kind=list[str],
        check=_check_expressions,
        metavar="TEXT",
    ),
    Option(
        "valid_margin",
        int,
        "Also leave out pixels this near to one that is not valid.",
        default=0,
        check=checks.count("the margin", least=0),
        only="raster",
        metavar="PIXELS",
    ),
)
