"""`geoseg demo`."""

import importlib.util
from pathlib import Path

import click

from geoseg.cli.segment import segment_to_folder
from geoseg.cli.terminal import tell


@click.command()
@click.option(
    "-o", "--output", default="geoseg-demo", show_default=True, metavar="DIR", help="The folder to write."
)
def demo(output: str) -> None:
    """Segment a real sea surface temperature field. Needs no network."""
    tell("Sea surface temperature of August 2012 from HadISST1, as shipped with cartopy.")
    tell("Credit: Met Office Hadley Centre (Rayner and others, 2003). © Crown copyright.")
    segment_to_folder(str(sample_path()), output, {"variable": "sst", "n_regions": 4, "split_at_gaps": 300})
    tell(f"Open {Path(output, 'map.png')} or {Path(output, 'report.html')}")


def sample_path() -> Path:
    spec = importlib.util.find_spec("cartopy")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("The demo's data come with cartopy, which is not installed. Install it.")
    return Path(spec.origin).parent / "data" / "netcdf" / "HadISST1_SST_update.nc"
