"""Many homes in little memory. As Python objects they take ten times the room."""

import pickle
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar

MANY = 5000
"""From this many homes in a process, memory matters more than the third more time that packing takes."""
_LARGEST_BYTES = 1 << 16
"""A larger item is mostly long series, which it may share with others."""


class _Named(Protocol):
    @property
    def id(self) -> str: ...


Item = TypeVar("Item", bound=_Named)


class Shelf(Sequence[Item], Generic[Item]):
    """If it `packs`, an item is kept compressed, and what is taken out is a copy."""

    def __init__(self, *, packs: bool) -> None:
        self.packs = packs
        self.ids: list[str] = []
        self._kept: list[Item | bytes] = []
        self._latest: tuple[int, Item] | None = None

    def append(self, item: Item) -> None:
        pickled = pickle.dumps(item, pickle.HIGHEST_PROTOCOL) if self.packs else b""
        self._kept.append(zlib.compress(pickled, 1) if 0 < len(pickled) <= _LARGEST_BYTES else item)
        self.ids.append(item.id)

    def __len__(self) -> int:
        return len(self._kept)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        kept, latest = self._kept[index], self._latest
        if not isinstance(kept, bytes):
            return kept
        if latest is None or latest[0] != index:
            self._latest = latest = index, pickle.loads(zlib.decompress(kept))
        return latest[1]


def ids_of(items: Sequence[Item]) -> list[str]:
    return items.ids if isinstance(items, Shelf) else [item.id for item in items]


class ById(Mapping[str, Item], Generic[Item]):
    """In order of id. It takes an item off its shelf only when that is asked for."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._items = items
        self._index = dict(sorted((id, index) for index, id in enumerate(ids_of(items))))

    def __getitem__(self, id: str) -> Item:
        return self._items[self._index[id]]

    def __contains__(self, id: object) -> bool:
        return id in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)
