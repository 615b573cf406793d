"""Runs the papers' experiments, and writes their figures and a table of verdicts."""

import argparse
import collections
import importlib
import importlib.util
import json
import pathlib
import pkgutil
import shutil
import signal
import sys
from collections.abc import Sequence

from reproduce.findings import Finding, markdown
from reproduce.product import ProductError, serve
from reproduce.study import Paper, Study

PACKAGE = pathlib.Path(__file__).resolve().parent


def known_papers() -> dict[str, Paper]:
    names = [found.name for found in pkgutil.iter_modules([str(PACKAGE)])]
    modules = [importlib.import_module(f"reproduce.{name}") for name in names if name[0] != "_"]
    papers: list[Paper] = [module.PAPER for module in modules if hasattr(module, "PAPER")]
    return {paper.name: paper for paper in sorted(papers, key=lambda paper: paper.name)}


def parse_arguments(papers: Sequence[str]) -> argparse.Namespace:
    built = PACKAGE.parent / "build" / "cachereplay"
    parser = argparse.ArgumentParser(prog="python3 -m reproduce", description=__doc__)
    add = parser.add_argument
    add("papers", nargs="*", metavar="PAPER", help=f"of {', '.join(papers)} (default: all)")
    add("--quick", action="store_true", help="shorter traces and fewer points")
    add("--output", type=pathlib.Path, default="reproduced", help="a folder (default: %(default)s)")
    add("--program", default=str(built) if built.exists() else "cachereplay", help="what to run")
    add("--msr", type=pathlib.Path, nargs="+", default=[], metavar="FILE", help="traces for glru")
    arguments = parser.parse_args()
    for name in arguments.papers:
        if name not in papers:
            parser.error(f"there is no paper {name!r}; choose from {', '.join(papers)}")
    for file in arguments.msr:
        if not file.is_file():
            parser.error(f"--msr: {str(file)!r} is not a file")
    if shutil.which(arguments.program) is None:
        parser.error(f"cannot run {arguments.program!r}; build it, or name it with --program")
    if importlib.util.find_spec("matplotlib") is None:
        parser.error("the figures need matplotlib; on Debian, install python3-matplotlib")
    return arguments


def write_results(study: Study, results: Sequence[tuple[Paper, list[Finding]]]) -> str:
    """Returns the tables. Called after each paper, so that a failure loses only its own."""
    tables = "\n".join(f"### {paper.title}\n\n{markdown(found)}" for paper, found in results)
    rows = [
        {"paper": paper.name, **vars(finding), "verdict": finding.verdict.value}
        for paper, found in results
        for finding in found
    ]
    for name, text in {
        "table.md": tables,
        "table.json": json.dumps({"quick": study.quick, "findings": rows}, indent=1) + "\n",
        "commands.txt": "\n".join(study.product.commands) + "\n",
    }.items():
        (study.folder / name).write_text(text, encoding="utf-8")
    return tables


def run(papers: Sequence[Paper], study: Study) -> None:
    results: list[tuple[Paper, list[Finding]]] = []
    tables = ""
    for paper in papers:
        found: list[Finding] = []
        for experiment in paper.experiments:
            print(f"{paper.name}: {experiment.__name__.replace('_', ' ')}", file=sys.stderr)
            found += experiment(study)
        results.append((paper, found))
        tables = write_results(study, results)
    print(tables, end="")
    counts = collections.Counter(row.verdict.value for _, found in results for row in found)
    summary = ", ".join(f"{verdict}: {count}" for verdict, count in sorted(counts.items()))
    print(f"{summary}. The figures and the table are in {study.folder}", file=sys.stderr)


def main() -> int:
    papers = known_papers()
    arguments = parse_arguments(list(papers))
    chosen = [papers[name] for name in dict.fromkeys(arguments.papers or papers)]
    # Unwind as on Ctrl-C, so that the server stops and its store goes.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        with serve(pathlib.Path(shutil.which(arguments.program) or "").absolute()) as product:
            run(chosen, Study(product, arguments.quick, arguments.output, arguments.msr))
    except (ProductError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
