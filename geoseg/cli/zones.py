"""`geoseg zones`."""

from pathlib import Path

import click

import geoseg
from geoseg.cli.terminal import print_table, tell


@click.command()
@click.argument("result")
@click.argument("polygons", metavar="ZONES")
@click.option("--zone-name", metavar="COLUMN", help="The column that names the zones.  [default: name]")
@click.option(
    "-o", "--output", metavar="FILE", help="A new CSV file to write, in place of printing the table."
)
def zones(result: str, polygons: str, zone_name: str | None, output: str | None) -> None:
    """Measure the regions of an output folder in zones, with no new run.

    \b
    Example:
      geoseg zones out countries.shp --zone-name ISO_A3 -o countries.csv
    """
    from geoseg.io.writers.csv_file import write_csv

    if output and (Path(output).exists() or not Path(output).parent.is_dir()):
        raise geoseg.InputError(
            f"{output} exists already, or its folder does not. Give the name of a new file."
        )
    table = geoseg.zone_table(result, polygons, zone_name)
    if output:
        write_csv(Path(output), table)
        tell(f"Wrote {output}")
    else:
        print_table(table)
