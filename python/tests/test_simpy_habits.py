"""SimPy models as people write them, and `simval trace` on them."""

import os
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
import simpy
import simval
from simpy.resources.base import BaseResource, Get, Put
from simval._command import program
from simval.simpy import reads, record, writes
from test_simpy import EXAMPLES, Steps, dependences, do, python, read

pytestmark = pytest.mark.filterwarnings("ignore::simval.SimValWarning")


def trace(*words: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"SIMVAL_CACHE": str(Path("cache").absolute())} | variables
    return subprocess.run([program(), "trace", *words], capture_output=True, text=True, check=False, env=environment)


# Links


def carry(env: simpy.Environment, entrance: simpy.Store, far_end: simpy.Store) -> Steps:
    while True:
        item = yield entrance.get()
        yield env.timeout(5)
        far_end.put(item)


def deliver(env: simpy.Environment, far_end: simpy.Store, item: object) -> Steps:
    yield env.timeout(5)
    yield far_end.put(item)


def launch(env: simpy.Environment, entrance: simpy.Store, far_end: simpy.Store) -> Steps:
    while True:
        env.process(deliver(env, far_end, (yield entrance.get())))


def serve(env: simpy.Environment, entrance: simpy.Store, far_end: simpy.Store) -> Steps:
    while True:
        item = yield entrance.get()
        sum(range(100))
        yield env.timeout(5)
        far_end.put(item)


Link = Callable[[simpy.Environment, simpy.Store], Callable[[object], object]]


def through(relay: Callable[..., Steps]) -> Link:
    def link(env: simpy.Environment, far_end: simpy.Store) -> Callable[[object], object]:
        entrance = simpy.Store(env)
        env.process(relay(env, entrance, far_end))
        return entrance.put

    return link


def by_process(env: simpy.Environment, far_end: simpy.Store) -> Callable[[object], object]:
    return lambda item: env.process(deliver(env, far_end, item))


def by_callback(env: simpy.Environment, far_end: simpy.Store) -> Callable[[object], object]:
    def send(item: object) -> None:
        env.timeout(5).callbacks.append(lambda _: far_end.put(item))  # type: ignore[arg-type]

    return send


def two_sites(link: Link, nodes: str = "object") -> Any:
    def site(inbox: simpy.Store, send: Callable[[object], object]) -> Steps:
        for _ in range(700):
            send("note")
            yield inbox.get()

    with record(nodes=nodes):
        env = simpy.Environment()
        east, west = simpy.Store(env), simpy.Store(env)
        env.process(site(east, link(env, west)))
        env.process(site(west, link(env, east)))
        env.run()
    assert env.now == 700 * 5
    return simval.info("events.rec")


@pytest.mark.parametrize("link", [through(carry), through(launch), by_process, by_callback])
def test_a_link_of_a_timeout_and_a_put_gives_its_delay_as_lookahead(link: Link) -> None:
    info = two_sites(link)
    assert (info.nodes, info.lookahead, info.missing_causes) == (2, 5, 0)


def test_a_station_that_works_is_a_node_and_so_is_a_link_if_the_rule_says_so() -> None:
    for info in two_sites(through(serve)), two_sites(through(carry), nodes="process"):
        assert (info.nodes, info.lookahead) == (4, 0)


def test_a_chain_of_links_does_not_become_one_node() -> None:
    with record() as recording:
        env = simpy.Environment()
        stores = [simpy.Store(env) for _ in range(5)]
        for entrance, far_end in zip(stores, stores[1:], strict=False):
            env.process(carry(env, entrance, far_end))
        env.process(do("source", env, lambda: stores[0].put(1), lambda: stores[0].put(2)))
        env.run()
    assert (recording.nodes, simval.info("events.rec").lookahead) == (4, 5)


def test_the_cable_of_simpys_example_has_its_delay() -> None:
    python("-m", "simval.simpy", EXAMPLES / "latency.py")
    assert simval.info("events.rec").lookahead == 10


# Stores of the model's own


class Box(simpy.Store):
    def leave(self, item: object) -> simpy.Event:
        self.items.append(item)
        return self._env.timeout(0)

    def claim(self) -> simpy.Event:
        return self._env.event().succeed(self.items.pop(0))

    def empty(self) -> simpy.Event:
        del self.items[:]
        return self._env.timeout(1)


def test_what_a_subclass_takes_from_its_items_depends_on_who_left_it() -> None:
    def model(env: simpy.Environment) -> None:
        box = Box(env)
        for at, name in enumerate("abc", 1):
            env.process(do(name, env, at, lambda name=name: box.leave(name)))  # type: ignore[misc]
        env.process(do("taker", env, 5, box.claim, 1, box.empty))

    assert dependences(model) == {"taker@5": {"a@1"}, "taker@6": {"b@2", "c@3"}}
    assert not any("hands out" in warning for warning in simval.info("events.csv").warnings)


def test_a_resource_of_a_new_kind_makes_a_get_depend_on_the_last_put() -> None:
    class Counter(BaseResource[Put[Any], Get[Any]]):
        def _do_put(self, event: Put[Any]) -> None:
            event.succeed()

        def _do_get(self, event: Get[Any]) -> None:
            event.succeed()

    def model(env: simpy.Environment) -> None:
        counter = Counter(env, float("inf"))
        env.process(do("giver", env, 1, lambda: Put(counter)))
        env.process(do("taker", env, 2, lambda: Get(counter)))

    assert dependences(model) == {"taker@2": {"giver@1"}}


def test_a_store_that_cannot_be_seen_into_is_named_in_the_verdict() -> None:
    class Tray:
        def __init__(self, env: simpy.Environment) -> None:
            self.env, self.items = env, deque([1])

        def get(self) -> simpy.Event:
            return self.env.event().succeed(self.items.popleft())

    dependences(lambda env: [env.process(do(name, env, 1, Tray(env).get)) for name in "ab"])
    assert "Tray.get hands out" in str(simval.explain("events.csv"))


def test_a_signal_that_nobody_waits_for_yet_raises_no_doubt() -> None:
    def model(env: simpy.Environment) -> None:
        bell = env.event()
        env.process(do("ringer", env, 1, lambda: bell.succeed("ding") and env.timeout(1)))
        env.process(do("late", env, 3, lambda: bell))

    assert dependences(model) == {"late@3": {"ringer@1"}}
    assert not any("hands out" in warning for warning in simval.info("events.csv").warnings)


def test_a_process_says_what_state_it_reads_and_writes() -> None:
    def clerk(env: simpy.Environment) -> Steps:
        for _ in range(1500):
            reads("prices", "the stock")
            writes("the stock")
            yield env.timeout(1)

    writes("nothing")
    with record():
        env = simpy.Environment()
        env.process(clerk(env))
        env.process(clerk(env))
        writes("nothing")
        env.run()
    info = simval.info("events.rec")
    assert info.shared_state == [{"state": "the_stock", "nodes": 2, "reads": 3000, "writes": 3000}]


# Pools

POOL = """
import concurrent.futures, multiprocessing, time, simpy

def tick(env, count):
    for _ in range(count):
        yield env.timeout(1)

def replicate(seed):
    # The first replication is the last to begin.
    time.sleep(0.3 * (seed == 0))
    env = simpy.Environment()
    env.process(tick(env, 100 + seed))
    env.run()
    return env.now

if __name__ == "__main__":
    with {} as pool:
        print(list(pool.map(replicate, range(4))))
"""
POOLS = [
    "multiprocessing.Pool(2)",
    "multiprocessing.get_context('spawn').Pool(2)",
    "concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context('forkserver'))",
]


@pytest.mark.parametrize("pool", POOLS)
def test_the_first_replication_of_a_pool_is_recorded(pool: str) -> None:
    Path("pool.py").write_text(POOL.format(pool))
    for done, file in (
        (python("-m", "simval.simpy", "pool.py"), "events.rec"),
        (trace("--", sys.executable, "pool.py"), "trace.arrow"),
    ):
        assert (done.returncode, done.stdout) == (0, "[100, 101, 102, 103]\n"), done.stderr
        info = simval.info(file)
        assert (info.events, info.cut_short) == (101, False)
    assert sorted(set(os.listdir()) - {"__pycache__"}) == ["cache", "events.rec", "pool.py", "trace.arrow"]


def test_any_replication_of_a_pool_can_be_chosen() -> None:
    Path("pool.py").write_text(POOL.format(POOLS[0]))
    assert "has 103 events" in python("-m", "simval.simpy", "--environment", "3", "pool.py").stderr
    assert "has 104 events" in trace("--", sys.executable, "pool.py", SIMVAL_ENVIRONMENT="4").stderr


# Time and memory


def compute(seconds: float) -> None:
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass


def test_work_is_time_on_the_cpu_and_set_up_is_measured() -> None:
    def act(name: str, env: simpy.Environment, action: Callable[[float], None]) -> Steps:
        yield env.timeout(1)
        action(0.05)

    with record("events.csv", nodes="arg:name"):
        compute(0.1)
        env = simpy.Environment()
        env.process(act("sleeps", env, time.sleep))
        env.process(act("computes", env, compute))
        env.process(do("ticks", env, *[0.001] * 3000))
        env.run()
    work, info = {event.name: event.work_ns for event in read()}, simval.info("events.csv")
    assert work["sleeps@1"] < 10e6 and 45e6 < work["computes@1"] < 65e6
    assert info.descheduled_ns > 40e6 and 100e6 < info.setup_ns < 200e6 and 0 < info.setup_bytes <= info.peak_bytes


# `simval trace`


@pytest.mark.parametrize("example", ["carwash", "latency", "machine_shop"])
def test_an_example_goes_through_trace_and_report_and_prints_the_same(example: str) -> None:
    done = trace("--", sys.executable, EXAMPLES / f"{example}.py")
    assert (done.returncode, done.stdout) == (0, python(EXAMPLES / f"{example}.py").stdout), done.stderr
    assert "SimPy has no parallel engine" in simval.report("trace.arrow", cpus=[2]).html


CLOCK = """
import simpy, sys
def tick(env):
    while True:
        yield env.timeout(0.25)
        {}
simpy.Environment()
env = simpy.Environment()
env.process(tick(env))
env.run(until=100)
print(env.now, "simval" in sys.modules, any("_site" in entry for entry in sys.path), hasattr(sys, "customised"))
"""


def test_a_module_and_a_script_are_recorded_and_see_their_own_surroundings() -> None:
    Path("own").mkdir()
    Path("own/sitecustomize.py").write_text("import sys; sys.customised = True")
    Path("model.py").write_text(f"#!{sys.executable}{CLOCK.format('')}")
    Path("model.py").chmod(0o755)
    for command in [sys.executable, "-m", "model"], ["./model.py"]:
        done = trace("--", *command, PYTHONPATH="own")
        assert (done.stdout, simval.info("trace.arrow").events) == ("100 False False True\n", 400), done.stderr
        Path("trace.arrow").unlink()
    assert "run the model without -I" in trace("--", sys.executable, "-I", "model.py").stderr


def test_a_window_counts_from_its_start_and_ends_the_run() -> None:
    Path("model.py").write_text(CLOCK.format(""))
    done = trace("--from", "10.1", "--until", "20", "--repeats", "2", "--", sys.executable, "model.py")
    info = simval.info("trace.arrow")
    assert done.stdout.startswith("20.0 ") and (info.events, info.end_time, info.repeats) == (39, 9.65, 2)
    assert (info.missing_causes, info.cut_short) == (0, False)


@pytest.mark.parametrize(
    ("line", "status"), [("1 / 0", 1), (f"__import__('signal').raise_signal({signal.SIGINT})", 130)]
)
def test_a_model_that_fails_leaves_its_trace_so_far(line: str, status: int) -> None:
    Path("model.py").write_text(CLOCK.format(f"if env.now == 10: {line}"))
    done = trace("--", sys.executable, "model.py")
    info = simval.info("trace.arrow")
    assert (done.returncode, info.events, info.cut_short) == (status, 41, True)


def test_an_unknown_version_of_simpy_is_refused_by_name() -> None:
    Path("simpy.py").write_text("__version__ = '5.0.0'")
    done = trace("--", sys.executable, "-c", "import simpy; print('ran')")
    assert done.returncode and not done.stdout and "cannot record SimPy 5.0.0" in done.stderr


def test_the_package_traces_too(capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SIMVAL_CACHE", "cache")
    Path("model.py").write_text(CLOCK.format(""))
    traced = simval.trace(sys.executable, "model.py", output="a.arrow", until=5)
    assert (traced.trace, traced.events, traced.simulator) == ("a.arrow", 20, "SimPy")
    assert capsys.readouterr().out == "5.0 False False False\n"
    assert simval.trace([sys.executable, Path("model.py")]).events == 400
    with pytest.raises(simval.SimValError, match="no parallel engine"):
        getattr(simval, "try")("a.arrow", sys.executable, "model.py")
