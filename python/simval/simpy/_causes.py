"""The further causes of a condition, and of what a resource grants.

A resource hands out its room, its level and its items in the order in which it got them. So whoever takes some depends
on the events that gave that very part, and on no others.
"""

from collections import deque
from collections.abc import Callable
from math import inf
from typing import Any, TypeAlias

from simpy.events import Condition, Event, Process
from simpy.resources.base import BaseResource
from simpy.resources.container import ContainerGet, ContainerPut
from simpy.resources.resource import Release, Request
from simpy.resources.store import StoreGet, StorePut

Ids: TypeAlias = tuple[int, ...]
Finder: TypeAlias = Callable[[Any], Ids]
"""Given a SimPy event at the moment when it is triggered, returns the ids of the recorded events that it waited for."""


class Supply:
    """An amount, with the event that gave each part. That of the start has none."""

    def __init__(self, at_start: float) -> None:
        self._at_start = at_start
        self._parts: deque[tuple[float, int]] = deque()

    def give(self, amount: float, giver: int) -> None:
        if self._at_start != inf:
            self._parts.append((amount, giver))

    def take(self, amount: float) -> Ids:
        if self._at_start >= amount:
            self._at_start -= amount
            return ()
        amount -= self._at_start
        self._at_start = 0
        givers = []
        while amount > 0 and self._parts:
            part, giver = self._parts.popleft()
            givers.append(giver)
            if part > amount:
                self._parts.appendleft((part - amount, giver))
            amount -= part
        return tuple(givers)


def noting_queues(own_init: Callable[..., None], running: Callable[[], int]) -> Callable[..., None]:
    """Where room is bounded, a put or a get that has waited gives what another needs. The giver is the event that made
    it, and not the one that triggered it."""

    class Queue(list[Any]):
        def append(self, event: Any) -> None:
            event._simval_maker = running()
            super().append(event)

    def init(resource: Any, *arguments: Any, **keywords: Any) -> None:
        own_init(resource, *arguments, **keywords)
        if resource.capacity < inf and type(resource.put_queue) is type(resource.get_queue) is list:
            resource.put_queue, resource.get_queue = Queue(), Queue()

    return init


def _condition(condition: Any) -> Ids:
    ids: list[int] = []
    for event in condition._events:
        if event.callbacks is None:
            ids.append(event._simval_cause)
            ids += event._simval_after
    return tuple(ids)


def _slot(event: Any) -> Ids:
    """A request that preempts takes no free slot, and the release of one that holds none frees none."""
    resource = event.resource
    users, before, freed = len(resource.users), resource._simval_users, resource._simval_freed
    resource._simval_users = users
    if users < before:
        if freed is None:
            freed = resource._simval_freed = deque()
        freed.append(event._simval_cause)
    elif users > before and freed and users + len(freed) > resource._capacity:
        return (freed.popleft(),)
    return ()


def _store_put(put: Any) -> Ids:
    store = put.resource
    if store._simval_givers is None:
        _open_store(store, len(store.items) - 1)
    store._simval_givers.setdefault(id(put.item), []).append(put._simval_maker or put._simval_cause)
    return store._simval_room.take(1) if store._simval_room else ()


def _store_get(get: Any) -> Ids:
    store, item = get.resource, id(get._value)
    if store._simval_givers is None:
        _open_store(store, len(store.items) + 1)
    if store._simval_room:
        store._simval_room.give(1, get._simval_maker or get._simval_cause)
    givers = store._simval_givers.pop(item, ())
    if len(givers) > 1:
        store._simval_givers[item] = givers
        return (givers.pop(0),)
    return tuple(givers)


def _open_store(store: Any, items: int) -> None:
    store._simval_givers = {}
    store._simval_room = Supply(store.capacity - items) if store.capacity < inf else None


def _container_put(put: Any) -> Ids:
    container = put.resource
    room = container._simval_room or _open_container(container, container.level - put.amount)
    container._simval_level.give(put.amount, put._simval_maker or put._simval_cause)
    return room.take(put.amount)


def _container_get(get: Any) -> Ids:
    container = get.resource
    room = container._simval_room or _open_container(container, container.level + get.amount)
    room.give(get.amount, get._simval_maker or get._simval_cause)
    level: Supply = container._simval_level
    return level.take(get.amount)


def _open_container(container: Any, level: float) -> Supply:
    container._simval_level = Supply(level)
    room = container._simval_room = Supply(container.capacity - level)
    return room


_FINDERS: dict[type, Finder] = {
    Condition: _condition,
    Request: _slot,
    Release: _slot,
    StorePut: _store_put,
    StoreGet: _store_get,
    ContainerPut: _container_put,
    ContainerGet: _container_get,
}

# What is known of an event or a resource is kept on it, so that both end together. These are the values at the start.
DEFAULTS: list[tuple[type, str, object]] = [
    (Event, "_simval_cause", 0),
    (Event, "_simval_after", ()),
    (Event, "_simval_maker", 0),
    (Event, "_simval_find", None),
    *((kind, "_simval_find", finder) for kind, finder in _FINDERS.items()),
    (Process, "_simval_node", None),
    (BaseResource, "_simval_room", None),
    (BaseResource, "_simval_users", 0),
    (BaseResource, "_simval_freed", None),
    (BaseResource, "_simval_givers", None),
]
