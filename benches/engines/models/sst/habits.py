"""A ring of the components in habits.cc: sst habits.py -- HABIT [WORK]"""

import sys

import sst  # type: ignore[import-not-found]

STATIONS = 16

habit, work = sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "20000"
sst.setProgramOption("stop-at", "2us")
stations = [sst.Component(f"station{number}", "habits.station") for number in range(STATIONS)]
for number, station in enumerate(stations):
    station.addParams({"habit": habit, "work": work})
    sst.Link(f"link{number}").connect((station, "right", "10ns"), (stations[(number + 1) % STATIONS], "left", "10ns"))
if habit == "idle":
    sst.Component("spare", "habits.station")
