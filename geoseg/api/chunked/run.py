"""The stages of a run in chunks: read, fit, segment each chunk, and merge."""

import gc
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dask.delayed import delayed

from geoseg._errors import GeosegWarning
from geoseg.api.beside import Beside
from geoseg.api.chunked.choices import halo_for, mesh_for, size_for
from geoseg.api.chunked.intake import Intake, take_in
from geoseg.api.chunked.merge import merge
from geoseg.api.chunked.possible import check_possible
from geoseg.api.chunked.result import ChunkedFields, ChunkedPatches
from geoseg.api.chunked.window import Job, Part, segment_chunk
from geoseg.api.journal import Journal
from geoseg.api.observe import files_read, observe_raster
from geoseg.api.options.declared import READING
from geoseg.api.options.scenes import SCENES
from geoseg.api.pipeline import segmented
from geoseg.api.questions import Questions
from geoseg.api.read import read_raster
from geoseg.api.results.parts import Parts
from geoseg.api.results.record import Record
from geoseg.api.results.tables import Tables
from geoseg.api.run import History
from geoseg.api.values import Values
from geoseg.chunks.frame import frame_for
from geoseg.chunks.plan import Chunk, plan_chunks
from geoseg.chunks.sample import sample_of
from geoseg.chunks.tasks import is_death, run_tasks
from geoseg.chunks.venue import MOST_LOCAL_WORKERS, current_venue
from geoseg.io.places import field_like
from geoseg.io.raster import path_of
from geoseg.io.scenes.open import SceneSource, is_plain, open_windows, origin_of
from geoseg.view.words import counted

_WORTH_COLLECTING = 500_000  # pixels
_NOT_FOR_THE_SAMPLE = {
    *(each.name for each in READING + SCENES),
    *("bbox", "mask", "chunk_size", "callback", "zones", "zone_name", "min_area_km2"),
}


def segment_in_chunks(source: SceneSource, given: Mapping[str, Any], why: str) -> Parts:
    """`given` are the other arguments of `segment`, and `why` is the reason to run in chunks."""
    journal = Journal()
    if given["callback"] is current_venue().watcher:
        given = {**given, "callback": None}
    check_possible(given, why)
    with journal.stage("reading"), open_windows(source, given) as windows:
        frame = frame_for(windows, given["body"])
        questions = Questions.of(given, Beside(source), frame.body)
        intake = take_in(windows, frame, questions.area)
    layers = intake.layers
    with journal.stage("fitting"):
        level, whole_splits = mesh_for(frame, given["level"])
        sample = sample_of(layers, [intake.least.pixel, intake.greatest.pixel])
        model = {**given, **dict.fromkeys(_NOT_FOR_THE_SAMPLE), "level": level}
        field = field_like(intake.example, sample.values, frame.places.of(sample.rows, sample.columns))
        with warnings.catch_warnings(action="ignore", category=GeosegWarning):  # of the sample only
            record, _, _, run = segmented(observe_raster(field, read_raster(field, {}), model, Journal()))
            fitted = record.parameters()
    assert run is not None
    halo, smooth_km = halo_for(frame, given, fitted)
    size = given["chunk_size"] or size_for(frame, level, halo)
    own = {"smooth_km": smooth_km, "chunk_size": size}
    values = _values_like(run.observed.values, intake)
    job = Job(layers, values, model | run.applying(fitted) | own, whole_splits)
    chunks = plan_chunks(frame, size, halo)
    with journal.stage("chunks"):
        parts = _parts_of(job, chunks)
    with journal.stage("merging"):
        merged = merge(parts, frame, questions, journal)
    seconds = _total([each.seconds for each in parts.values()])
    plan = {
        "count": len(chunks),
        "halo": halo,
        "pixels_fitted": sample.values[0].size,
        "contour_on_seams_km": merged.contour_on_seams_km,
        "seconds": {stage: round(time, 3) for stage, time in seconds.items()},
    }
    how = f"{why}, so it ran in {counted(len(chunks), 'chunk', 'chunks')} of about {size:,} pixels a side."
    facts = {
        **record.source,
        **_origin(source, given, windows.reading),
        "select": dict(given["select"] or {}),
        "grid": frame.describe(),
        "reading": [*record.source["reading"], how],
    }
    observed = replace(run.observed, options=job.options, questions=questions, source=facts, journal=journal)
    observed = replace(observed, files=files_read(source, given))
    run = replace(run, observed=observed, history=_joint_history([part.history for part in parts.values()]))
    patches = ChunkedPatches(run, merged, layers)
    patches.warn_of_losses(patches.region_statistics.areas > 0)
    for line in run.doubts():
        journal.warn(line)
    tables, parameters = Tables(patches), fitted | own | dict(questions.described)
    fields = ChunkedFields(patches, tables, intake.example, partial(_restored_anew, source, given, why))
    return Parts(Record(patches, parameters.copy, chunks=plan), tables, fields)


def _origin(source: Any, given: Mapping[str, Any], reading: Any) -> dict[str, Any]:
    if is_plain(source, given):
        return {"path": path_of(source, reading)}
    origin = origin_of(source)
    return {"path": origin["source"]} | ({"files": origin["sources"]} if "sources" in origin else {})


def _restored_anew(source: SceneSource, given: Mapping[str, Any], why: str, smooth_km: Any) -> Any:
    return segment_in_chunks(source, {**given, "smooth_km": smooth_km}, why).fields.restore(None)


def _parts_of(job: Job, chunks: Sequence[Chunk]) -> dict[Chunk, Part]:
    venue, shared = current_venue(), delayed(job, name=f"job-{job.layers.spool.folder.name}", traverse=False)
    tasks = [delayed(_work)(shared, delayed(chunk, traverse=False)) for chunk in chunks]
    with venue.cluster(len(chunks)):
        try:
            found = run_tasks(tasks, "chunks", venue.progress, most_threads=MOST_LOCAL_WORKERS)
        except Exception as error:
            if is_death(error):
                raise ChildProcessError(
                    "A chunk keeps killing its worker, most likely for lack of memory. "
                    "Give a smaller --chunk-size, or fewer --workers."
                ) from error
            raise
    return {chunk: part for chunk, part in zip(chunks, found, strict=True) if part}


def _work(job: Job, chunk: Chunk) -> Part | None:
    job.layers.spool.check_shared()
    part = segment_chunk(job, chunk)
    if len(chunk.window_rows) * len(chunk.window_columns) > _WORTH_COLLECTING:
        gc.collect()  # or the next chunk's mesh would join this one's
    return part


def _values_like(sampled: Values, intake: Intake) -> Values:
    """Making them refuses the logarithm of a value that the sample has missed."""
    ends = np.repeat([[intake.least.value], [intake.greatest.value]], intake.layers.bands, axis=1)
    return replace(replace(sampled, rows=ends), least_positive=intake.least_positive)


def _joint_history(chunks: Sequence[History]) -> History:
    steps = max(len(each.energy) for each in chunks)
    return History(
        np.sum([np.pad(each.energy, (0, steps - len(each.energy)), "edge") for each in chunks], axis=0),
        all(each.converged for each in chunks),
        _total([each.events for each in chunks]),
        sum(each.repairs for each in chunks),
    )


def _total(counts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    total: Counter[str] = Counter()
    for each in counts:
        total.update(each)
    return dict(total)
