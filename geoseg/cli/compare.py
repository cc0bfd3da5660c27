"""`geoseg compare`."""

from typing import Any

import click

import geoseg
from geoseg.api.options.declared import OUTPUT, READING
from geoseg.cli.options import flags, given
from geoseg.cli.terminal import held_notices, print_table, progress, tell

_FOR_A_RASTER = [each for each in READING if each.name in ("variable", "time", "select", "nodata", "crs")]
_PRINTED = ["region", "iou", "area_a_km2", "area_b_km2", "change_km2", "mean_distance_km", "p95_distance_km"]


@click.command()
@click.argument("a")
@click.argument("b")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@click.option("--column", metavar="NAME", help="The column of polygons that holds their region.")
@flags(_FOR_A_RASTER, [each for each in OUTPUT if each.name == "plots"])
def compare(a: str, b: str, output: str, plots: bool | None, **options: Any) -> None:
    """Measure what changed from A to B, on the ground that both observed.

    Each is a result's folder, or a reference: polygons, or a raster of class numbers. Their grids may differ.

    \b
    Examples:
      geoseg compare ice/steps/2011-09 ice/steps/2012-09 -o lost
      geoseg compare burn survey.gpkg -o check
    """
    from geoseg.api.compare import account_of, check_comparison_folder

    check_comparison_folder(output, plots is None)
    with held_notices(), progress():
        comparison = geoseg.compare(a, b, **given(options))
        comparison.save(output, plots=plots is None)
    for line in account_of(comparison):
        tell(line)
    print_table(comparison.scores[_PRINTED])
    tell(f"Wrote {output}")
