"""A SimPy model for benches/recording.py: sites in a ring that work on notes, and three events of 50 ms."""

import time
from collections.abc import Generator
from typing import Any

import simpy

SITES, NOTES, AUDITS = 16, 300, 3
Steps = Generator[simpy.Event, Any, None]


def deliver(env: simpy.Environment, inbox: simpy.Store, note: int) -> Steps:
    yield env.timeout(1)
    inbox.put(note)


def site(env: simpy.Environment, inbox: simpy.Store, neighbour: simpy.Store) -> Steps:
    for _ in range(NOTES):
        env.process(deliver(env, neighbour, sum(range(2000))))
        yield inbox.get()


def audit(env: simpy.Environment, at: float) -> Steps:
    yield env.timeout(at)
    env.process(long(env))


def long(env: simpy.Environment) -> Steps:
    until = time.thread_time() + 0.05
    while time.thread_time() < until:
        pass
    yield from ()


if __name__ == "__main__":
    environment = simpy.Environment()
    inboxes = [simpy.Store(environment) for _ in range(SITES)]
    for place in range(SITES):
        environment.process(site(environment, inboxes[place], inboxes[place - 1]))
    for turn in range(AUDITS):
        environment.process(audit(environment, turn * NOTES / AUDITS))
    environment.run()
