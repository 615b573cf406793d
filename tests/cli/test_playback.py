"""Playback, chunked policies and admission, from the command line."""

import unittest

from harness import ProgramTest

# The last chunk of B is a half one.
SIZES = {"A": 6000, "B": 2500, "C": 2000, "D": 10000}
WORKED = [
    "--capacity",
    "7999B",
    "--chunk-size",
    "1000B",
    "--chunk-seconds",
    1,
    "--startup-delay",
    3,
    "--origin-rate",
    "500B",
    "--service",
    "fixed",
]
METRICS = [
    "chunk_hit_ratio",
    "full_miss_ratio",
    "mean_wait_seconds",
    "mean_stall_seconds",
    "stalled_ratio",
]


class PlaybackTest(ProgramTest):
    def trace(self, keys="ABAACABDAACB", sizes=SIZES, seconds_apart=8):
        rows = [f"{seconds_apart * i},{key},{sizes[key]}\n" for i, key in enumerate(keys)]
        return self.write("trace.csv", "time,key,size\n" + "".join(rows))

    def test_the_worked_example(self):
        results = self.json(
            "replay", self.trace(), "--policy", "chunked-lru,glru,glru:d=1,glru:d=2", *WORKED
        )["results"]
        columns = [
            (21, 8, 106, 47, 7),
            (16, 6, 122, 42, 10),
            (21, 7, 100, 33, 9),
            (23, 7, 94, 29, 7),
        ]
        for result, sums in zip(results, columns, strict=True):
            for metric, total, count in zip(METRICS, sums, (59, 12, 12, 12, 12)):
                self.assertAlmostEqual(result["stall"][metric], total / count, msg=metric)
        self.assertEqual((results[0]["hits"], results[0]["hit_bytes"]), ("2", "21000"))

    def test_policies_meet_the_same_service_times(self):
        call = ["replay", self.trace(), "--policy", "lru,chunked-lru", "--capacity", "1MB"]
        whole, chunked = self.json(*call)["results"]
        self.assertEqual(whole["stall"], chunked["stall"])
        self.assertNotEqual(whole["stall"], self.json(*call, "--seed", 1)["results"][0]["stall"])

    def test_defaults_are_reported(self):
        playback = self.json("replay", self.trace(), "--policy", "glru")["playback"]
        self.assertEqual(
            [playback[name] for name in ("chunk_size", "origin_load", "service")],
            ["128B", 0.9, "exponential"],
        )

    def test_an_overloaded_origin_gets_a_warning(self):
        for load, warns in ((0.5, False), (5, True)):
            result = self.json(
                "replay",
                self.trace(),
                "--policy",
                "glru",
                "--capacity",
                "50%",
                "--origin-load",
                load,
            )["results"][0]
            self.assertEqual(any("cannot keep up" in note for note in result["notes"]), warns)

    def test_the_queue_empties_before_the_second_pass(self):
        # D alone needs 20 s, and the cache never holds it.
        result = self.json(
            "replay", self.trace("DD"), "--policy", "lru", "--warmup", "pass", *WORKED
        )["results"][0]
        self.assertEqual(result["stall"]["mean_wait_seconds"], (20 + 32) / 2)

    def test_a_trace_needs_sizes_and_a_clock(self):
        self.refused(
            "replay", self.write("keys.txt", "1\n2\n1\n"), "--policy", "glru", saying="no sizes"
        )
        call = [
            "replay",
            self.write("sizes.csv", "key,size\na,900\nb,800\na,900\n"),
            "--policy",
            "seglru",
            "--capacity",
            "100%",
        ]
        self.refused(*call, saying="--arrival-rate")
        self.assertIn("stall", self.json(*call, "--arrival-rate", 2)["results"][0])

    def test_bad_settings_name_their_option(self):
        call = ["replay", self.trace(), "--policy", "glru", "--capacity"]
        self.refused(*call, "2obj", saying="capacity in bytes")
        self.refused(*call, "1KB", "--chunk-size", "2KB", saying="--chunk-size")
        self.refused(*call, "1KB", "--chunk-seconds", 0, saying="--chunk-seconds")
        self.refused(*call, "1KB", "--origin-rate", "0B", saying="--origin-rate")
        self.refused(*call, "1KB", "--service", "fast", saying="exponential or fixed")

    def test_the_prediction_is_close_on_the_papers_settings(self):
        self.call(
            "generate",
            "--name",
            "even",
            "--zipf",
            0.8,
            "--objects",
            10000,
            "--sizes",
            "15MB",
            "--requests",
            1000000,
        )
        results = self.json(
            "replay",
            "even",
            "--policy",
            "glru,glru:d=1,chunked-lru",
            "--capacity",
            "1GB,5GB",
            "--chunk-size",
            "1MB",
            "--arrival-rate",
            1,
            "--warmup",
            50000,
            "--watch",
            1,
        )["results"]
        for result in results:
            self.assertAlmostEqual(
                result["predictions"][0]["figures"]["chunk_hit_ratio"],
                result["stall"]["chunk_hit_ratio"],
                delta=0.005,
            )
            watched = result["watched"][0]
            for pair in zip(
                watched["cached_chunks"], watched["predicted_cached_chunks"], strict=True
            ):
                self.assertAlmostEqual(*pair, delta=0.016)

    def test_adaptsize_reports_its_c(self):
        self.call(
            "generate",
            "--name",
            "web",
            "--zipf",
            0.8,
            "--objects",
            5000,
            "--sizes",
            "lognormal",
            "--requests",
            100000,
        )
        lru, adaptsize, filtered = self.json(
            "replay",
            "web",
            "--capacity",
            "2%",
            "--policy",
            "lru,adaptsize:interval=5000,lru:admit=adaptsize:admit.interval=5000",
        )["results"]
        self.assertGreater(adaptsize["hit_ratio"], lru["hit_ratio"] + 0.1)
        self.assertEqual(adaptsize["hits"], filtered["hits"])
        self.assertEqual(adaptsize["details"]["c"], filtered["details"]["admit.c"])
        self.assertLess(adaptsize["details"]["c"], 32768)


if __name__ == "__main__":
    unittest.main()
