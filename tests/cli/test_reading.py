"""Files in and out through the program: folders, dry runs and export."""

import csv
import gzip
import io
import struct

from harness import ProgramTest


class FolderTest(ProgramTest):
    def keys(self, *arguments, **options):
        preview = self.json("upload", "--dry-run", *arguments, **options)
        return [request["key_text"] for request in preview["first_requests"]]

    def test_rotated_logs_without_times_go_from_oldest_to_newest(self):
        self.write("logs/access.log", "4\n")
        self.write("logs/access.log.1", "3\n")
        self.write("logs/access.log.2.gz", gzip.compress(b"2\n"))
        self.write("logs/access.log.10.gz", gzip.compress(b"1\n"))
        self.write("logs/.hidden/notes", "not a trace\n")
        self.assertEqual(self.keys("logs"), ["1", "2", "3", "4"])

    def test_numbered_and_dated_files_go_in_rising_order(self):
        for number, name in enumerate(
            [
                "a.log-20240301.gz",
                "a.log-20240302",
                "a.log",
                "day2/part9",
                "day2/part10",
                "day10/part1",
            ]
        ):
            self.write("logs/" + name, f"{number}\n")
        self.assertEqual(self.keys("logs"), list("012345"))

    def test_rotated_logs_with_times_are_one_trace(self):
        self.write("logs/b.log", "1 7 10\n4 8 10\n")
        self.write("logs/a.log.gz", gzip.compress(b"2 9 10\n3 7 10\n"))
        self.call("upload", "logs", "--name", "t")
        self.assertEqual(
            self.call("export", "t").stdout, "time,key,size\n1,7,10\n2,9,10\n3,7,10\n4,8,10\n"
        )

    def test_an_empty_folder_is_refused(self):
        (self.folder / "logs").mkdir()
        self.refused("upload", "logs", "--name", "t", saying="no files")

    def test_a_dry_run_shows_the_requests_and_stores_nothing(self):
        self.write("t.csv", "when;url;op\n1710410400,1234567;/a;get\n1710410401;/a;set\n")
        shown = self.call(
            "upload", "t.csv", "--dry-run", "--columns", "time=when", "--writes", "invalidate"
        ).stdout
        self.assertIn("time=when,key=url,op=op", shown)
        self.assertRegex(shown, r"2024-03-14 10:00:00\.1234567 +request +/a")
        self.assertRegex(shown, r"2024-03-14 10:00:01 +invalidation +/a")
        self.assertEqual(self.json("traces")["traces"], [])

    def test_the_sample_follows_its_seed(self):
        numbers = "".join(f"{n}\n" for n in range(100)).encode()
        samples = [
            self.keys("-", "--sample", "10%", "--sample-seed", seed, stdin=numbers)
            for seed in (1, 1, 2)
        ]
        self.assertEqual(samples[0], samples[1])
        self.assertNotEqual(samples[0], samples[2])

    def test_an_option_that_is_not_text_is_refused(self):
        self.refused("upload", "-", "--dry-run", "--columns", "key=caf\udce9", saying="UTF-8")


class ExportTest(ProgramTest):
    def store(self, content, *flags, name="t"):
        self.write(name, content)
        return self.json("upload", name, "--name", name, *flags)

    def test_csv_has_the_columns_that_the_trace_has(self):
        self.store("time,key,size,value\n1710410400.5,a,10,0.25\n1710410401.000000001,a,20,0.25\n")
        self.assertEqual(
            self.call("export", "t").stdout,
            "time,key,size,bytes,value\n"
            "1710410400.5,a,20,10,0.25\n1710410401.000000001,a,20,20,0.25\n",
        )

    def test_keys_stay_text_and_stay_apart(self):
        keys = [
            b"=1+1",
            b"'=1+1",
            b"@a",
            b"+a",
            b"-",
            b"-5",
            b'a,"b"',
            b"a b",
            b"\xff",
            b"\\xff",
            b"\x1b[2J",
            b"key",
            b"007",
            b"7",
            b'a\\"',
            b";",
            "é".encode(),
        ]
        self.store(b"\n".join(keys), "--format", "keys")
        text = self.call("export", "t").stdout
        self.assertEqual(
            [row["key"] for row in csv.DictReader(io.StringIO(text))],
            [
                "'=1+1",
                "''=1+1",
                "'@a",
                "'+a",
                "'-",
                "-5",
                'a,"b"',
                "a b",
                "\\xff",
                "\\x5cxff",
                "\\x1b[2J",
                "'key",
                "007",
                "7",
                'a\\"',
                ";",
                "é",
            ],
        )
        again = self.store(text, "--strict", name="again")
        self.assertEqual((again["requests"], again["objects"]), (str(len(keys)),) * 2)

    def test_objects_that_a_write_split_come_back_apart(self):
        self.store("key,op\na,get\na,get\na,set\na,get\n", "--writes", "invalidate")
        text = self.call("export", "t").stdout
        self.assertEqual(text, "key,object_number\na,0\na,0\na,1\n")
        self.assertEqual(self.store(text, name="again")["objects"], "2")

    def test_oracle_general_comes_back_byte_for_byte(self):
        records = [(5, 2**64 - 1, 100, 3), (5, 7, 2**32 - 1, -1), (9, 2**64 - 1, 100, -1)]
        content = b"".join(struct.pack("<IQIq", *record) for record in records)
        self.store(content)
        written = self.json("export", "t", "--format", "oracleGeneral", "--output", "out")
        self.assertEqual(written["requests"], "3")
        self.assertEqual((self.folder / "out").read_bytes(), content)

    def test_oracle_general_numbers_keys_that_are_text(self):
        self.store("/a\n2\n/a\n")
        self.call("export", "t", "--format", "oracleGeneral", "--output", "out")
        self.assertEqual(
            list(struct.iter_unpack("<IQIq", (self.folder / "out").read_bytes())),
            [(0, 1, 1, 3), (0, 2, 1, -1), (0, 1, 1, -1)],
        )

    def test_a_long_trace_is_exported_whole(self):
        text = "time,key,size\n" + "".join(f"{n},{n % 999},{n % 999 + 1}\n" for n in range(90000))
        self.store(text)
        self.assertTrue(self.call("export", "t").stdout == text)

    def test_a_failed_export_leaves_no_file(self):
        self.store("1 1 5000000000\n")
        self.refused("export", "t", "--format", "oracleGeneral", "--output", "out", saying="4 GiB")
        self.refused("export", "t", "--format", "xml", "--output", "out", saying="csv or oracle")
        self.refused("export", "u", "--output", "out", saying="'u'")
        self.assertFalse((self.folder / "out").exists())
