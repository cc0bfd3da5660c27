"""`geoseg sample`."""

from typing import Any

import click

from geoseg.cli.options import given
from geoseg.cli.terminal import progress, tell


@click.command()
@click.argument("result")
@click.option("-o", "--output", required=True, metavar="POINTS", help="A new .gpkg, .csv or .geojson file.")
@click.option("--size", type=int, metavar="N", help="The number of points.  [default: 300, or 50 a region]")
@click.option(
    "--precision",
    type=float,
    metavar="SHARE",
    help="In place of --size: the wanted half-width of each region's 95% interval, such as 0.1 of its area.",
)
@click.option("--seed", type=int, metavar="N", help="Gives the same points again.")
@click.option(
    "--strata",
    type=click.Choice(["doubt", "class"]),
    help="Divide each region by the map's doubt, or keep it whole.  [default: doubt]",
)
def sample(result: str, output: str, **options: Any) -> None:
    """Draw a stratified random sample of reference points from an output folder.

    Write each point's true class into the column `reference`, and then run `geoseg assess`.

    \b
    Examples:
      geoseg sample flood -o points.gpkg
      geoseg sample flood -o points.csv --precision 0.1 --seed 1
    """
    from geoseg.analysis.assessment.ticket import Ticket
    from geoseg.api.sample import sample as draw
    from geoseg.io.points import check_points_file, write_points

    check_points_file(output)
    with progress():
        points = draw(result, **given(options))
        write_points(output, points)
    if ticket := Ticket.read(points["design"][0]):
        tell(f"Drew {ticket.size:,} points in {ticket.strata} strata, with --seed {ticket.seed}.")
    tell(f"Wrote {output}. Fill in its column `reference` from the top, and give it to `geoseg assess`.")
