"""`simval.simpy`. SIMPY_EXAMPLES is docs/examples/code in SimPy's source."""

import csv
import os
import random
import re
import subprocess
import sys
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple

import pytest
import simpy
import simval
from simval.simpy import record

Steps = Generator[Any, Any, Any]
EXAMPLES = Path(os.environ["SIMPY_EXAMPLES"])

pytestmark = pytest.mark.filterwarnings("ignore::simval.SimValWarning")


class Event(NamedTuple):
    name: str
    """`node@time`."""
    others: set[str]
    """Its causes on other nodes."""
    work_ns: int


def read(path: str = "events.csv") -> list[Event]:
    rows = list(csv.DictReader(line for line in Path(path).read_text().splitlines() if not line.startswith("#")))
    by_id = {row["id"]: row for row in rows}

    def name(row: dict[str, str]) -> str:
        return f"{row['node']}@{float(row['sim_time']):g}"

    def others(row: dict[str, str]) -> set[str]:
        causes = [by_id[cause] for cause in f"{row['cause']} {row.get('after', '')}".split()]
        return {name(cause) for cause in causes if cause["node"] != row["node"]}

    return [Event(name(row), others(row), int(row["work_ns"])) for row in rows]


def dependences(model: Callable[[simpy.Environment], Any]) -> dict[str, set[str]]:
    """Records a model whose processes each have a `name`. Gives each event that waits for another node."""
    with record("events.csv", nodes="arg:name"):
        env = simpy.Environment()
        model(env)
        env.run()
    return {event.name: event.others for event in read() if event.others}


def do(name: str, env: simpy.Environment, *plan: float | Callable[[], Any]) -> Steps:
    """Waits for each time, or for what each function returns."""
    for step in plan:
        yield step() if callable(step) else env.timeout(step)


def python(*words: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "example",
    [
        "bank_renege",
        "carwash",
        "gas_station_refuel",
        "latency",
        "machine_shop",
        "movie_renege",
        "process_communication",
    ],
)
def test_simpys_examples_print_what_simpy_says_that_they_print(example: str) -> None:
    done = python("-m", "simval.simpy", EXAMPLES / f"{example}.py")
    assert done.stdout == python(EXAMPLES / f"{example}.py").stdout != ""
    info = simval.info("events.rec")
    assert (info.missing_causes, info.simulator, info.cut_short) == (0, "SimPy", False)
    assert f"events.rec has {info.events:,} events of {info.nodes:,} nodes" in done.stderr


def test_the_carwash_has_the_causes_that_its_logic_gives() -> None:
    """Two machines take 5 minutes a car, so car n enters when car n - 2 has left."""
    printed = python("-m", "simval.simpy", "-o", "events.csv", EXAMPLES / "carwash.py").stdout
    times = {
        (int(car), verb): f"{float(at):g}" for car, verb, at in re.findall(r"Car (\d) (\w+) .* at (.*)\.", printed)
    }
    expected = {}
    for (car, verb), at in times.items():
        cause = {"arrives": f"setup[0]@{at}", "leaves": f"Carwash[0]@{at}"}.get(verb)
        if verb == "enters" and car >= 2:
            cause = f"car[{car - 2}]@{times[car - 2, 'leaves']}"
        expected[f"car[{car}]@{at}", verb] = {cause} - {None}
    cars = [(event.name, event.others) for event in read() if event.name.startswith("car[")]
    assert len(cars) > 12
    assert sorted(cars, key=repr) == sorted(((name, causes) for (name, _), causes in expected.items()), key=repr)


def test_an_item_depends_on_its_put_and_a_put_on_the_get_that_made_room() -> None:
    def model(env: simpy.Environment) -> None:
        store = simpy.PriorityStore(env, capacity=2)
        for name, at, item in ("a", 1, 30), ("b", 2, 20), ("c", 3, 10):
            env.process(do(name, env, at, lambda item=item: store.put(item)))  # type: ignore[misc]
        env.process(do("taker", env, 5, store.get, 1, store.get, 1, store.get))

    assert dependences(model) == {"taker@5": {"b@2"}, "c@5": {"taker@5"}, "taker@6": {"c@3"}, "taker@7": {"a@1"}}


def test_an_amount_depends_on_each_put_that_it_draws_on() -> None:
    def model(env: simpy.Environment) -> None:
        tank = simpy.Container(env, init=5)
        for at, name in enumerate("abc", 1):
            env.process(do(name, env, at, lambda: tank.put(10)))
        env.process(do("taker", env, 4, lambda: tank.get(5), 1, lambda: tank.get(15), 1, lambda: tank.get(5)))

    assert dependences(model) == {"taker@5": {"a@1", "b@2"}, "taker@6": {"b@2"}}


def test_a_slot_depends_on_its_last_holder_and_preemption_interrupts() -> None:
    def user(name: str, env: simpy.Environment, slot: simpy.PreemptiveResource, at: int, priority: int) -> Steps:
        yield env.timeout(at)
        with slot.request(priority) as turn:
            yield turn
            try:
                yield env.timeout(5)
            except simpy.Interrupt:
                yield env.timeout(1)

    def model(env: simpy.Environment) -> None:
        slot = simpy.PreemptiveResource(env)
        for name, at, priority in ("low", 0, 9), ("high", 2, 1), ("late", 20, 5):
            env.process(user(name, env, slot, at, priority))

    assert dependences(model) == {"low@2": {"high@2"}, "late@20": {"high@7"}}


def test_a_condition_has_all_its_causes_and_a_process_that_has_ended_is_one() -> None:
    def model(env: simpy.Environment) -> None:
        a, b, c, d = (env.process(do(name, env, at)) for at, name in enumerate("abcd", 1))
        env.process(do("all", env, lambda: (a & b) & (c | d)))
        env.process(do("any", env, lambda: d | b))
        env.process(do("late", env, 9, lambda: a))

    assert dependences(model) == {"all@3": {"a@1", "b@2", "c@3"}, "any@2": {"b@2"}, "late@9": {"a@1"}}


def test_a_callback_is_an_event() -> None:
    def model(env: simpy.Environment) -> None:
        def ring(_: object) -> None:
            bell.succeed()

        def wind() -> simpy.Event:
            env.timeout(2).callbacks.append(ring)
            return env.timeout(0)

        ring.__qualname__, bell = "ring", env.event()
        env.process(do("winder", env, 1, wind))
        env.process(do("sleeper", env, lambda: bell))

    assert dependences(model) == {"ring@3": {"winder@1"}, "sleeper@3": {"ring@3"}}


@pytest.mark.parametrize("drive", [lambda env: env.run(env.now + 1), lambda env: env.step()])
def test_a_process_pays_for_its_own_work_and_for_none_between_runs(drive: Any, monkeypatch: pytest.MonkeyPatch) -> None:
    """The clock here moves only when the model moves it. There are several blocks of events."""
    clock = [0]
    for module in "_log", "_steps":
        monkeypatch.setattr(f"simval.simpy.{module}.perf_counter_ns", lambda: clock[0])
    monkeypatch.setattr("simval.simpy._log.thread_time_ns", lambda: clock[0])

    def worker(env: simpy.Environment, cost: int) -> Steps:
        while True:
            clock[0] += cost
            yield env.timeout(1)

    with record("events.csv", nodes="arg:cost"):
        env = simpy.Environment(initial_time=-5)
        for cost in 7, 100, 3000:
            env.process(worker(env, cost))
        while env.now < 1500:
            drive(env)
            clock[0] += 10**6
    events = read()
    assert len(events) > 4500 and events[0].name == "7@0"
    assert all(event.name.startswith(f"{event.work_ns}@") for event in events)


@pytest.mark.parametrize(
    ("rule", "nodes"),
    [
        ("object", "Station[0] Station[0] Station[1] Station[1] do[0] do[1]"),
        ("process", "Station.work[0] Station.work[1] Station.work[2] Station.work[3] do[0] do[1]"),
        ("function", "Station.work Station.work Station.work Station.work do do"),
        ("arg:name", "Station[0] Station[0] Station[1] Station[1] x y"),
        (lambda function, arguments: arguments.get("shift"), "1 2 1 2 do[0] do[1]"),
    ],
)
def test_the_rule_says_which_processes_share_a_node(rule: Any, nodes: str) -> None:
    with record("events.csv", nodes=rule):
        env = simpy.Environment()
        for station in Station(), Station():
            env.process(station.work(1))
            env.process(station.work(2))
        env.process(do("x", env))
        env.process(do("y", env))
        env.run()
    assert sorted(event.name.removesuffix("@0") for event in read()) == sorted(nodes.split())


class Station:
    def work(self, shift: int) -> Steps:
        yield from ()


def test_a_subclass_sees_each_step_and_simpy_is_left_as_it_was() -> None:
    class Counting(simpy.Environment):
        steps = 0

        def step(self) -> None:
            self.steps += 1
            super().step()

    def steps() -> int:
        env = Counting()
        env.process(do("a", env, 1, 1, 1))
        env.run()
        return env.steps

    before = dict(vars(simpy.Environment))
    with record() as recording:
        assert steps() == 6
    assert (steps(), recording.events, dict(vars(simpy.Environment))) == (6, 4, before)


def eventful(seed: int) -> list[object]:
    """What the processes of a random model see, and what each run of it returns or raises."""
    draw, env = random.Random(seed), simpy.Environment()
    shared = [env.event() for _ in range(12)]
    seen: list[object] = []

    def act(name: int) -> Steps:
        for _ in range(6):
            event, other = draw.choice(shared), draw.choice(processes)
            if not event.triggered and draw.random() < 0.3:
                event.succeed(name) if draw.random() < 0.6 else event.fail(KeyError(name))
            if other.is_alive and other is not env.active_process and draw.random() < 0.2:
                other.interrupt(name)
            pause = env.timeout(draw.randrange(3), name)
            try:
                value = yield draw.choice((pause, pause, event, pause | event, other))
                seen.append((name, env.now, value if isinstance(value, int) else None))
            except (simpy.Interrupt, KeyError) as error:
                seen.append((name, env.now, repr(error), repr(error.__cause__), error is error.__cause__))
                if draw.random() < 0.2:
                    raise
        return name

    processes = [env.process(act(name)) for name in range(8)]
    for until in *shared[:3], *[None] * 20:
        try:
            seen.append(repr(env.run(until)))
        except (simpy.Interrupt, KeyError, RuntimeError, AttributeError) as error:
            # SimPy cannot interrupt a process whose event ended a run by failing.
            seen.append((type(error), env.now))
        seen.append([(process.is_alive, process.target is None) for process in processes])
    return [*seen, env.active_process]


def test_failures_interrupts_and_stops_go_as_in_simpy_alone() -> None:
    for seed in range(200):
        with record():
            recorded = eventful(seed)
        assert recorded == eventful(seed), seed


MODEL = """
import simpy, sys
def tick(env):
    yield env.timeout(1)
    {}
for _ in range(2):
    env = simpy.Environment()
    env.process(tick(env))
    env.run()
"""


@pytest.mark.parametrize(
    ("line", "said"), [("1 / 0", "ZeroDivisionError"), ("yield 3", "in tick\n    yield 3\nInvalid yield value")]
)
def test_a_model_that_fails_does_so_in_its_own_words_and_leaves_what_it_did(line: str, said: str) -> None:
    Path("model.py").write_text(MODEL.format(line))
    done = python("-m", "simval.simpy", "model.py")
    assert done.returncode == 1 and said in done.stderr
    info = simval.info("events.rec")
    assert (info.events, info.cut_short) == (2, True)


def test_a_model_has_its_arguments_and_its_folder_and_a_failure_to_record_loses_nothing() -> None:
    Path("in").mkdir()
    Path("in/beside.py").touch()
    Path("in/model.py").write_text(MODEL.format("import beside; print(sys.argv[1:])"))
    done = python("-m", "simval.simpy", "--environment", "2", "in/model.py", "-o", "--help")
    assert done.stdout == "['-o', '--help']\n" * 2 and "environment 2 of 2" in done.stderr
    kept = Path("events.rec").read_bytes()
    for options, said in {
        "--environment 3": "the model made 2",
        "--nodes each": "give object",
        "-o in/model.py": "end it in",
        "-o none/a.rec": "none: No such file",
    }.items():
        done = python("-m", "simval.simpy", *options.split(), "in/model.py")
        assert done.returncode in (1, 2) and done.stderr.startswith("error: ") and said in done.stderr
    assert Path("events.rec").read_bytes() == kept and sorted(os.listdir()) == ["events.rec", "in"]


def test_the_verdict_says_what_simpy_allows() -> None:
    done = python("-m", "simval.simpy", "--report", "report", EXAMPLES / "carwash.py")
    verdict = simval.explain("events.rec").verdict
    assert not verdict.parallelise and verdict.plan is None
    for text in verdict.sentence, done.stderr, Path("report/report.html").read_text():
        assert re.search("SimPy has no parallel engine.*replications side by side", text)
