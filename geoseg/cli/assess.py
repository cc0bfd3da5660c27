"""`geoseg assess`."""

from typing import Any

import click

from geoseg.api.options.declared import OUTPUT
from geoseg.cli.options import flags, given
from geoseg.cli.terminal import held_notices, print_table, progress, tell


@click.command()
@click.argument("result")
@click.argument("points")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@click.option("--reference-column", metavar="NAME", help="The column of true classes.  [default: reference]")
@click.option("--remap", metavar="OLD=NEW,...", help="Classes of that column to take as others.")
@click.option("--zones", metavar="FILE", help="Polygons, to estimate for each of them too.")
@click.option("--zone-name", metavar="COLUMN", help="The column that names the zones.  [default: name]")
@click.option(
    "--strata",
    metavar="class|none|FILE",
    help="Of a sample drawn elsewhere: the map's classes, none, or a CSV file of `stratum` and `area`.",
)
@click.option("--stratum-column", metavar="NAME", help="The column of its strata.  [default: stratum]")
@click.option("--crs", metavar="CRS", help="Of points that name none.  [default: longitude and latitude]")
@click.option(
    "--interval",
    type=click.Choice(["jeffreys", "normal"]),
    help="The usual normal interval is too narrow for rare classes.  [default: jeffreys]",
)
@flags([each for each in OUTPUT if each.name == "plots"])
def assess(result: str, points: str, output: str, plots: bool | None, **options: Any) -> None:
    """Estimate true areas and the map's accuracy from labelled points, with 95% intervals.

    \b
    Examples:
      geoseg assess flood points.gpkg -o assessment
      geoseg assess flood survey.csv --strata class --zones districts.gpkg -o assessment
    """
    from geoseg.api.assess import assess as estimate
    from geoseg.api.assessment import check_assessment_folder, summary_of

    check_assessment_folder(output, plots is None, options["zones"] is not None, [points, options])
    with held_notices(), progress():
        found = estimate(result, points, **given(options))
        found.save(output, plots=plots is None)
    tell(f"{summary_of(found)}.")
    print_table(found.areas)
    tell(f"Wrote {output}")
