"""Object stores, through fsspec. Each process finds the user's credentials itself, so none is passed on."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from geoseg._errors import InputError
from geoseg.io.addresses import Address, Unreachable

_SCHEMES = ("s3", "gs", "gcs", "az", "abfs", "abfss")
_VERSION_KEYS = ("ETag", "etag", "generation")


def is_store(source: object) -> bool:
    return isinstance(source, str) and "://" in source and source.partition("://")[0] in _SCHEMES


def checked_address(url: str) -> str:
    """Of a store. It holds no secret."""
    scheme, _, rest = url.partition("://")
    if "?" in rest or ":" in rest.partition("/")[0]:
        raise InputError(
            f"The {scheme}:// address holds a password or a query, which would end up in records. "
            "Give only the bucket and the path, and the credentials by the store's usual means."
        )
    if not rest.partition("/")[0]:
        raise InputError(f"{url} names no bucket. Give an address such as {scheme}://bucket/folder.")
    return url


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's file system for the address of a store, and the path in it."""
    import fsspec

    scheme = checked_address(url).partition("://")[0]
    try:
        # Other processes write there too, so no listing is remembered.
        system, path = fsspec.core.url_to_fs(url, use_listings_cache=False)
    except ImportError:
        raise InputError(f"{scheme}:// needs a further package. Run pip install 'geoseg[cloud]'.") from None
    except Exception as error:
        raise Unreachable(f"Cannot reach {url}: {_cause(error)}.") from None
    return system, path.rstrip("/")


@contextmanager
def reaching(url: str, verb: str = "read") -> Iterator[None]:
    """Say in geoseg's own words why a store failed. Those of its library may quote a key or a signature."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise Unreachable(f"Cannot {verb} {url}: {_cause(error)}.") from None


def _cause(error: Exception) -> str:
    kind = type(error).__name__
    if isinstance(error, FileNotFoundError):
        return "there is no such bucket or file. Check the address"
    if isinstance(error, PermissionError) or "Credential" in kind or "Authentication" in kind:
        return (
            "the credentials are missing or do not allow it. Set them as for the store's own tools, "
            "or for a public bucket on S3 set FSSPEC_S3_ANON=true"
        )
    return f"the store failed ({kind}). Check the address, the credentials and the connection"


class StoreAddress(Address):
    """A file or a Zarr store in a bucket. The store's library tries again where that may help."""

    def __init__(self, url: str) -> None:
        self._system, self._path = file_system(url)
        self.name, self.size = url, 0  # which stays 0 for a Zarr store
        if (facts := self._stated()) is None:
            raise Unreachable(f"There is no file and no Zarr store at {url}. Check the address.")
        self._facts = facts

    def close(self) -> None:
        pass

    def get(self, key: str = "", start: int | None = None, stop: int | None = None) -> bytes | None:
        if not key and not self.size:
            return None
        with reaching(self.name):
            try:
                return self._system.cat_file(
                    f"{self._path}/{key}" if key else self._path, start=start, end=stop
                )
            except FileNotFoundError:
                return None

    def children(self, key: str) -> list[str]:
        """The names in a folder below it."""
        with reaching(self.name), suppress(FileNotFoundError):
            found = self._system.ls(f"{self._path}/{key}".rstrip("/"), detail=False)
            return [each.rstrip("/").rpartition("/")[2] for each in found]
        return []

    def confirm(self) -> None:
        if self._stated() != self._facts:
            raise Unreachable(f"Cannot read {self.name}: it changed while it was being read. Try again.")

    @contextmanager
    def copied(self) -> Iterator[Path]:
        """The whole file on this machine, for a format that cannot be read in parts."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / "copy"
            with reaching(self.name):
                self._system.get_file(self._path, str(copy))
            self.confirm()
            yield copy

    def _stated(self) -> list[Any] | None:
        """What tells one version of the file, or of a Zarr store's metadata, from another."""
        for key in ("", "/zarr.json", "/.zmetadata", "/.zgroup"):
            with reaching(self.name), suppress(FileNotFoundError):
                if (facts := self._system.info(self._path + key))["type"] == "file":
                    self.size = 0 if key else facts["size"]
                    return [key, facts["size"], *map(facts.get, _VERSION_KEYS)]
        return None


def address_of(url: str) -> Address:
    return StoreAddress(url) if is_store(url) else Address(url)


def matches_in_store(pattern: str) -> list[str]:
    """The addresses that a pattern stands for, in order."""
    system, path = file_system(pattern)
    with reaching(pattern):
        found = sorted(system.glob(path))
    if not found:
        raise InputError(f"No file matches {pattern}. Check the address.")
    home = pattern.removesuffix("/").removesuffix(path.partition("/")[2])
    return [home + each.partition("/")[2] for each in found]


def files_under(home: str) -> list[str]:
    """The names below a folder or an address, which need not exist."""
    if not is_store(home):
        return [each.relative_to(home).as_posix() for each in Path(home).rglob("*") if each.is_file()]
    system, path = file_system(home)
    with reaching(home):
        return [each.removeprefix(f"{path}/") for each in system.find(path)]


def remove(home: str) -> None:
    """As far as that can be done: what stays costs only room."""
    if not is_store(home):
        shutil.rmtree(home, ignore_errors=True)
        return
    with suppress(InputError), reaching(home):
        system, path = file_system(home)
        if files := system.find(path):
            system.rm(files)
