"""An address as a store that zarr can read. Its own needs aiohttp, and waits for ever on a silent server."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from zarr.abc.store import Store

from geoseg.io.addresses import Address
from geoseg.io.stores import StoreAddress


class RemoteStore(Store):
    """As the format has it, a chunk that the server does not know holds only the fill value."""

    supports_writes = supports_deletes = supports_partial_writes = False  # type: ignore[assignment]

    def __init__(self, address: Address) -> None:
        super().__init__(read_only=True)
        self._address = address

    @property
    def supports_listing(self) -> bool:
        return isinstance(self._address, StoreAddress)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        assert isinstance(self._address, StoreAddress)
        for name in await asyncio.to_thread(self._address.children, prefix):
            yield name

    def __eq__(self, other: object) -> bool:
        return self is other

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        start = getattr(byte_range, "start", getattr(byte_range, "offset", None))
        if suffix := getattr(byte_range, "suffix", 0):
            start = -suffix
        data = await asyncio.to_thread(self._address.get, key, start, getattr(byte_range, "end", None))
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> list[Any]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._address.get, key) is not None

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError("An address can only be read.")

    set = set_partial_values = delete = list = list_prefix = _refuse
