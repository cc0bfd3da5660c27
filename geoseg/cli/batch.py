"""`geoseg batch`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import geoseg
from geoseg.cli.options import given, model_options, output_options, reading_options
from geoseg.cli.terminal import print_table, progress_bar, tell
from geoseg.series.run.local_worker import start_importing

if TYPE_CHECKING:
    from geoseg.series.recipe import Recipe
    from geoseg.series.store.summary import Summary


@click.command()
@click.argument("inputs", metavar="[RECIPE.toml] INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="DIR", help="The folder to write, or to bring up to date.")
@reading_options
@model_options
@click.option(
    "--fit-each/--fit-once", default=None, help="Fit each step alone, or one model for all (the default)."
)
@click.option("--refit", is_flag=True, help="Fit again, in place of keeping the folder's fit.")
@click.option("--min-overlap", type=float, metavar="SHARE", help="What links two patches.  [default: 0.3]")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Local workers.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask cluster.")
@output_options
def batch(
    inputs: tuple[str, ...],
    output: str | None,
    refit: bool,
    workers: int | None,
    scheduler: str | None,
    formats: tuple[str, ...],
    no_plots: bool,
    **flags: Any,
) -> int:
    """Find the same regions in every step of a series, and follow their patches.

    An INPUT is a file, a folder or a pattern. Here --time is a period, such as 2014 or 2014-03/2015-02.
    Running the command again does only what is missing.

    \b
    Examples:
      geoseg batch monthly/*.nc --variable lwtup --regions 3 -o olr
      geoseg batch recipes/warm-pool.toml sst.nc -o warm-pool
      geoseg batch recipes/drifting-discs.toml
    """
    if workers and scheduler:
        raise click.UsageError("--workers starts a local cluster, so give it or --scheduler, not both.")
    start_method = "spawn" if scheduler else start_importing()
    recipe = _recipe_of(inputs, output, given(flags))
    output, options = recipe.output, dict(recipe.options)
    plots, listed = options.pop("plots", True) and not no_plots, options.pop("formats", ())

    from geoseg.series.run.cluster import connected, dashboard_of
    from geoseg.series.store.folder import check_folder

    check_folder(output)
    series = geoseg.segment_series(recipe.source, **options)
    if recipe.thresholds_in and (thresholds := recipe.thresholds_for(series._any_field())) is not None:
        series = geoseg.segment_series(recipe.source, **options | {"thresholds": thresholds})
    with connected(scheduler, workers, len(series), start_method) as client:
        if address := dashboard_of(client):
            tell(f"Dashboard: {address}")
        if not client.nthreads():
            tell("Waiting for the scheduler to get a worker.")
        with progress_bar() as progress:
            summary = series._save(output, plots, formats or listed, refit, progress)
    _print_summary(summary, output)
    return int(bool(summary.failures))


def _recipe_of(inputs: tuple[str, ...], output: str | None, flags: dict[str, Any]) -> Recipe:
    """All that the command asks for, with or without a recipe file."""
    from geoseg.series.recipe import Recipe, load_recipe

    if not inputs[0].lower().endswith(".toml"):
        if output is None:
            raise click.UsageError("Missing option '-o' / '--output'.")
        return Recipe(inputs, output, flags, {})
    recipe = load_recipe(Path(inputs[0])).overridden(inputs[1:], output, flags)
    if recipe.source is None:
        raise geoseg.InputError(f"{inputs[0]} names no inputs. Give the files after it.")
    return recipe


def _print_summary(summary: Summary, output: str) -> None:
    for line in summary.warnings:
        tell(line, "Warning: ")
    if summary.folders:
        regions = summary.tables["regions"]
        areas = regions.pivot(index="time", columns="region", values="area_km2")
        print_table(areas.rename(columns="region_{}_km2".format).reset_index())
    for name, cause in summary.failures.items():
        tell(cause if cause.startswith(name) else f"{name}: {cause}", "Failed: ")
    counts = Counter(outcome.status for outcome in summary.outcomes.values())
    tell(
        f"Wrote {output}: {counts['computed']} steps computed, {counts['reused']} reused, "
        f"{len(summary.failures)} failed; {len(summary.tables['tracks']):,} tracks."
    )
