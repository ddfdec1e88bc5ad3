"""`import simval`."""

import html
import json
import os
import re
import signal
import subprocess
import sys
import threading
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas
import polars
import pyarrow
import pytest
import simval
from simval._arguments import LISTS

REPOSITORY = Path(__file__).parents[2]

# Four nodes, each a chain of 500 events of 1 ms that needs no other.
COLUMNS: dict[str, list[Any]] = {
    "id": list(range(1, 2001)),
    "node": [f"n{row % 4}" for row in range(2000)],
    "sim_time": [row // 4 * 0.5 for row in range(2000)],
    "work_ns": [1_000_000] * 2000,
    "cause": [None] * 4 + list(range(1, 1997)),
}


@pytest.fixture
def trace() -> Path:
    polars.DataFrame(COLUMNS).write_csv("run.csv")
    return Path("run.csv")


def command(line: str) -> str:
    program = Path(sys.executable).with_name("simval")
    return subprocess.run([program, *line.split()], capture_output=True, text=True, check=True).stdout


@pytest.mark.filterwarnings("ignore::simval.SimValWarning")
def test_scale_takes_a_table_for_each_size() -> None:
    def chains(nodes: int) -> pandas.DataFrame:
        rows = range(10 * nodes)
        causes = [row - nodes + 1 if row >= nodes else 0 for row in rows]
        columns = {"node": [row % nodes for row in rows], "sim_time": [row // nodes for row in rows], "cause": causes}
        return pandas.DataFrame(columns | {"id": [row + 1 for row in rows], "work_ns": 1_000_000})

    model = simval.scale({size: chains(size) for size in (4, 8, 16)}, to=64, cpus=[2, 4], protocol="windowed")
    assert (model.nodes, model.events, list(model.rows.to_pandas().cpus)) == (64, 640, [2, 4])


def test_results_are_the_commands_json(trace: Path) -> None:
    rows = simval.replay(trace, cpus=[1, 2, 4], protocol="windowed", profile="zero")
    assert [row.wall_ns for row in rows] == [2_000_000_000, 1_000_000_000, 500_000_000]
    assert rows == json.loads(command("replay run.csv --cpus 1,2,4 --protocol windowed --profile zero --format json"))
    verdict = simval.explain(trace, cpus=range(1, 5), profile="zero").verdict
    assert (verdict.cpus, verdict.speedup) == (4, 4)
    assert simval.text("explain", trace, cpus="1-4", profile="zero").startswith(verdict.headline)
    assert "ns3" in [row.engine for row in simval.engines()]
    assert len(simval.machines()) > 1
    with pytest.raises(AttributeError, match="speedup"):
        _ = verdict.sped_up


@pytest.mark.parametrize(
    "table",
    [
        pandas.DataFrame(COLUMNS),
        pandas.DataFrame(COLUMNS).set_index("id"),
        pandas.DataFrame(COLUMNS).astype({"node": "category"}).iloc[::-1],
        pandas.DataFrame(COLUMNS | {"node": [0, "a", 2, "b"] * 500}),
        polars.DataFrame(COLUMNS),
        polars.DataFrame(COLUMNS).cast({"node": polars.Categorical}),
        pyarrow.table(COLUMNS),
        pyarrow.record_batch(COLUMNS),
    ],
)
def test_a_table_is_a_trace(table: simval.Source) -> None:
    info = simval.info(table)
    assert (info.nodes, info.events, info.work_ns, info.critical_path_ns) == (4, 2000, 2_000_000_000, 500_000_000)


def test_pandas_and_polars_need_no_pyarrow() -> None:
    script = f"""
import sys
sys.modules["pyarrow"] = None
import pandas, polars, simval
print([simval.info(library.DataFrame({COLUMNS})).critical_path_ns for library in (pandas, polars)])
"""
    done = subprocess.run([sys.executable, "-"], input=script, capture_output=True, text=True, check=True)
    assert done.stdout == "[500000000, 500000000]\n"


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_a_table_is_an_options_file(trace: Path, make: Any) -> None:
    placement = make({"node": ["n0", "n1", "n2", "n3"], "cpu": [0, 0, 0, 1]})
    assert simval.replay(trace, placement=placement, cpus=2, profile="zero")[0].wall_ns == 1_500_000_000


def test_values_are_spelt_as_the_command_takes_them(trace: Path) -> None:
    renamed = polars.DataFrame(COLUMNS).rename({"node": "who", "sim_time": "when"}).drop("work_ns")
    with pytest.warns(simval.SimValWarning, match="assumed") as caught:
        info = simval.info(renamed, column={"node": "who", "sim_time": "when"}, event_cost=timedelta(microseconds=3))
    assert (info.work_ns, caught[0].filename) == (6_000_000, __file__)
    cpus = pandas.Series([2, 4])
    rows = simval.replay(trace.rename("-a b.csv"), cpus=cpus, profile=["zero", "default"], incremental=False, seed=None)
    assert [(row.profile, row.cpus) for row in rows] == [("zero", 2), ("zero", 4), ("default", 2), ("default", 4)]


def test_each_option_that_takes_its_list_in_one_word_is_known() -> None:
    assert set(re.findall(r"--([a-z-]+) <LIST>", simval.text("replay", help=True))) == LISTS


def test_rows_become_a_data_frame_in_one_call(trace: Path) -> None:
    rows = simval.replay(trace, cpus=[2, 4], protocol=["windowed", "optimistic"], profile="zero")
    for frame in rows.to_pandas(), rows.to_polars(), pandas.DataFrame(rows), polars.DataFrame(rows):
        assert list(frame["speedup"]) == [2, 4, 2, 4]
    assert rows.to_arrow().column_names == list(rows[0])


def test_files_are_written_and_scenarios_run(trace: Path) -> None:
    table = polars.DataFrame(COLUMNS)
    assert simval.info(simval.convert(table[:900], table[900:], output="whole.arrow")).events == 2000
    assert simval.info(simval.ideal(trace, table, table, output="steady.csv")).repeats == 3
    assert json.loads(simval.export(trace, cpus=2, output="run.json").read_text())["traceEvents"]
    result = simval.run(REPOSITORY / "examples/flood-500ms.toml", set={"seconds": 0.01, "random_start_seconds": 0})
    assert isinstance(result, simval.Record) and result.nodes > 1


def test_a_notebook_shows_a_report_with_names_as_text(trace: Path) -> None:
    report = simval.report(trace, cpus=[1, 2], title='"><b>', plots="none")
    frame = re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', report._repr_html_())
    assert frame and html.unescape(frame[1]) == Path("simval-report/report.html").read_text()
    assert {row.cpus for row in report.rows} == {1, 2}


def test_errors_have_the_commands_words(trace: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CLICOLOR_FORCE", "1")
    with pytest.raises(simval.SimValError, match=r"^none\.csv: .*\nhelp: "):
        simval.info("none.csv")
    with pytest.raises(simval.SimValError, match=r"^table.*sim_time is negative.*\nhelp: "):
        simval.info(polars.DataFrame(COLUMNS | {"sim_time": [-1] * 2000}))
    with pytest.raises(simval.UsageError, match=r"(?s)--cpu'.*--cpus'$"):
        simval.replay(trace, cpu=2)
    with pytest.raises(TypeError, match="give a path"):
        simval.info(3)  # type: ignore[arg-type]


def test_ctrl_c_ends_the_call_and_the_command() -> None:
    """The command waits for more of its trace, and a pipe with no reader refuses a write."""
    os.mkfifo("pipe.csv")
    opened = []

    def interrupt() -> None:
        opened.append(os.open("pipe.csv", os.O_WRONLY))
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        simval.info("pipe.csv")
    signal.signal(signal.SIGINT, handler)
    with pytest.raises(BrokenPipeError):
        os.write(opened[0], b"id")
