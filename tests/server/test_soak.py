"""32 clients at once get the results that one alone gets, and the server's memory stays flat.

SOAK_SECONDS in the environment sets the length. The figures go to standard error.
"""

import concurrent.futures
import os
import random
import statistics
import sys
import time

import rig

SECONDS = float(os.environ.get("SOAK_SECONDS", 8))
CLIENTS = 32
CONTENTS = [rig.keys(seed, 20_000, 3000) for seed in range(4)]
POLICIES = ["lru", "s3fifo", "arc", "belady", "lfu", "sieve"]


def job(api, name, number):
    """Uploads, replays, draws a curve, predicts and deletes. Returns all that must not vary."""
    api.upload(name, CONTENTS[number % len(CONTENTS)])
    replay = api.replay(name, POLICIES[number % 3 :: 3])
    shared = api.replay("shared", [POLICIES[number % len(POLICIES)]], ["5%"])
    curve = api.ComputeCurve(trace=name)
    prediction = api.Predict(model="che", trace=name, capacities=["100obj"])
    api.DeleteTrace(name=name)
    return [list(replay.results), list(shared.results), list(curve.points), prediction]


class SoakTest(rig.ServerTest):
    def test_many_clients(self):
        server, api = self.start("--max-uploads", str(CLIENTS), "--cache", "16MiB")
        self.generate(api, "shared", 100_000)
        expected = [job(api, "alone", number) for number in range(12)]
        deadline = time.monotonic() + SECONDS

        def work(client):
            own, choices, jobs = self.connect(server), random.Random(client), 0
            while jobs == 0 or time.monotonic() < deadline:
                number = choices.randrange(len(expected))
                self.assertEqual(job(own, f"client-{client}", number), expected[number])
                jobs += 1
            return jobs

        memory = []
        with concurrent.futures.ThreadPoolExecutor(CLIENTS) as pool:
            working = [pool.submit(work, client) for client in range(CLIENTS)]
            while time.monotonic() < deadline or len(memory) < 4:
                time.sleep(0.2)
                memory.append(rig.metrics_of(server)["cachereplay_memory_bytes"] / 2**20)
            jobs = sum(client.result() for client in working)

        size = len(memory) // 4
        quarters = [statistics.median(memory[at * size :][:size]) for at in range(4)]
        print(
            f"\n{jobs} jobs in {SECONDS:.0f} s. MiB in use, median by quarter: "
            f"{[round(quarter) for quarter in quarters]}, peak {max(memory):.0f}",
            file=sys.stderr,
        )
        # A short run is all warm-up, as caches and the allocator's arenas fill.
        if SECONDS >= 60:
            self.assertLess(quarters[3], 1.25 * quarters[1])
        self.assertEqual(api.trace_names(), ["shared"])
        self.eventually(lambda: len(rig.data_files(self.folder / "served")) == 1)
        self.assertEqual(server.stop(), 0)
