"""Tests of the recording environment: python -m unittest"""

import csv
import io
import time
import unittest

import simpy
from simval_simpy import RecordingEnvironment


class RecordingTest(unittest.TestCase):
    def setUp(self):
        self.table = io.StringIO()
        self.env = RecordingEnvironment(self.table)

    def rows(self, *columns):
        self.env.run()
        return [tuple(row[name] for name in columns) for row in csv.DictReader(self.table.getvalue().splitlines())]

    def test_a_message_is_caused_by_its_sender_and_work_is_charged_where_it_is_done(self):
        def server():
            time.sleep(0.01)
            yield self.env.timeout(1)

        def client():
            self.env.send("server", 5, server())
            yield self.env.timeout(2)

        self.env.process_on("client", client())
        self.assertEqual(
            self.rows("node", "sim_time", "cause"),
            [("client", "0", ""), ("client", "2", "1"), ("server", "5", "1"), ("server", "6", "3")],
        )
        self.assertGreaterEqual(int(self.rows("work_ns")[2][0]), 10_000_000)

    def test_all_who_wait_for_a_process_get_its_value_and_have_its_last_event_as_their_cause(self):
        values = []

        def worker():
            yield self.env.timeout(3)
            return "done"

        def waiter(process):
            values.append((yield process))

        working = self.env.process_on("worker", worker())
        self.env.process_on("a", waiter(working))
        self.env.process_on("b", waiter(working))
        self.assertEqual(self.rows("node", "cause")[3:], [("worker", "1"), ("a", "4"), ("b", "4")])
        self.assertEqual(values, ["done", "done"])

    def test_an_interrupt_reaches_the_process_and_is_its_cause(self):
        def sleeper():
            with self.assertRaises(simpy.Interrupt):
                yield self.env.timeout(9)

        def alarm(process):
            yield self.env.timeout(4)
            process.interrupt()

        self.env.process_on("alarm", alarm(self.env.process_on("sleeper", sleeper())))
        self.assertEqual(self.rows("node", "sim_time", "cause")[2:], [("alarm", "4", "2"), ("sleeper", "4", "3")])
