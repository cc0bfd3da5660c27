"""`geoseg compare`."""

from typing import Any

import click

import geoseg
from geoseg.api.options.declared import OUTPUT, READING
from geoseg.cli.options import flags, given
from geoseg.cli.terminal import held_notices, print_table, progress, tell

_FOR_A_RASTER = [each for each in READING if each.name in ("variable", "time", "select", "nodata", "crs")]
_NOT_PRINTED = ["gained_km2", "lost_km2", "commission_km2", "omission_km2", "only_a_km2", "only_b_km2"]


@click.command()
@click.argument("a")
@click.argument("b")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@click.option("--column", metavar="NAME", help="The column of polygons or points that holds their class.")
@click.option("--remap", metavar="OLD=NEW,...", help="What the reference's classes, or else B's, stand for.")
@flags(_FOR_A_RASTER, [each for each in OUTPUT if each.name == "plots"])
def compare(a: str, b: str, output: str, plots: bool | None, **options: Any) -> None:
    """Measure what changed from A to B, or where a result errs, on the ground that both observed.

    Each is a result's folder, or a reference: polygons, points or a raster of classes, on any grid.

    \b
    Examples:
      geoseg compare ice/steps/2011-09 ice/steps/2012-09 -o lost
      geoseg compare burn survey.gpkg -o check
      geoseg compare flood survey.csv --column cover --remap lake=water -o check
    """
    from geoseg.api.comparison import account_of, check_comparison_folder, shown_scores

    check_comparison_folder(output, plots is None, [a, b])
    with held_notices(), progress():
        comparison = geoseg.compare(a, b, **given(options))
        comparison.save(output, plots=plots is None)
    for line in account_of(comparison):
        tell(line)
    print_table(shown_scores(comparison).drop(columns=_NOT_PRINTED, errors="ignore"))
    tell(f"Wrote {output}")
