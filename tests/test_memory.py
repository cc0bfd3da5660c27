import pytest

from geoseg import _memory

SMALL = 2**28


@pytest.fixture(autouse=True)
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/seen/only/by/the/host", "memory.max"),
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.high"),
        ("5:cpu:/\n4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_container_or_a_job_holds(tmp_path, membership, file):
    (tmp_path / "membership").write_text(membership)
    (tmp_path / "memory.max").write_text("max")
    assert _memory.memory_limit() > SMALL
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text(f"{SMALL}\n")
    assert _memory.available_memory() < _memory.memory_limit() == SMALL


def test_slurm_states_its_limit_by_core_or_by_node(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "64")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert _memory.memory_limit() == SMALL
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "128")
    assert _memory.memory_limit() == SMALL / 2
