"""The `geoseg` command. Everything heavy is imported inside a command, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from geoseg import InputError, __version__
from geoseg.cli.assess import assess
from geoseg.cli.batch import batch
from geoseg.cli.catalog import catalog
from geoseg.cli.compare import compare
from geoseg.cli.demo import demo
from geoseg.cli.info import info
from geoseg.cli.sample import sample
from geoseg.cli.segment import segment
from geoseg.cli.terminal import notices, printable
from geoseg.cli.zones import zones


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="geoseg")
def geoseg() -> None:
    """Find the regions of a raster or a triangle mesh by evolving curves on the surface.

    \b
    Examples:
      geoseg demo
      geoseg info sst.nc
      geoseg segment sst.nc --variable sst --regions 4 -o out
      geoseg batch monthly/*.nc --variable lwtup --regions 3 -o series
      geoseg compare series/steps/2014-01 series/steps/2014-07 -o change
      geoseg sample out -o points.gpkg
      geoseg assess out points.gpkg -o assessment
    """


for command in (demo, info, segment, batch, zones, compare, sample, assess, catalog):
    geoseg.add_command(command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exits with 0 when done, 2 for bad input or usage, and 1 for anything else."""
    if arguments is None:  # a process of its own, in which imports make many objects and no garbage
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        # Its idle threads spin, on the cores that geoseg's own threads need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with notices():
            status = geoseg.main(arguments, "geoseg", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        _fail(error.format_message(), 2)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "geoseg"
        _fail(f"Error: {' '.join(error.format_message().split())}\nSee `{command} --help`.", 2)
    except InputError as error:
        _fail(f"Error: {printable(error)}", 2)
    except click.Abort:
        _fail("Interrupted.", 1)
    except MemoryError:
        _fail("Error: Out of memory. Give a lower --level, or a smaller part of the grid.", 1)
    except OSError as error:
        _fail(f"Error: {error}", 1)
    sys.exit(status)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)
