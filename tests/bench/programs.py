"""Runs and times whole processes: cachereplay, its peers, and the bare kernels."""

import dataclasses
import json
import os
import pathlib
import re
import subprocess
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
PROGRAM = BUILD / "cachereplay"


@dataclasses.dataclass
class Run:
    seconds: float
    peak_bytes: int
    output: str
    miss_ratios: list = dataclasses.field(default_factory=list)


def timed(command, cores=None, cwd=None):
    """`cores` confines the process to that many, so that "one thread" means one core."""
    allowed = sorted(os.sched_getaffinity(0))[-cores:] if cores else os.sched_getaffinity(0)
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command],
            stdout=output,
            stderr=errors,
            cwd=cwd,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise RuntimeError(
                f"{command} failed: {errors.read()[-2000:].decode(errors='replace')}"
            )
        return Run(seconds, usage.ru_maxrss * 1024, output.read().decode(errors="replace"))


def median_of(count, measure):
    """None if `measure` gives None, as it does for a missing peer."""
    runs = [measure() for _ in range(count)]
    return sorted(runs, key=lambda run: run.seconds)[count // 2] if all(runs) else None


def ours(*arguments, cores=None):
    run = timed([PROGRAM, *arguments, "--json"], cores)
    run.miss_ratios = [
        1 - result["hit_ratio"] for result in json.loads(run.output).get("results", [])
    ]
    return run


def libcachesim(trace, policies, capacities, threads=1):
    """None without the peer. Capacities are spelled our way: all in GiB or MiB, or all in obj."""
    if not os.environ.get("LIBCACHESIM"):
        return None
    warm(trace)
    sizes = ",".join(capacity.replace("iB", "B").replace("obj", "") for capacity in capacities)
    with tempfile.TemporaryDirectory() as folder:
        run = timed(
            [
                os.environ["LIBCACHESIM"],
                trace,
                "oracleGeneral",
                ",".join(policies),
                sizes,
                "-v",
                0,
                "-o",
                "out",
                "--num-thread",
                threads,
                *(["--ignore-obj-size", 1] if capacities[0].endswith("obj") else []),
            ],
            threads,
            folder,
        )
    run.miss_ratios = [
        float(found) for found in re.findall(r"cache size .*? req, miss ratio ([\d.]+)", run.output)
    ]
    return run


def webcachesim(trace, policy, capacity_bytes):
    if not os.environ.get("WEBCACHESIM"):
        return None
    warm(trace)
    run = timed([os.environ["WEBCACHESIM"], trace, policy, capacity_bytes], 1)
    requests, hits = run.output.split()[-3:-1]
    run.miss_ratios = [1 - int(hits) / int(requests)]
    return run


def bare_kernels(trace, capacity_bytes, capacity_objects):
    """Seconds, by names such as "lru bytes"."""
    printed = timed(
        [BUILD / "tests/bench/limit", trace, capacity_bytes, capacity_objects], 1
    ).output
    return {
        name.strip(): float(seconds)
        for name, seconds in re.findall(r"^(.+?)misses .*\) +([\d.]+) s", printed, re.M)
    }


class Workload:
    """Zipf requests in PREFIX.tr and PREFIX.oracleGeneral. Files that are there are used again."""

    def __init__(self, folder, name, requests, objects, alpha):
        self.name, self.requests = name, requests
        self.text, self.binary = folder / f"{name}.tr", folder / f"{name}.oracleGeneral"
        if not self.text.exists():
            timed(
                [
                    BUILD / "tests/bench/make_workload",
                    folder / "partial",
                    requests,
                    objects,
                    alpha,
                    1,
                ]
            )
            (folder / "partial.oracleGeneral").rename(self.binary)
            (folder / "partial.tr").rename(self.text)


def warm(*paths):
    """Brings files into the page cache. Call it before each run: some machines drop idle pages."""
    for path in paths:
        with open(path, "rb") as file:
            while file.read(1 << 24):
                pass
