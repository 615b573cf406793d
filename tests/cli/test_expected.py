"""The public traces give the counts and results of other simulators, through a real server."""

import csv

from harness import SHARED, ProgramTest, needs_shared


def rows(path):
    with open(path, newline="") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def source(row):
    return [
        SHARED / "traces" / row["trace"],
        *([] if row["options"] == "-" else row["options"].split()),
    ]


@needs_shared
class Expected(ProgramTest):
    def setUp(self):
        super().setUp()
        self.server = ["--server", self.serve().address]

    def test_every_file_gives_its_counts(self):
        for number, row in enumerate(rows(SHARED / "traces" / "counts.tsv")):
            upload = ["upload", *source(row), "--name", number, *self.server]
            with self.subTest(row["trace"], options=row["options"]):
                if row["requests"] == "refused":
                    self.refused(*upload, saying="--writes access")
                    continue
                trace = self.json(*upload)
                for count in ("requests", "objects", "bytes"):
                    if row[count] != "-":
                        self.assertEqual(trace[count], row[count], count)

    def test_every_row_of_results_holds(self):
        names = {}
        for row in rows(SHARED / "expected.tsv"):
            key = (row["trace"], row["options"])
            if key not in names:
                names[key] = self.json("upload", *source(row), "--name", len(names), *self.server)[
                    "name"
                ]
            with self.subTest(key, policy=row["policy"], capacity=row["capacity"]):
                (result,) = self.json(
                    "replay",
                    names[key],
                    "--policy",
                    row["policy"],
                    "--capacity",
                    row["capacity"],
                    *self.server
                )["results"]
                self.assertEqual(result["requests"], row["requests"])
                if row["hits"] != "-":
                    self.assertEqual(result["hits"], row["hits"])
                tolerance = float(row["tolerance"])
                self.assertAlmostEqual(
                    1 - result["hit_ratio"], float(row["miss_ratio"]), delta=tolerance
                )
                if row["byte_miss_ratio"] != "-":
                    self.assertAlmostEqual(
                        1 - result["byte_hit_ratio"], float(row["byte_miss_ratio"]), delta=tolerance
                    )
