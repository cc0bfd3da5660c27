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
    from geoseg.chunks.venue import MOST_LOCAL_WORKERS, Venue, held_at
    from geoseg.io.writers.folder import scratch_beside

    clients = []

    @contextmanager
    def cluster(chunks: int) -> Iterator[None]:
        from geoseg.series.run.cluster import connected

        with connected(scheduler, workers, min(chunks, MOST_LOCAL_WORKERS), "spawn") as client:
            clients.append(client)
            if not client.nthreads():
                click.echo("Waiting for the scheduler to get a worker.", err=True)
            yield

    with ExitStack() as stack:
        venue = Venue(cluster, lambda: stack.enter_context(scratch_beside(output)), _show, watcher)
        stack.enter_context(held_at(venue))
        yield
    if (workers or scheduler) and not clients:
        tell("The input fits in memory, so no cluster was used. --chunk-size runs a raster in chunks anyway.")


def _show(stage: str, done: int, total: int) -> None:
    """On the status line of a terminal. A log gets a line for each tenth."""
    line = f"{done:,} of {total:,} {stage}"
    if sys.stderr.isatty():
        logging.getLogger("geoseg").debug(line)
    elif done and total > 1 and 10 * done // total > 10 * (done - 1) // total:
        click.echo(line, err=True)
