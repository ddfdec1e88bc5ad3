"""Four tills pass baskets round a ring. The baskets, each till's own state and the prices must raise no alarm."""

import itertools
import random
from collections.abc import Generator
from typing import Any

import simpy

TILLS = 4
PRICES = {"tea": 3, "rice": 2}
stock = 50
served = 0
waits: list[float] = []
takings = dict.fromkeys(range(TILLS), 0)
receipts = itertools.count()


class Till:
    opened = 0

    def __init__(self, env: simpy.Environment, number: int, common: random.Random) -> None:
        self.env, self.number, self.shared = env, number, common
        self.own = random.Random(number)
        self.inbox = simpy.Store(env)
        self.next, self.queue_length, self.last = self, 0, 0

    def run(self) -> Generator[simpy.Event, Any, None]:
        global stock, served
        basket = {"items": ["tea"], "total": 0}
        while True:
            yield self.env.timeout(1 + self.own.random())
            self.next.inbox.put(basket)
            got = yield self.inbox.get()
            basket = {"items": [*got["items"][-2:], "rice"], "total": got["total"] + PRICES["tea"]}
            takings[self.number] += PRICES["rice"]
            served += 1  # shared: served counter 4
            waits.append(self.env.now)  # shared: waits counter 4
            stock = stock - 1 if stock else 50  # shared: stock coupling 4
            self.last = next(receipts)  # shared: receipts coupling 4
            self.queue_length = self.next.queue_length % 3 + 1  # shared: Till.queue_length coupling 4
            Till.opened += 1  # shared: Till.opened counter 4
            yield self.env.timeout(random.random())  # shared: random random 4
            if self.number < 2:
                yield self.env.timeout(self.shared.uniform(0, 1))  # shared: Till.shared random 2


def main() -> None:
    random.seed(1)
    env, shared = simpy.Environment(), random.Random(9)
    tills = [Till(env, number, shared) for number in range(TILLS)]
    for till in tills:
        till.next = tills[(till.number + 1) % TILLS]
        env.process(till.run())
    env.run(until=300)
    print(served, len(waits))


main()
