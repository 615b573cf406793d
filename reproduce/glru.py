"""Friedlander and Aggarwal (2018): gLRU, its approximation, and video stalls."""

import dataclasses
import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence

from reproduce.findings import Finding, Verdict, claim, number, shown
from reproduce.glru_runs import (
    ADAPTSIZE,
    FIELDS,
    GLRU,
    LRU,
    SEGLRU,
    Cell,
    catalogues,
    msr_cells,
    video_cells,
    watch_even_files,
)
from reproduce.study import COLOURS, Paper, Study

# By metric: the cells in which gLRU is worse and better, and its median gain.
TABLE_II = {
    "p_c": (0, 384, "31.9%"),
    "p_m": (0, 384, "84.9%"),
    "T_w": (0, 384, "30.8%"),
    "T_d": (0, 237, "32.0%"),
    "p_d": (0, 240, "19.7%"),
}
TABLE_III = {
    "p_c": (3, 45, "1.79%"),
    "p_m": (3, 43, "53.7%"),
    "T_w": (3, 45, "72.8%"),
    "T_d": (2, 46, "78.2%"),
    "p_d": (3, 45, "52.2%"),
}
TABLE_IV = {
    "p_c": (21, 27, "0.16%"),
    "p_m": (0, 48, "68.4%"),
    "T_w": (0, 48, "96.1%"),
    "T_d": (3, 45, "35.0%"),
    "p_d": (12, 36, "9.57%"),
}
# Mean ratios, in the order of FIELDS.
TABLE_V = {GLRU: (-0.41, 4.03, 9.52, 4.99, 2.42), LRU: (-0.47, 2.16, 8.02, 4.28, 1.37)}
TABLE_VI = {
    "positive": (0.42, -0.57, -0.10, -0.14, -0.16),
    "negative": (0.21, -1.51, -0.82, -0.69, -0.46),
}
# The printed table took its numerators from the uncorrelated runs. These use the right ones, from
# the authors' saved results.
TABLE_VI_CORRECTED = {
    "positive": (0.31, -0.80, -0.19, -0.27, -0.13),
    "negative": (0.20, -0.87, -0.34, -0.28, -0.27),
}
# The paper draws each cell's catalogue once, and so do we, so the medians carry that chance.
MEDIAN_TOLERANCE = 0.03


def ratios(pairs: Iterable[tuple[float, float]], rounded: bool) -> list[float]:
    """(value - baseline) / baseline.

    For Tables II, V and VI the authors round the difference to two decimals and take 0/0 for 0.
    Elsewhere they leave zero baselines out.
    """
    found = []
    for value, baseline in pairs:
        difference = round(value - baseline, 2) if rounded else value - baseline
        if baseline > 0 or (rounded and difference == 0):
            found.append(difference and difference / baseline)
    return found


def pairs_of(cells: Iterable[Cell], rival: str, metric: str) -> list[tuple[float, float]]:
    return [(cell.metrics[GLRU][metric], cell.metrics[rival][metric]) for cell in cells]


@dataclasses.dataclass(frozen=True)
class Comparison:
    """gLRU against a rival on one metric. A positive gain is in gLRU's favour."""

    worse: int
    better: int
    gains: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.gains) if self.gains else math.nan

    def __str__(self) -> str:
        median = f"{self.median + 0:.1%}" if self.gains else "no baseline above 0"
        return f"{self.worse}/{self.better}; {median}"


def compare(cells: Sequence[Cell], rival: str, metric: str, rounded: bool = False) -> Comparison:
    sign = 1 if metric == "p_c" else -1
    pairs = pairs_of(cells, rival, metric)
    leads = [sign * round(ours - theirs, 2 if rounded else 12) for ours, theirs in pairs]
    return Comparison(
        sum(lead < 0 for lead in leads),
        sum(lead > 0 for lead in leads),
        [sign * ratio for ratio in ratios(pairs, rounded)],
    )


def all_metrics(cells: Sequence[Cell], rival: str) -> str:
    return ", ".join(f"{metric} ({compare(cells, rival, metric)})" for metric in FIELDS)


def draw_gains(study: Study, name: str, title: str, gains: dict[str, list[Comparison]]) -> None:
    """One histogram for each metric, with a series for each label."""
    with study.figure(name, title, columns=3, rows=2) as panels:
        for index, (axes, metric) in enumerate(zip(panels, FIELDS)):
            series = [[100 * gain for gain in each[index].gains] for each in gains.values()]
            axes.hist(series, bins=20, label=list(gains))
            axes.set(xlabel=f"gain in {metric}, %", ylabel="cells")
        panels[-1].set_axis_off()


def cached_chunks_by_popularity(study: Study) -> Iterator[Finding]:
    ranks = sorted({round(1.35**step) for step in range(study.scale(27, 20))})
    lru, glru = watch_even_files(
        study.product, 0.8, 5, [1000], [LRU, GLRU], ranks, study.scale(10**7, 300_000)
    )
    curves: dict[str, list[list[float]]] = {}
    for label, result, first in (
        ("LRU", lru, 1),
        ("gLRU, any chunk", glru, 1),
        ("gLRU, whole file", glru, 5),
    ):
        curves[label] = [
            [sum(watched[field][first:]) for watched in result["watched"]]
            for field in ("cached_chunks", "predicted_cached_chunks")
        ]
    with study.figure("glru-popularity", "Figure 1: 5 chunks a file, 1,000 in the cache") as [axes]:
        for colour, (label, (measured, predicted)) in zip(COLOURS, curves.items()):
            axes.plot(ranks, measured, "o", color=colour, label=label)
            axes.plot(ranks, predicted, "--", color=colour)
        axes.set(xscale="log", xlabel="rank", ylabel="found (dashed: predicted)")
    leads = [ours - theirs for ours, theirs in zip(curves["gLRU, any chunk"][0], curves["LRU"][0])]
    yield claim(
        "Figure 1: gLRU finds a chunk at least as often as LRU",
        "at every rank",
        f"at {sum(lead >= 0 for lead in leads)} of {len(ranks)} ranks",
        min(leads) >= 0,
        note="The cache holds 1,000 chunks, as in the authors' code; the text says 10,000.",
    )


def the_approximation(study: Study) -> Iterator[Finding]:
    settings = list(itertools.product((0.8, 1.2), study.scale((15, 30), (15,))))
    ranks = study.scale((1, 100, 1000), (1, 100))
    results = [
        result
        for alpha, chunks in settings
        for result in watch_even_files(
            study.product, alpha, chunks, [1000, 5000], [GLRU], ranks, study.scale(10**7, 10**6)
        )
    ]
    errors = []
    with study.figure(
        "glru-approximation",
        "Figure 2: chunks found (dashed: predicted)",
        columns=2,
        rows=len(settings),
    ) as panels:
        for axes, result, ((alpha, _), capacity) in zip(
            panels, results, itertools.product(settings, (1000, 5000)), strict=True
        ):
            for colour, watched in zip(COLOURS, result["watched"]):
                measured, predicted = watched["cached_chunks"], watched["predicted_cached_chunks"]
                errors += [abs(a - b) for a, b in zip(measured, predicted, strict=True)]
                axes.plot(measured, ".", color=colour, label=f"rank {watched['key']}")
                axes.plot(predicted, "--", color=colour)
            axes.set(title=f"Zipf {alpha}, capacity {capacity}", xlabel="chunks", ylabel="share")
    row = (
        "Figure 2: largest error in the share of requests that find k chunks",
        "0.016",
        f"{max(errors):.4f}",
    )
    if study.quick:
        yield shown(*row, note="Mostly chance, on a tenth of the requests.")
    else:
        yield claim(
            *row,
            max(errors) <= 0.016,
            note="Judged as an upper bound. It is mostly chance: at Zipf 1.2, rank 1000 "
            "has about 540 requests.",
        )
    error = max(
        abs(
            result["predictions"][0]["figures"]["chunk_hit_ratio"]
            - result["stall"]["chunk_hit_ratio"]
        )
        for result in results
    )
    yield shown("Largest error in p_c on those settings", "", f"{error:.4f}")


def the_video_grid(study: Study) -> Iterator[Finding]:
    cells = [
        cell
        for videos in catalogues(study.quick)
        for cell in video_cells(study.product, videos, rivals=True)
    ]
    found = [compare(cells, LRU, metric, rounded=True) for metric in FIELDS]
    draw_gains(study, "glru-grid", "Figure 3: gLRU over LRU", {"authors' settings": found})
    for (metric, (worse, better, median)), ours in zip(TABLE_II.items(), found):
        item = f"Table II, {metric}: median gain over LRU"
        counts = f"Cells worse/better: printed {worse}/{better}, ours {ours.worse}/{ours.better}."
        if study.quick:
            yield shown(item, median, f"{ours.median:.1%}", note=f"{len(cells)} cells only.")
        else:
            yield number(item, median, ours.median, error=MEDIAN_TOLERANCE, note=counts)
    for rival, name, printed in (
        (LRU, "LRU, unrounded", ""),
        (SEGLRU, "segLRU", "segLRU wins"),
        (ADAPTSIZE, "AdaptSize on chunks", "gLRU wins mostly"),
    ):
        yield shown(
            f"The same grid against {name}: worse/better; median gain",
            printed,
            all_metrics(cells, rival),
        )


def the_video_grid_as_the_text_has_it(study: Study) -> Iterator[Finding]:
    cells = [
        cell
        for videos in catalogues(study.quick)
        for cell in video_cells(study.product, dataclasses.replace(videos, as_coded=False))
    ]
    yield shown(
        "The grid with Zipf by rank and the stated load: worse/better; median gain",
        "",
        all_metrics(cells, LRU),
        note="The authors' code samples each weight, and its requests almost never queue.",
    )


def mean_ratios(
    study: Study,
    item: str,
    printed: Sequence[float],
    pairs: Sequence[list[tuple[float, float]]],
    corrected: Sequence[float] = (),
) -> Finding:
    """One row of Table V or VI, from each metric's pairs of value and baseline."""

    def spell(values: Iterable[float]) -> str:
        return ", ".join(f"{value:.2f}" for value in values)

    ours = [statistics.fmean(ratios(each, rounded=True) or [math.nan]) for each in pairs]
    if study.quick:
        return shown(item, spell(printed), spell(ours), note="One catalogue only.")
    close = all(
        math.isclose(a, b, rel_tol=0.1, abs_tol=0.03)
        for a, b in zip(ours, corrected or printed, strict=True)
    )
    note = "Each within a tenth, or 0.03."
    if not corrected:
        return claim(item, spell(printed), spell(ours), close, note=note)
    return Finding(
        item,
        spell(printed),
        spell(ours),
        Verdict.ERRATUM if close else Verdict.DIFFERS,
        f"The authors' saved runs give {spell(corrected)}. {note}",
    )


def size_and_popularity_correlated(study: Study) -> Iterator[Finding]:
    # At the authors' arrival rate the load has no effect, so one value of it stands for all three.
    cells = {
        sign: [
            cell
            for videos in catalogues(study.quick, rhos=[0.5])
            for cell in video_cells(study.product, dataclasses.replace(videos, correlation=sign))
        ]
        for sign in TABLE_VI
    }
    draw_gains(
        study,
        "glru-correlation",
        "gLRU over LRU, by correlation of size and popularity",
        {
            sign: [compare(cells[sign], LRU, metric, rounded=True) for metric in FIELDS]
            for sign in cells
        },
    )
    symbols = ", ".join(FIELDS)
    for policy, printed in TABLE_V.items():
        yield mean_ratios(
            study,
            f"Table V, {policy}: positive against negative in {symbols}",
            printed,
            [
                [
                    (a.metrics[policy][metric], b.metrics[policy][metric])
                    for a, b in zip(cells["positive"], cells["negative"])
                ]
                for metric in FIELDS
            ],
        )
    for sign, printed in TABLE_VI.items():
        yield mean_ratios(
            study,
            f"Table VI, {sign}: gLRU against LRU in {symbols}",
            printed,
            [pairs_of(cells[sign], LRU, metric) for metric in FIELDS],
            TABLE_VI_CORRECTED[sign],
        )


def the_msr_traces(study: Study) -> Iterator[Finding]:
    if not study.msr_files:
        yield shown(
            "Tables III and IV: MSR traces", "", "not run", note="Name mds_0 and web_0 with --msr."
        )
        return
    cells: list[Cell] = []
    for file in study.msr_files:
        with study.product.uploaded([file], key="size") as name:
            cells += msr_cells(study.product, name)
    gains = {}
    for table, printed, rival in (("III", TABLE_III, SEGLRU), ("IV", TABLE_IV, ADAPTSIZE)):
        gains[rival] = [compare(cells, rival, metric) for metric in FIELDS]
        for (metric, (worse, better, median)), ours in zip(printed.items(), gains[rival]):
            yield shown(
                f"Table {table}, {metric} against {rival}: worse/better; median gain",
                f"{worse}/{better}; {median}",
                str(ours),
                note=f"{len(cells)} cells. Our rivals mend faults of the authors' code.",
            )
    draw_gains(study, "glru-msr", "gLRU over its rivals on the MSR traces", gains)


PAPER = Paper(
    "glru",
    "Friedlander and Aggarwal 2018: gLRU for video streaming",
    [
        cached_chunks_by_popularity,
        the_approximation,
        the_video_grid,
        the_video_grid_as_the_text_has_it,
        size_and_popularity_correlated,
        the_msr_traces,
    ],
)
