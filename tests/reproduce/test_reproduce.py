"""The reproductions: the verdicts' rules, and a quick run of the real command."""

import concurrent.futures
import json
import subprocess
import sys
import unittest

import harness

sys.path.insert(0, str(harness.ROOT))

from reproduce.findings import Verdict, column, markdown, number, shown  # noqa: E402
from reproduce.startup_2022 import fill_time  # noqa: E402


class VerdictTest(unittest.TestCase):
    def test_the_tolerance_is_the_last_printed_digit_plus_the_sampling_error(self):
        for printed, ours, error, verdict in [
            ("0.706", 0.7069, 0, Verdict.AGREES),
            ("0.706", 0.7071, 0, Verdict.DIFFERS),
            ("0.7060", 0.7069, 0, Verdict.DIFFERS),
            ("31.9%", 0.3199, 0, Verdict.AGREES),
            ("31.9%", 0.3215, 0, Verdict.DIFFERS),
            ("31.9%", 0.3215, 0.002, Verdict.AGREES),
            ("-4.48%", 0.0448, 0, Verdict.DIFFERS),
            ("1501", float("nan"), 0, Verdict.DIFFERS),
        ]:
            self.assertEqual(number("", printed, ours, error=error).verdict, verdict, printed)

    def test_an_erratum_must_equal_its_correction(self):
        self.assertEqual(number("", "61.16%", 0.737, corrected="73.70%").verdict, Verdict.ERRATUM)
        self.assertEqual(number("", "61.16%", 0.74, corrected="73.70%").verdict, Verdict.DIFFERS)

    def test_a_column_takes_its_worst_verdict_and_says_where(self):
        row = column("", "0.10 0.20 0.90", [0.1, 0.25, 0.09], first=2, corrected={4: "0.09"})
        self.assertEqual(row.verdict, Verdict.DIFFERS)
        self.assertEqual(row.note, "Differs at M = 3. Erratum at M = 4.")

    def test_a_bar_stays_in_its_cell(self):
        self.assertIn("| \\|x\\| | 1 | 2 | not judged |", markdown([shown("|x|", "1", "2")]))

    def test_the_cache_is_full_at_its_thousandth_miss(self):
        # 800 misses in the first window, and the other 200 halfway through the second.
        self.assertAlmostEqual(fill_time([0.2, 0.6], 1000), 1500)


class CommandTest(harness.ProgramTest):
    def reproduce(self, *arguments, code=0, program=harness.PROGRAM):
        done = subprocess.run(
            [sys.executable, "-B", "-m", "reproduce", "--program", program, *arguments],
            cwd=self.folder,
            env={**self.env, "PYTHONPATH": str(harness.ROOT)},
            capture_output=True,
            text=True,
            timeout=800,
        )
        self.assertEqual(done.returncode, code, done.stderr)
        return done

    def test_a_quick_run_gives_the_papers_numbers_and_figures(self):
        papers = ["2018", "2021", "2022", "2023", "glru"]
        with concurrent.futures.ThreadPoolExecutor() as pool:
            runs = list(pool.map(lambda p: self.reproduce(p, "--quick", "--output", p), papers))
        rows = []
        for paper, done in zip(papers, runs):
            self.assertEqual(done.stdout, (self.folder / paper / "table.md").read_text())
            rows += json.loads((self.folder / paper / "table.json").read_text())["findings"]
        self.assertEqual({row["paper"] for row in rows}, set(papers))
        for start, verdicts in {
            "E(n≤L)": ["agrees"] * 4,
            "Uniform requests": ["agrees"],
            "Belady's Markov model": ["agrees"],
            "L = 10,000": ["agrees"],
            "Theorem 5": ["agrees"] * 4,
            "Mean fill time": ["agrees"] * 2,
            "Zigzag: exact LRU": ["agrees"] * 4,
            "Table 2": ["agrees", "agrees", "differs"],
            "Three objects": ["agrees", "erratum"] * 4,
        }.items():
            found = [row["verdict"] for row in rows if row["item"].startswith(start)]
            self.assertEqual(found, verdicts, start)
        [tail] = [row for row in rows if row["item"].startswith("Corollary 2.1")]
        self.assertEqual((tail["ours"], tail["verdict"]), ("-52.2", "differs"))
        figures = list(self.folder.glob("*/*.png"))
        self.assertEqual(len(figures), 17)
        for figure in figures:
            self.assertEqual(figure.read_bytes()[:4], b"\x89PNG")
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])

    def test_wrong_calls_name_the_remedy(self):
        self.assertIn(
            "choose from 2018, 2021, 2022, 2023, glru", self.reproduce("19", code=2).stderr
        )
        self.assertIn("is not a file", self.reproduce("--msr", "absent.csv", code=2).stderr)
        self.assertIn("--program", self.reproduce(program="./absent", code=2).stderr)

    def test_a_server_that_does_not_start_is_an_error(self):
        self.assertIn("did not start", self.reproduce(program="false", code=1).stderr)
