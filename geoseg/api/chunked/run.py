"""The stages of a run in chunks: read, fit, segment each chunk, and merge. Workers do all but the last."""

import gc
import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dask.base import tokenize

from geoseg._version import __version__
from geoseg.api.beside import Beside
from geoseg.api.chunked.choices import USUAL_SIZE, halo_for, mesh_for, size_for
from geoseg.api.chunked.examples import Gatherer, windows_of
from geoseg.api.chunked.fields import ChunkedFields, Spooled
from geoseg.api.chunked.fitting import NOT_FOR_THE_SAMPLE, WholeObservations, WholeRun, fit_sample
from geoseg.api.chunked.intake import Intake, portable, take_in, with_absolute_paths
from geoseg.api.chunked.intervals import Errors, JoinedIntervals, wants_intervals
from geoseg.api.chunked.merge import merge
from geoseg.api.chunked.others import Others, stamps_of
from geoseg.api.chunked.patches import ChunkedPatches
from geoseg.api.chunked.possible import check_possible
from geoseg.api.chunked.window import PART_CLASSES, Job, Part, segment_chunk
from geoseg.api.examples.learn import Gathered
from geoseg.api.journal import Journal
from geoseg.api.observe import files_read
from geoseg.api.options.classes import has_classes
from geoseg.api.questions import Questions
from geoseg.api.results.parts import Parts
from geoseg.api.results.record import Record
from geoseg.api.results.tables import Tables
from geoseg.api.run import History
from geoseg.chunks.frame import frame_for
from geoseg.chunks.home import PARTS
from geoseg.chunks.packing import packed, unpacked
from geoseg.chunks.plan import Chunk, plan_chunks
from geoseg.chunks.spool import Spool
from geoseg.chunks.tasks import Progress, run_each, silent
from geoseg.chunks.venue import current_venue
from geoseg.io.scenes.open import open_windows, origin_of
from geoseg.io.writers.json_file import plain
from geoseg.view.words import counted

_WORTH_COLLECTING = 500_000  # pixels


def segment_in_chunks(source: Any, given: Mapping[str, Any], why: str) -> Parts:
    """`given` are the other arguments of `segment`, and `why` is the reason to run in chunks."""
    journal, venue = Journal(), current_venue()
    if given["callback"] is venue.watcher:
        given = {**given, "callback": None}
    check_possible(given, why)
    options = with_absolute_paths(given)
    with journal.stage("reading"), open_windows(source, given) as windows:
        frame = frame_for(windows, given["body"])
        questions = Questions.of(
            {**given, "stats": None, "error": None, "error_km": None, "uncertainty": False},
            Beside(source),
            frame.body,
        )
        spool = Spool(home) if (home := venue.home()) else Spool.temporary()
        venue.start_cluster(math.ceil(math.prod(frame.shape) / (given["chunk_size"] or USUAL_SIZE) ** 2))
        area = replace(questions.area, mask=options["mask"])
        intake = take_in(source, options, windows, frame, area, spool, venue.progress)
        intake.check_values(questions.area)
    with journal.stage("fitting"):
        level, whole_splits = mesh_for(frame, given["level"])
        model = {**options, **dict.fromkeys(NOT_FOR_THE_SAMPLE), "level": level}
        start = options["start"]
        start = start.to_geodataframe() if hasattr(start, "to_geodataframe") else start  # a result stays here
        has_intervals = wants_intervals(given)
        examples = _gathered(source, intake, options, venue.progress)
        (fitted,) = run_each(
            fit_sample,
            intake,
            [model | {"examples": examples, "start": start, "uncertainty": has_intervals}],
            "fit",
            silent,
        )
    halo = halo_for(frame, given, fitted.parameters)
    size = given["chunk_size"] or size_for(frame, level, halo)
    own = {name: fitted.parameters[name] for name in ("smooth_km", "adaptive_length")}
    own |= {"chunk_size": size, "split_at_gaps": given["split_at_gaps"]}
    beside = replace(Beside.raster(portable(source), intake.example, given), values=None)
    others = Others.of(options["stats"], beside)
    errors = Errors.of(
        options, beside, fitted.reference, questions.zones, halo * frame.pixel_degrees, frame.body
    )
    job = Job(
        intake.layers,
        fitted.values,
        {**model, **fitted.applying, **own},
        whole_splits,
        others,
        fitted.calibration,
        fitted.background,
        start,
        not fitted.fits_values or given["time_step"] is not None,
        errors,
    )
    chunks = plan_chunks(frame, size, halo)
    with journal.stage("chunks"):
        key = _key_of(job, intake, chunks, fitted.parameters | own) if home else ""
        parts = _parts_of(job, chunks, key, venue.progress)
    with journal.stage("merging"):
        merged = merge(parts, intake.layers, questions, journal)
    plan = {
        "count": len(chunks),
        "halo": halo,
        "pixels_fitted": fitted.pixels,
        "contour_on_seams_km": merged.contour_on_seams_km,
        "seconds": {
            stage: round(time, 3) for stage, time in _total([e.seconds for e in parts.values()]).items()
        },
    }
    how = f"{why}, so it ran in {counted(len(chunks), 'chunk', 'chunks')} of about {size:,} pixels a side."
    origin = origin_of(source)
    facts = {
        **fitted.source,
        "path": origin["source"],
        **({"files": origin["sources"]} if "sources" in origin else {}),
        "select": dict(given["select"] or {}),
        "grid": frame.describe(),
        "reading": [*fitted.source["reading"], how],
    }
    described = {**questions.described, "stats": merged.others.described} | (
        errors.described if errors else {}
    )
    questions = replace(questions, others=merged.others.layers, described=described)
    layout: Any = None
    observed = WholeObservations(
        fitted.values,
        layout,
        frame.body,
        options | own | {"uncertainty": has_intervals, "background_km": fitted.parameters["background_km"]},
        questions,
        facts,
        files_read(source, given),
        journal,
        frame,
    )
    run = WholeRun(fitted, observed, _joint_history([part.history for part in parts.values()]))
    patches = ChunkedPatches(run, merged, intake.layers)
    patches.warn_of_losses(patches.region_statistics.areas > 0)
    for line in fitted.doubts:
        journal.warn(line)
    intervals: Any = errors and JoinedIntervals(patches, [part.sums for part in parts.values()])
    tables, again = Tables(patches, intervals), partial(_restored_anew, source, given, why)
    fields = ChunkedFields(
        partial(Spooled.of, patches, tables, intake.example), frame, again, venue.progress, tables.legend
    )
    return Parts(Record(patches, own.copy, chunks=plan), tables, fields)


def _gathered(source: Any, intake: Intake, options: Mapping[str, Any], progress: Progress) -> Gathered | None:
    if options["model"] is not None or not has_classes(options) or options["examples"] is None:
        return options["examples"]
    gatherer = Gatherer(source, intake, options)
    return Gathered.joined(run_each(Gatherer.__call__, gatherer, windows_of(intake), "examples", progress))


def _restored_anew(source: Any, given: Mapping[str, Any], why: str, smooth_km: Any) -> Any:
    return segment_in_chunks(
        source, {**given, "smooth_km": smooth_km, "adaptive_length": None}, why
    ).fields.restore(None)


def _key_of(job: Job, intake: Intake, chunks: Sequence[Chunk], parameters: Mapping[str, Any]) -> str:
    """A hash of all that the chunks depend on: the values as decoded, their places, the fit and the plan."""
    places = {name: (each.values, each.attrs) for name, each in job.layers.frame.places.coords.items()}
    return tokenize(
        __version__,
        intake.checksums,
        places,
        plain(parameters),
        repr(chunks),
        stamps_of(
            job.start, job.errors and job.errors.stamps(), *job.others.wanted, job.others.beside.source
        ),
    )


def _parts_of(job: Job, chunks: Sequence[Chunk], key: str, progress: Progress) -> dict[Chunk, Part]:
    """Those that an earlier run with the same key has finished are not made again."""
    spool = job.layers.spool
    if spool.read("key") != key.encode():
        spool.write("key", b"none")
        spool.clear_all_but("original", "overview", "inside")
        spool.write("key", key.encode())
    done = set(spool.names_in(PARTS))
    if finished := sum(_name_of(each) in done for each in chunks):
        logging.getLogger("geoseg").info(
            "An earlier run has finished %d of the %d chunks.", finished, len(chunks)
        )
    run_each(_work, job, [each for each in chunks if _name_of(each) not in done], "chunks", progress)
    spool.take_stock()
    found = {
        chunk: unpacked(spool.read(f"{PARTS}/{_name_of(chunk)}") or b"", PART_CLASSES) for chunk in chunks
    }
    return {chunk: part for chunk, part in found.items() if part}


def _work(job: Job, chunk: Chunk) -> None:
    """Its part is stored last, and marks it as finished: dask repeats the tasks of a worker that dies."""
    spool, name = job.layers.spool, f"{PARTS}/{_name_of(chunk)}"
    spool.check_shared()
    if spool.read(name) is None:
        spool.write(name, packed(segment_chunk(job, chunk)))
    if len(chunk.window_rows) * len(chunk.window_columns) > _WORTH_COLLECTING:
        gc.collect()  # or the next chunk's mesh would join this one's


def _name_of(chunk: Chunk) -> str:
    return "{}-{}.npz".format(*chunk.corner)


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
