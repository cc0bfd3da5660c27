"""Whether another user could have put a file where it is. Loading a compiled kernel runs what it holds."""

import functools
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

_MOST_LINKS = 40  # as in Linux


def reason_to_distrust(file: Path) -> str | None:
    """None if only this user and administrators can write the file, its folders and the links on the way.

    Raises OSError if it is not there. What passes stays safe, since nobody else can change any part of it.
    """
    if sys.platform == "win32":
        return _outside_private_folders(file.resolve(strict=True))
    steps = list(_way_to(file.absolute()))
    target, status = steps[-1]
    last_folder = target if stat.S_ISDIR(status.st_mode) else target.parent
    for path, status in steps:
        if status.st_uid not in _trusted_users():
            return f"{path} belongs to another user"
        # In a sticky folder, such as /tmp, others can add entries but cannot replace ours.
        is_sticky = stat.S_ISDIR(status.st_mode) and status.st_mode & stat.S_ISVTX and path != last_folder
        if stat.S_ISLNK(status.st_mode) or is_sticky:
            continue
        if status.st_mode & stat.S_IWOTH:
            return f"anyone can write {path}"
        if status.st_mode & stat.S_IWGRP and (not _is_private(status.st_gid) or _has_access_list(path)):
            return f"other users can write {path}"
    return None


def _way_to(file: Path) -> Iterator[tuple[Path, os.stat_result]]:
    """Each folder and link that the system passes on its way to a file, and then the file."""
    here, ahead, links = Path(file.anchor), list(file.parts), 0
    while ahead:
        part = ahead.pop(0)
        path = here.parent if part == ".." else here / part
        status = path.lstat()
        yield path, status
        if not stat.S_ISLNK(status.st_mode):
            here = path
        elif (links := links + 1) > _MOST_LINKS:
            raise OSError(f"The links on the way to {file} form a loop.")
        else:
            ahead[:0] = path.readlink().parts


def _trusted_users() -> set[int]:
    """Whoever owns the root folder or geoseg's own code can run anything as this user already."""
    return {0, os.geteuid(), Path("/").stat().st_uid, Path(__file__).stat().st_uid}


@functools.cache
def _is_private(group_id: int) -> bool:
    """Many systems give each user a group of the same name, and the umask 002."""
    import grp
    import pwd

    try:
        group = grp.getgrgid(group_id)
        namesake = pwd.getpwnam(group.gr_name)
        members = [namesake, *map(pwd.getpwnam, group.gr_mem)]
    except KeyError:
        return False
    members += [user for user in pwd.getpwall() if user.pw_gid == group_id]
    return namesake.pw_gid == group_id and {user.pw_uid for user in members} <= _trusted_users()


def _has_access_list(path: Path) -> bool:
    """With such a list, the group's bits are the most that any user named in it may do."""
    try:
        return hasattr(os, "listxattr") and "system.posix_acl_access" in os.listxattr(path)
    except OSError:  # the file system has no such lists
        return False


def _outside_private_folders(file: Path) -> str | None:
    """Windows has no mode bits. It keeps other users from writing in a profile and in Program Files."""
    for name in ("USERPROFILE", "LOCALAPPDATA", "PROGRAMFILES"):
        if (folder := os.environ.get(name)) and file.is_relative_to(Path(folder).resolve()):
            return None
    return f"{file} is outside your profile and Program Files, so other users may be able to write it"
