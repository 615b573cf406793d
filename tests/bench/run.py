#!/usr/bin/python3
"""Times cachereplay beside its peers, and checks that the miss ratios agree.

LIBCACHESIM and WEBCACHESIM name the peers' programs. Exits with 1 if a miss ratio disagrees; a
missed speed target is only marked. docs/performance.md has the method.
"""

import argparse
import os
import pathlib
import subprocess
import sys
import tempfile

import programs
from parts import PARTS, Benchmark
from programs import ROOT


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all"
    )
    parser.add_argument(
        "--folder",
        type=pathlib.Path,
        default=programs.BUILD / "workloads",
        help="where workloads are made and kept; `scale` needs 20 GB",
    )
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {part}")
    for peer in ("LIBCACHESIM", "WEBCACHESIM"):
        if not os.environ.get(peer):
            print(f"{peer} is not set, so nothing is compared with that peer.", file=sys.stderr)
    subprocess.run(
        [
            "bash",
            "-ec",
            "source deploy/setup.sh; install_lists build test; "
            "build_target bench_tools -DCACHEREPLAY_TESTS=ON",
        ],
        cwd=ROOT,
        check=True,
    )
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        benchmark = Benchmark(folder, pathlib.Path(scratch) / "store")
        print(
            "| Work | Seconds | Peer | Times as fast | Target | Of bare kernel | MiB "
            "| Miss ratio / peer's | |"
        )
        print("|---|--:|--:|--:|--:|--:|--:|---|---|")
        for part in arguments.parts or PARTS:
            getattr(benchmark, part)()
    return 0 if benchmark.agrees else 1


if __name__ == "__main__":
    sys.exit(main())
