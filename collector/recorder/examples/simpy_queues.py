"""Jobs go round a ring of queues in SimPy, and the run is recorded: python simpy_queues.py queues.csv"""

import random
import sys

import simpy
from simval_simpy import RecordingEnvironment, Steps

STATIONS = 8
JOBS = 32
TRAVEL_TIME = 1.0
END_TIME = 2000


def simulate(env: RecordingEnvironment) -> None:
    servers = [simpy.Resource(env) for _ in range(STATIONS)]
    draws = random.Random(1)

    def visit(station: int) -> Steps:
        with servers[station].request() as turn:
            yield turn
            yield env.timeout(draws.expovariate(2.0))
        following = (station + 1) % STATIONS
        env.send(f"station{following}", TRAVEL_TIME, visit(following))

    for job in range(JOBS):
        env.process_on(f"station{job % STATIONS}", visit(job % STATIONS))
    env.run(until=END_TIME)


if __name__ == "__main__":
    with open(sys.argv[1] if len(sys.argv) > 1 else "queues.csv", "w", encoding="utf-8", newline="") as table:
        simulate(RecordingEnvironment(table))
