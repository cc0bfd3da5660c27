"""`geoseg batch`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import geoseg
from geoseg.api.options.declared import OUTPUT
from geoseg.cli.chunks import check_one_cluster
from geoseg.cli.options import flags, given
from geoseg.cli.terminal import print_table, progress_bar, tell
from geoseg.series.batch_options import SERIES_OPTIONS
from geoseg.series.run.local_worker import start_importing

if TYPE_CHECKING:
    from geoseg.series.recipe import Recipe
    from geoseg.series.run.summary import Summary


@click.command()
@click.argument("inputs", metavar="[RECIPE.toml] INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="DIR", help="The folder to write, or to bring up to date.")
@flags(SERIES_OPTIONS, OUTPUT)
@click.option("--refit", is_flag=True, help="Fit again, in place of keeping the folder's fit.")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Local workers.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask cluster.")
def batch(
    inputs: tuple[str, ...],
    output: str | None,
    refit: bool,
    workers: int | None,
    scheduler: str | None,
    **chosen: Any,
) -> int:
    """Find the same regions in every step of a series, and follow their patches.

    An INPUT is a file, a folder or a pattern. Running the command again does only what is missing.

    \b
    Examples:
      geoseg batch monthly/*.nc --variable lwtup --regions 3 -o olr
      geoseg batch recipes/warm-pool.toml sst.nc -o warm-pool
      geoseg batch recipes/drifting-discs.toml
    """
    check_one_cluster(workers, scheduler)
    start_method = "spawn" if scheduler else start_importing()
    recipe = _recipe_of(inputs, output, given(chosen))
    output, options = recipe.output, dict(recipe.options)
    saving = {each.name: options.pop(each.name, each.default) for each in OUTPUT}

    from geoseg.chunks.venue import MOST_LOCAL_WORKERS
    from geoseg.io.stores import is_store
    from geoseg.series.run.cluster import connected, dashboard_of
    from geoseg.series.series import batch_of
    from geoseg.series.store.folder import check_folder

    if not is_store(output):  # which is checked when the batch fetches it
        check_folder(output)
    series = geoseg.segment_series(recipe.source, **options)
    if (
        recipe.thresholds_in
        and (thresholds := recipe.thresholds_for(batch_of(series).any_field())) is not None
    ):
        series = geoseg.segment_series(recipe.source, **options | {"thresholds": thresholds})
    tasks = len(series) if batch_of(series).inputs.steps[0].in_chunks is None else MOST_LOCAL_WORKERS
    with connected(scheduler, workers, tasks, start_method) as client:
        if address := dashboard_of(client):
            tell(f"Dashboard: {address}")
        if not client.nthreads():
            tell("Waiting for the scheduler to get a worker.")
        with progress_bar() as progress:
            summary = batch_of(series).save(output, refit=refit, progress=progress, **saving)
    _print_summary(summary, output)
    return int(bool(summary.failures))


def _recipe_of(inputs: tuple[str, ...], output: str | None, chosen: dict[str, Any]) -> Recipe:
    """All that the command asks for, with or without a recipe file."""
    from geoseg.series.recipe import Recipe, load_recipe

    if not inputs[0].lower().endswith(".toml"):
        if output is None:
            raise click.UsageError("Missing option '-o' / '--output'.")
        return Recipe(inputs, output, chosen, {})
    recipe = load_recipe(Path(inputs[0])).overridden(inputs[1:], output, chosen)
    if recipe.source is None:
        raise geoseg.InputError(f"{inputs[0]} names no inputs. Give the files after it.")
    return recipe


def _print_summary(summary: Summary, output: str) -> None:
    from geoseg.view.words import notes_on

    for line in summary.warnings:
        tell(line, "Warning: ")
    if summary.folders:
        areas = summary.tables["regions"].set_index(["time", "region"]).filter(regex="^area.*_km2$")
        areas = areas.unstack().sort_index(axis=1, level=1, sort_remaining=False)
        names = [name.replace("area", f"region_{region}") for name, region in areas]
        print_table(areas.set_axis(names, axis=1).reset_index())
        for line in notes_on(summary.tables["regions"]):
            tell(line)
    for name, cause in summary.failures.items():
        tell(cause if cause.startswith(name) else f"{name}: {cause}", "Failed: ")
    counts = Counter(outcome.status for outcome in summary.outcomes.values())
    tell(
        f"Wrote {output}: {counts['computed']} steps computed, {counts['reused']} reused, "
        f"{len(summary.failures)} failed; {len(summary.tables['tracks']):,} tracks."
    )
