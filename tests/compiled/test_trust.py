"""Compiled code is loaded only from where no other user can put it."""

import os
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest

from geoseg import GeosegWarning
from geoseg.compiled import store, trust
from geoseg.compiled.trust import reason_to_distrust

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
STRANGER = 54321


@pytest.fixture
def file(tmp_path, monkeypatch):
    """A kernel in the cache, under tmp_path/above/cache/kernels."""
    monkeypatch.setenv("GEOSEG_CACHE", str(tmp_path / "above" / "cache"))
    monkeypatch.setattr(store, "_reasons", [])
    file = store.usable_folder() / "a.code"
    store.write(file, b"code", "*")
    trust._is_private.cache_clear()
    yield file
    trust._is_private.cache_clear()


def pretend_owner(monkeypatch, path, user):
    lstat = Path.lstat

    def owned(self):
        status = lstat(self)
        return os.stat_result((*status[:4], user, *status[5:])) if self == path else status

    monkeypatch.setattr(Path, "lstat", owned)


@pytest.mark.parametrize("height", range(4))
def test_a_file_or_any_folder_above_that_anyone_can_write_is_refused(file, height):
    assert store.read(file) == b"code"
    path = [file, *file.parents][height]
    path.chmod(0o757)
    with pytest.warns(GeosegWarning, match=f"anyone can write {path},") as heard:
        assert store.read(file) is None and store.read(file) is None
        assert (store.usable_folder() is None) == (height > 0)
    assert len(heard) == 1


@pytest.mark.parametrize("height", range(4))
@pytest.mark.parametrize(("owner", "is_refused"), [(STRANGER, True), (0, False)])
def test_only_an_administrator_may_own_a_part(file, monkeypatch, height, owner, is_refused):
    path = [file, *file.parents][height]
    pretend_owner(monkeypatch, path, owner)
    assert reason_to_distrust(file) == (f"{path} belongs to another user" if is_refused else None)


def test_a_read_only_cache_serves(file):
    file.chmod(0o444)
    file.parent.chmod(0o555)
    assert store.read(store.usable_folder() / file.name) == b"code"
    file.parent.chmod(0o755)


def test_a_sticky_folder_may_hold_the_cache_but_not_the_files(file):
    file.parents[1].chmod(0o1777)
    assert reason_to_distrust(file) is None
    file.parent.chmod(0o1777)
    assert reason_to_distrust(file) == reason_to_distrust(file.parent) == f"anyone can write {file.parent}"


def test_links_count_with_the_folders_on_both_sides(file, tmp_path, monkeypatch):
    links = tmp_path / "links"
    links.mkdir(0o755)
    (links / "first").symlink_to("second")
    (links / "second").symlink_to("../above/cache")
    linked = links / "first" / "kernels" / file.name
    assert reason_to_distrust(linked) is None
    for folder in (links, tmp_path / "above"):
        folder.chmod(0o777)
        assert reason_to_distrust(linked) == f"anyone can write {folder}"
        folder.chmod(0o755)
    pretend_owner(monkeypatch, links / "second", STRANGER)
    assert "second belongs to another user" in reason_to_distrust(linked)


def test_a_loop_of_links_is_a_miss(file):
    file.unlink()
    file.symlink_to(file.name)
    assert store.read(file) is None


@pytest.mark.parametrize(
    ("name", "members", "primary", "has_list", "is_refused"),
    [
        ("me", [], False, False, False),
        ("me", ["stranger"], False, False, True),
        ("me", [], True, False, True),
        ("me", [], False, True, True),
        ("staff", [], False, False, True),
    ],
)
def test_a_group_may_write_only_if_it_is_the_users_own(
    file, monkeypatch, name, members, primary, has_list, is_refused
):
    group = file.stat().st_gid
    users = {
        "me": SimpleNamespace(pw_uid=os.geteuid(), pw_gid=group),
        "stranger": SimpleNamespace(pw_uid=STRANGER, pw_gid=group if primary else STRANGER),
    }
    monkeypatch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name=name, gr_mem=members))
    monkeypatch.setattr("pwd.getpwnam", users.__getitem__)
    monkeypatch.setattr("pwd.getpwall", users.values)
    monkeypatch.setattr(os, "listxattr", lambda _: ["system.posix_acl_access"] * has_list, raising=False)
    file.parent.chmod(0o775)
    assert reason_to_distrust(file) == (f"other users can write {file.parent}" if is_refused else None)


@pytest.mark.parametrize(("umask", "modes"), [(0o000, [0o644, 0o755, 0o755]), (0o077, [0o600, 0o700, 0o700])])
def test_a_new_cache_is_safe_under_any_umask(tmp_path, monkeypatch, umask, modes):
    monkeypatch.setenv("GEOSEG_CACHE", str(tmp_path / "new"))
    before = os.umask(umask)
    try:
        file = store.usable_folder() / "a.code"
        store.write(file, b"code", "*")
    finally:
        os.umask(before)
    assert [stat.S_IMODE(each.stat().st_mode) for each in (file, *file.parents[:2])] == modes


def test_windows_trusts_the_profile_alone(file, tmp_path, monkeypatch):
    monkeypatch.setattr(trust, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "elsewhere"))
    assert "outside your profile" in reason_to_distrust(file)
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "above"))
    assert reason_to_distrust(file) is None
