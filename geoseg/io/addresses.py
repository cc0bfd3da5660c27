"""Bytes from an address that the user gives: whole and as asked for, or not at all."""

import io
import re
import time
import zlib
from functools import lru_cache
from typing import Any
from urllib.parse import quote, urlsplit

from geoseg._errors import InputError

PAUSES_SECONDS = (0, 1, 3)  # before each attempt
TIMEOUT_SECONDS = 20.0
LONGEST_WAIT_SECONDS = 60  # that a server may ask for
_SLOWEST_BYTES_A_SECOND = 10_000
_BLOCK = 1 << 14
_BLOCKS_KEPT = 256
_CHANGED = "it changed while it was being read. Try again"


class Unreachable(InputError):
    """A server gave no usable answer."""


def is_address(source: object) -> bool:
    return isinstance(source, str) and "://" in source


class Address:
    """Its `name` leaves out the password and the query, which may be a secret."""

    def __init__(self, url: str) -> None:
        import requests

        try:
            self._parts = parts = urlsplit(url)
        except ValueError:
            raise InputError("That is not a valid address. Give one such as https://host/tile.tif.") from None
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError(f"{self.name} is an address that geoseg cannot read. Give its https:// form.")
        self._session, self._versions = requests.Session(), dict[tuple[str, str], str]()
        self._fetched: list[tuple[int, int, tuple[str, int | None, int | None]]] = []
        self._session.headers["Accept-Encoding"] = "identity"
        self.size = 0
        """Of the file, once a part of it has been fetched."""

    def close(self) -> None:
        self._session.close()

    def get(self, key: str = "", start: int | None = None, stop: int | None = None) -> bytes | None:
        """The file, or the one called `key` below it, or None if there is none. `start` may be negative."""
        from urllib3.exceptions import HTTPError

        asked = 0.0
        for pause in PAUSES_SECONDS:
            time.sleep(max(pause, asked))
            try:
                if (data := self._attempt(key, start, stop)) is not None:
                    self._fetched.append((len(data), zlib.crc32(data), (key, start, stop)))
                return data
            except _Fault as fault:
                cause, asked = str(fault), fault.wait
                if asked > LONGEST_WAIT_SECONDS:
                    raise self._refusal(f"{cause}, and asks to wait {asked:.0f} s. Try again then") from None
            except (OSError, HTTPError) as error:
                if lasting := lasting_failure(error):
                    raise self._refusal(lasting) from None
                is_slow = "timed out" in str(error)
                cause = "the server is too slow" if is_slow else "the connection failed or broke off"
        raise self._refusal(f"{cause}. Try again later, or download it")

    def confirm(self) -> None:
        """Refuse what was replaced while it was read. Where no ETag vouches for all, a part is read again."""
        if len(self._fetched) < 2 or ("", "ETag") in self._versions:
            return
        largest = max(size for size, _, _ in self._fetched[1:])
        early = next(each for each in self._fetched[1:] if 2 * each[0] >= largest)  # values, and not metadata
        for _, checksum, request in (self._fetched[0], early):
            if zlib.crc32(self.get(*request) or b"") != checksum:
                raise self._refusal(_CHANGED)

    def _attempt(self, key: str, start: int | None, stop: int | None) -> bytes | None:
        path = f"{self._parts.path.rstrip('/')}/{quote(key)}" if key else self._parts.path
        span = "" if start is None else f"{start}" if start < 0 else f"{start}-{stop - 1 if stop else ''}"
        headers, url = {"Range": f"bytes={span}"} if span else {}, self._parts._replace(path=path).geturl()
        with self._session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as reply:
            status = reply.status_code
            if status == 404:
                return None
            if status >= 500 or status in (408, 429):
                raise _Fault(f"the server answered {status}", wait_asked(reply))
            if status not in (200, 206):
                raise self._refusal(f"the server answered {status}. Check the address and your access")
            # Mirrors may differ in their clocks, so the date counts only where there is no ETag.
            mark = "ETag" if "ETag" in reply.headers else "Last-Modified"
            self._check_version(key, mark, reply.headers.get(mark))
            if start is None:
                return _body(reply, None)
            found = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+|\*)", reply.headers.get("Content-Range", ""))
            if status == 200 or not found:
                is_page = "html" in reply.headers.get("Content-Type", "")
                raise self._refusal(
                    "it is a web page, not data. Give the address of the file itself"
                    if is_page
                    else "the server does not send parts of files. Download it"
                )
            first, last = int(found[1]), int(found[2])
            if found[3] != "*":
                size = int(found[3])
            elif start < 0 or stop is None:
                size = last + 1
            else:  # the last byte tells the size
                if (key, "size") not in self._versions:
                    self._attempt(key, -1, None)
                size = int(self._versions.get((key, "size"), 0))
            self._check_version(key, "size", str(size))
            self.size = size
            if (first, last + 1) != slice(start, stop).indices(size)[:2]:
                raise _Fault("the server sent other bytes than were asked for")
            return _body(reply, last + 1 - first)

    def _check_version(self, key: str, mark: str, value: str | None) -> None:
        if value is not None and self._versions.setdefault((key, mark), value) != value:
            raise self._refusal(_CHANGED)

    def _refusal(self, why: str) -> Unreachable:
        return Unreachable(f"Cannot read {self.name}: {why}.")


class _Fault(Exception):
    """Another attempt may go better, after `wait` seconds."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def wait_asked(reply: Any) -> float:
    """The seconds that a reply's Retry-After asks for, as a number or as a date."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    try:
        return Retry().parse_retry_after(reply.headers["Retry-After"])
    except (AttributeError, KeyError, InvalidHeader):
        return 0


def lasting_failure(error: BaseException) -> str | None:
    """The cause and the cure of a failed connection, if trying again would not help."""
    from requests.exceptions import TooManyRedirects

    if found := re.search(r"certificate verify failed:? ?([^(]*)", str(error)):
        return (
            f"the server's certificate is not trusted ({found[1].strip(' .')}). "
            "If you trust its issuer, name that one's certificate in REQUESTS_CA_BUNDLE"
        )
    if isinstance(error, TooManyRedirects):
        return "the server redirects in a loop, as some do until you sign in. Check your access"
    return None


def _body(reply: Any, length: int | None) -> bytes:
    began, body = time.monotonic(), bytearray()
    while part := reply.raw.read1(1 << 20, decode_content=True):
        body += part
        if time.monotonic() - began > TIMEOUT_SECONDS + len(body) / _SLOWEST_BYTES_A_SECOND:
            raise _Fault("the server is too slow")
        if length is not None and len(body) > length:
            break
    if length not in (None, len(body)):
        raise _Fault("the reply has the wrong length")
    return bytes(body)


class RemoteFile(io.RawIOBase):
    """A file for GDAL, which cannot pass errors on. They go to `failures`, and the read comes short."""

    def __init__(self, address: Address, head: bytes, failures: list[BaseException]) -> None:
        self._address, self._head, self._failures, self._place = address, head, failures, 0
        self._block = lru_cache(_BLOCKS_KEPT)(lambda index: self._span(index * _BLOCK, (index + 1) * _BLOCK))

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = offset + (0, self._place, self._address.size)[whence]
        return self._place

    def tell(self) -> int:
        return self._place

    def read(self, size: int = -1) -> bytes:
        start, end = self._place, self._address.size
        stop = end if size < 0 else min(start + size, end)
        if stop <= start or self._failures:
            return b""
        try:
            if stop <= len(self._head):
                data = self._head[start:stop]
            elif stop - start > _BLOCK:
                data = self._span(start, stop)
            else:
                blocks = b"".join(map(self._block, range(start // _BLOCK, (stop - 1) // _BLOCK + 1)))
                data = blocks[start % _BLOCK :][: stop - start]
        except (Unreachable, KeyboardInterrupt) as error:
            self._failures.append(error)
            return b""
        self._place = stop
        return data

    def _span(self, start: int, stop: int) -> bytes:
        if (data := self._address.get("", start, stop)) is None:
            raise Unreachable(f"{self._address.name} vanished while it was being read. Try again.")
        return data
