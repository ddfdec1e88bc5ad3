"""The list of a store that the model has subclassed, whose own methods may add and take items with no event."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import Any, SupportsIndex

from ._log import Log


class Items(list[Any]):
    """Notes the event that adds each item, and tells the log of it when the item is taken."""

    def __init__(self, log: Log) -> None:
        super().__init__()
        self._log = log
        self._givers: dict[int, deque[int]] = {}

    def __reduce_ex__(self, _: SupportsIndex) -> tuple[Any, ...]:
        return list, (list(self),)

    def append(self, item: Any) -> None:
        super().append(self._given(item))

    def insert(self, place: SupportsIndex, item: Any) -> None:
        super().insert(place, self._given(item))

    def extend(self, items: Iterable[Any]) -> None:
        super().extend([self._given(item) for item in items])

    def __iadd__(self, items: Iterable[Any]) -> Items:  # type: ignore[misc]
        self.extend(items)
        return self

    def pop(self, place: SupportsIndex = -1) -> Any:
        return self._taken(super().pop(place))

    def remove(self, item: Any) -> None:
        self.pop(self.index(item))

    def clear(self) -> None:
        del self[:]

    def __delitem__(self, where: SupportsIndex | slice) -> None:
        for item in self[where] if isinstance(where, slice) else [self[where]]:
            self._taken(item)
        super().__delitem__(where)

    def _given(self, item: Any) -> Any:
        self._givers.setdefault(id(item), deque()).append(self._log.running)
        return item

    def _taken(self, item: Any) -> Any:
        if givers := self._givers.get(id(item)):
            giver = givers.popleft()
            if self._log.running:
                self._log.taken.append(giver)
                self._log.deadline = 0
            if not givers:
                del self._givers[id(item)]
        return item
