"""What `geoseg segment` provides for a raster that runs in chunks: a cluster, a folder and progress."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import click

from geoseg.cli.terminal import tell


def check_one_cluster(workers: int | None, scheduler: str | None) -> None:
    if workers and scheduler:
        raise click.UsageError("--workers starts a local cluster, so give it or --scheduler, not both.")


@contextmanager
def chunks_at(output: str, workers: int | None, scheduler: str | None, watcher: object) -> Iterator[None]:
    from geoseg.chunks.home import clear_home, home_for
    from geoseg.chunks.venue import MOST_LOCAL_WORKERS, Venue, held_at

    clients = []

    def start_cluster(chunks: int) -> None:
        from geoseg.series.run.cluster import connected

        most = min(chunks, MOST_LOCAL_WORKERS)
        clients.append(cluster.enter_context(connected(scheduler, workers, most, "spawn")))
        if not clients[0].nthreads():
            click.echo("Waiting for the scheduler to get a worker.", err=True)

    # The workers stop before their files go.
    with ExitStack() as files, ExitStack() as cluster:
        venue = Venue(start_cluster, lambda: files.enter_context(home_for(output)), _show, watcher)
        with held_at(venue):
            yield
    if not clients:
        clear_home(output)
        if workers or scheduler:
            tell("The input fits in memory, so no cluster was used. --chunk-size runs it in chunks anyway.")


def _show(stage: str, done: int, total: int) -> None:
    """On the status line of a terminal. A log gets a line for each tenth."""
    line = f"{done:,} of {total:,} {stage}"
    if sys.stderr.isatty():
        logging.getLogger("geoseg").debug(line)
    elif done and total > 1 and 10 * done // total > 10 * (done - 1) // total:
        click.echo(line, err=True)
