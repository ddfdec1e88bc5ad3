"""The further causes of a condition, and of what a resource grants.

A resource hands out its room, its level and its items in the order in which it got them. So whoever takes some depends
on the events that gave that very part, and on no others.
"""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Callable
from math import inf
from typing import Any

from simpy.events import Condition, Event, Initialize, Interruption, Process, Timeout
from simpy.resources.base import BaseResource, Get, Put
from simpy.resources.container import ContainerGet, ContainerPut
from simpy.resources.resource import Release, Request
from simpy.resources.store import Store, StoreGet, StorePut

from ._items import Items
from ._log import Ids, Log

Finder = Callable[[Any], Ids]
"""Given a SimPy event at the moment when it is triggered, returns the ids of the recorded events that it waited for."""

_IS_GENERATOR = 0x20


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


def watching(own_init: Callable[..., None], log: Log, is_recorded: Callable[[object], bool]) -> Callable[..., None]:
    """The constructor of a store or a container.

    Where room is bounded, a put or a get that has waited gives what another needs. The giver is the event that made
    it, and not the one that triggered it."""

    class Queue(list[Any]):
        def append(self, event: Any) -> None:
            event._simval_maker = log.running
            super().append(event)

    def init(resource: Any, *arguments: Any, **keywords: Any) -> None:
        own_init(resource, *arguments, **keywords)
        if resource.capacity < inf and type(resource.put_queue) is type(resource.get_queue) is list:
            resource.put_queue, resource.get_queue = Queue(), Queue()
        is_own_store = isinstance(resource, Store) and not type(resource).__module__.startswith("simpy.")
        if is_own_store and is_recorded(resource._env):
            resource.items, resource._simval_is_own = Items(log), True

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
    store._simval_last_put = put._simval_cause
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
        givers = (givers.pop(0),)
    if store._simval_is_own:
        # It may hand out something other than what was put, such as a batch.
        return (*givers, *_taken(get)) or (store._simval_last_put,)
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


def _any_put(put: Any) -> Ids:
    """The rules of the model's own kind of resource are not known, so each side depends on the other's last event."""
    resource = put.resource
    resource._simval_last_put = put._simval_cause
    return (resource._simval_last_get,) if resource.capacity < inf else ()


def _any_get(get: Any) -> Ids:
    get.resource._simval_last_get = get._simval_cause
    return (get.resource._simval_last_put,)


def _plain(event: Any) -> Ids:
    """A function that triggers an event for which nobody waits yet may be handing out what an unknown event left with
    it. The process that called it is noted, since it is so only if that process then waits for the event."""
    if event._simval_log.taken:
        return _taken(event)
    if event.callbacks or event.env._active_proc is None:
        return ()
    # Above this are `schedule` and `succeed`.
    caller = sys._getframe(2).f_back
    if (
        not caller
        or not getattr(event, "_ok", False)
        or (caller.f_code.co_flags & _IS_GENERATOR and event._value is None)
    ):
        return ()
    event._simval_served = id(event.env._active_proc), getattr(caller.f_code, "co_qualname", caller.f_code.co_name)
    # This is no cause, but it has the event looked at more closely.
    return (0,)


def _taken(event: Any) -> Ids:
    givers = tuple(event._simval_log.taken)
    event._simval_log.taken.clear()
    return givers


_FINDERS: dict[type, Finder | None] = {
    Event: _plain,
    Timeout: None,
    Initialize: None,
    Interruption: None,
    Process: None,
    Put: _any_put,
    Get: _any_get,
    Condition: _condition,
    Request: _slot,
    Release: _slot,
    StorePut: _store_put,
    StoreGet: _store_get,
    ContainerPut: _container_put,
    ContainerGet: _container_get,
}


def defaults(log: Log) -> list[tuple[type, str, object]]:
    """What is known of an event or a resource is kept on it, so that both end together. These are the first values."""
    return [
        (Event, "_simval_log", log),
        (Event, "_simval_cause", 0),
        (Event, "_simval_after", ()),
        (Event, "_simval_maker", 0),
        (Event, "_simval_served", None),
        *((kind, "_simval_find", finder) for kind, finder in _FINDERS.items()),
        (Process, "_simval_node", None),
        (Process, "_simval_line", None),
        (BaseResource, "_simval_room", None),
        (BaseResource, "_simval_users", 0),
        (BaseResource, "_simval_freed", None),
        (BaseResource, "_simval_givers", None),
        (BaseResource, "_simval_is_own", False),
        (BaseResource, "_simval_last_put", 0),
        (BaseResource, "_simval_last_get", 0),
    ]
