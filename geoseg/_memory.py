"""How much memory this process may use: the machine's, unless a container or a job allows less."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEGABYTE = 2**20  # as Slurm counts


def memory_limit() -> float:
    """In bytes."""
    import psutil

    return min(psutil.virtual_memory().total, *_cgroup_limits(), _slurm_limit(), _process_limit())


def available_memory() -> float:
    """The bytes that further processes may take."""
    import psutil

    return min(psutil.virtual_memory().available, memory_limit() - psutil.Process().memory_info().rss)


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's group and of each above it, where a scheduler puts the limit of a job."""
    places = [("", "/"), ("memory", "/")]
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):  # version 2 names none
                places.append((controllers, group))
    for controllers, group in places:
        inner = PurePosixPath(group.lstrip("/"))
        for folder in (inner, *inner.parents):
            for name in ("memory.limit_in_bytes",) if controllers else ("memory.max", "memory.high"):
                with suppress(OSError, ValueError):  # no such group here, or "max"
                    yield int((_CGROUPS / controllers / folder / name).read_text())


def _slurm_limit() -> float:
    """Slurm may enforce it by polling, with no cgroup. 0 stands for the whole node."""
    node, each, cores = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return (node or each * cores or math.inf) * _MEGABYTE


def _process_limit() -> float:
    """`ulimit`, by which PBS, LSF and Grid Engine hold a job to its memory."""
    try:
        import resource
    except ImportError:  # Windows
        return math.inf
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_RSS))
    return min((limit for limit in limits if limit > 0), default=math.inf)
