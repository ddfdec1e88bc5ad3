"""Checks what Python's libraries see in SimVal's files, and writes files for SimVal to read.

Prints each file that it writes, with the file that holds the same trace.
"""

import json
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
from pyarrow import feather, parquet


def check_native_files():
    table = pa.ipc.open_file("v1-table.arrow").read_all()
    table.validate(full=True)
    assert table.schema.metadata[b"lookahead"] == b"0.125"
    assert table["sim_time"].to_pylist() == [Decimal("0.5"), Decimal("0.75"), Decimal("1.5")]
    assert pl.read_ipc("v1-table.arrow")["cause"].to_list() == [None, 1, 2]
    assert list(pd.read_feather("v1-table.arrow")["node"]) == ["router", "host", "router"]

    channel = feather.read_table("v1-channel.arrow")
    channel.validate(full=True)
    assert pl.read_ipc("v1-channel.arrow").row(1)[:5] == ("A", "write", 8, 5, 2)
    assert duckdb.from_arrow(channel).filter("event = 'write'").project("node").fetchall() == [("A",), ("C",)]


def check_results():
    rows = json.loads(Path("results.json").read_text())
    for found in [parquet.read_table("results.parquet").to_pylist(), pl.read_parquet("results.parquet").to_dicts()]:
        for field in ["protocol", "cpus", "wall_ns", "speedup", "extrapolated"]:
            assert [row[field] for row in found] == [row[field] for row in rows]


def write_other_formats():
    frame = pl.read_csv("v1-table.csv", comment_prefix="#")
    for codec in ["snappy", "gzip", "lz4", "zstd"]:
        frame.write_parquet(f"polars-{codec}.parquet", compression=codec)
    wide = frame.with_columns(hash=pl.lit(2**120, pl.Int128))
    wide.write_parquet("polars-wide.parquet")
    wide.write_ipc("polars-wide.arrow")
    frame.write_ndjson("polars.jsonl")
    parquet.write_table(feather.read_table("v1-table.arrow"), "pyarrow.parquet", row_group_size=2)
    frame = pd.read_csv("v1-table.csv", comment="#")
    frame.astype({"node": "category"}).to_parquet("pandas.parquet")
    frame.to_json("pandas.jsonl", orient="records", lines=True)
    frame.to_json("pandas.json", orient="records", indent=2)
    frame.to_csv("pandas.csv.xz")
    duckdb.from_df(frame).write_parquet("duckdb.parquet")
    for path in Path().iterdir():
        if path.name.startswith(("polars", "pandas", "pyarrow", "duckdb")):
            print(f"{path} v1-table.csv")


def write_files():
    frame = pd.read_csv("v1-table.csv", comment="#")
    frame.to_feather("pandas.arrow")
    frame.astype({"node": "category", "cause": "Int64", "work_ns": "timedelta64[ns]"}).to_feather("pandas-typed.arrow")
    table = pa.Table.from_pandas(frame)
    feather.write_feather(table, "zstd.arrow", compression="zstd", chunksize=2)
    feather.write_feather(table.rename_columns(["ID", "Node", "Sim Time", "Work (ns)", "Cause"]), "headings.arrow")
    with pa.ipc.new_stream("stream.arrow", table.schema) as stream:
        stream.write_table(table, max_chunksize=1)
    pl.read_csv("v1-table.csv", comment_prefix="#").write_ipc("polars.arrow")
    pl.read_csv("v1-table.csv", comment_prefix="#", infer_schema=False).write_ipc("polars-text.arrow")
    pl.read_ipc("v1-table.arrow").write_ipc("polars-again.arrow", compression="lz4")
    for name in ["pandas", "pandas-typed", "zstd", "headings", "stream", "polars", "polars-text", "polars-again"]:
        print(f"{name}.arrow v1-table.csv")

    native = feather.read_table("v1-channel.arrow")
    feather.write_feather(native, "channel-again.arrow")
    rows = pl.read_csv("v1-channel.csv", comment_prefix="#").to_arrow()
    feather.write_feather(rows.replace_schema_metadata({"logging_ns": "0.5"}), "channel-polars.arrow")
    rows = pa.Table.from_pandas(pd.read_csv("v1-channel.csv", comment="#"))
    feather.write_feather(rows.replace_schema_metadata({"logging_ns": "0.5"}), "channel-pandas.arrow")
    for name in ["channel-again", "channel-polars", "channel-pandas"]:
        print(f"{name}.arrow v1-channel.csv")


def write_dates_and_durations() -> None:
    Path("seconds.csv").write_text("node,sim_time,work_ns\na,0,2000\na,60.5,3000\n")
    dates = [datetime(2031, 3, 4, 8, 0, 0, tzinfo=UTC), datetime(2031, 3, 4, 8, 1, 0, 500_000, tzinfo=UTC)]
    for unit in ["ms", "us", "ns"]:
        times, work = pa.array(dates, pa.timestamp(unit, "UTC")), pa.array([2, 3], pa.duration("us"))
        table = pa.table({"node": ["a", "a"], "sim_time": times, "work_ns": work})
        feather.write_feather(table, f"dates-{unit}.arrow")
        parquet.write_table(table, f"dates-{unit}.parquet")
        print(f"dates-{unit}.arrow seconds.csv\ndates-{unit}.parquet seconds.csv")


check_native_files()
check_results()
write_dates_and_durations()
write_other_formats()
write_files()
