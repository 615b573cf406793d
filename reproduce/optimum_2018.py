"""Hasslinger et al. (2018): how far LRU and LFU are from Belady, and what a
look-ahead wins back.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from reproduce.findings import Finding, claim, number, shown
from reproduce.product import Json, gaps, hit_ratios, sampling_error
from reproduce.study import COLOURS, Paper, Study

SHARES = [0.001, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.8]
# Each window L of Figure 8, and its printed E(n<=L).
WINDOWS = {1000: "12.7", 10_000: "740.3", 30_000: "4328", 100_000: "23079"}


@dataclasses.dataclass(frozen=True)
class Catalogue:
    """One Zipf law, at each of SHARES."""

    objects: int
    lru: list[Json]
    lfu: list[Json]
    belady: list[Json]
    lfu_limit: list[Json]


def measure(study: Study, zipf: float, objects: int) -> Catalogue:
    capacities = [round(share * objects) for share in SHARES]
    requests = study.scale(min(max(100 * objects, 4 * 10**6), 2 * 10**7), 100 * objects)
    with study.product.generated(zipf=zipf, objects=objects, requests=requests) as trace:
        run = study.product.curves(
            trace, ["lru", "lfu", "belady"], capacity=capacities, warmup="25%"
        )
    limit = study.product.predict("static-optimum", zipf=zipf, objects=objects, capacity=capacities)
    return Catalogue(objects, run["lru"], run["lfu"], run["belady"], limit)


def draw(axes: Any, zipf: float, catalogues: list[Catalogue]) -> None:
    for catalogue, style in zip(reversed(catalogues), ["-", "--", "-.", ":"]):
        curves = {"Belady": catalogue.belady, "LFU": catalogue.lfu, "LRU": catalogue.lru}
        for (name, curve), colour in zip(curves.items(), COLOURS):
            label = f"{name}, N = {catalogue.objects:,}"
            shows = style == "-" or name == "Belady"
            axes.plot(SHARES, hit_ratios(curve), style, c=colour, label=label if shows else None)
    axes.plot(SHARES, hit_ratios(catalogues[-1].lfu_limit), "x", c=COLOURS[1], label="LFU's limit")
    axes.set(title=f"Zipf {zipf}", xlabel="M / N", ylabel="Hit ratio", xscale="log")


def judge_uniform(catalogues: list[Catalogue]) -> Iterator[Finding]:
    blind = [pair for c in catalogues for curve in (c.lru, c.lfu) for pair in zip(SHARES, curve)]
    yield claim(
        "Uniform requests: LRU and LFU",
        "M/N",
        f"within {max(abs(result['hit_ratio'] - share) for share, result in blind):.4f}",
        all(abs(result["hit_ratio"] - share) <= sampling_error(result) for share, result in blind),
    )
    points = [
        (share * c.objects >= 100 and share < 0.5, ratio / math.sqrt(share))
        for c in catalogues
        for share, ratio in zip(SHARES, hit_ratios(c.belady))
    ]
    for where, factors in {
        "every M": [factor for _, factor in points],
        "M ≥ 100 and M/N < 0.5 (our limits)": [factor for inside, factor in points if inside],
    }.items():
        low, high = min(factors), max(factors)
        item = f"Uniform: Belady / √(M/N), {where}"
        yield claim(item, "1.15 to 1.37", f"{low:.2f} to {high:.2f}", 1.15 < low and high < 1.37)


def belady_lfu_and_lru(study: Study) -> Iterator[Finding]:
    four, two = [10**3, 10**4, 10**5, 10**6], [10**4, 10**6]
    measured = {
        zipf: [measure(study, zipf, objects) for objects in study.scale(sizes, [1000])]
        for zipf, sizes in {0: four, 0.5: four, 0.75: two, 1: two}.items()
    }
    with study.figure("2018-zipf", "Belady, LFU and LRU (Figures 3 to 6)", 2, 2) as panels:
        for axes, (zipf, catalogues) in zip(panels, measured.items()):
            draw(axes, zipf, catalogues)
    yield from judge_uniform(measured[0])
    for zipf, printed in ((0, "37%"), (0.5, "30%")):
        gain = max(max(gaps(c.belady, c.lru)) for c in measured[zipf])
        yield number(f"Zipf {zipf}: Belady's largest gain over LRU", printed, gain)
    gain = max(max(gaps(c.belady, c.lfu_limit)) for c in measured[0.5])
    yield number("Zipf 0.5: Belady's largest gain over LFU's limit", "20%", gain)
    for zipf in (0.5, 0.75, 1):
        found = [
            gap
            for c in measured[zipf]
            for share, gap in zip(SHARES, gaps(c.belady, c.lfu_limit))
            if 0.01 <= share <= 0.5
        ]
        yield shown(
            f"Zipf {zipf}: that gain for M/N from 1% to 50%",
            f"roughly {0.25 - 0.2 * zipf:.2f}",
            f"{min(found):.3f} to {max(found):.3f}",
            note="The rule of thumb has no M" if zipf == 0.5 else "",
        )


def markov_check(study: Study) -> Iterator[Finding]:
    law = {"zipf": 0.75, "objects": 6}
    [chain] = study.product.predict("belady-markov", **law, capacity=2)
    with study.product.generated(**law, requests=study.scale(10**7, 10**5)) as trace:
        [result] = study.product.replay(trace, policy="belady", capacity=2)
    error = sampling_error(result)
    yield claim(
        "Belady's Markov model and its replay; N = 6, M = 2",
        "equal",
        f"{chain['hit_ratio']:.4f} and {result['hit_ratio']:.4f} ± {error:.4f}",
        abs(chain["hit_ratio"] - result["hit_ratio"]) <= error,
    )


def look_ahead(study: Study) -> Iterator[Finding]:
    law = {"zipf": 0.5, "objects": 10**5}
    covered = {}
    for window, printed in WINDOWS.items():
        [model] = study.product.predict(f"lookahead:window={window}", **law, capacity=1000)
        covered[window] = model["figures"]["capacity_covered"]
        note = "N = 10^5; the text gives no N" if window == 1000 else ""
        yield number(f"E(n≤L), L = {window:,}", printed, covered[window], note=note)

    windows = study.scale(list(WINDOWS), [10_000])
    near = {window: [round(covered[window] * f) for f in (0.8, 1, 1.25)] for window in windows}
    between = study.scale([3, 50, 200, 2000, 10_000, 50_000, 80_000], [100, 10_000])
    capacities = sorted({*between, *(size for sizes in near.values() for size in sizes)})
    policies = ["belady", *(f"lookahead:window={window}" for window in windows), "lru"]
    with study.product.generated(**law, requests=study.scale(5 * 10**6, 3 * 10**5)) as trace:
        run = study.product.curves(trace, policies, capacity=capacities, warmup="20%")

    title = "Look-ahead on Zipf 0.5, N = 100,000 (Figure 8); dotted: E(n≤L)"
    with study.figure("2018-look-ahead", title, 2) as [left, right]:
        for (policy, curve), colour in zip(run.items(), COLOURS):
            left.plot(capacities, hit_ratios(curve), c=colour, label=policy)
            kept = [a / b for a, b in zip(hit_ratios(curve), hit_ratios(run["belady"]))]
            right.plot(capacities, kept, c=colour)
        for axes, name in ((left, "Hit ratio"), (right, "Share of Belady's hits")):
            axes.set(xscale="log", xlabel="M", ylabel=name)
            for window, colour in zip(windows, COLOURS[1:]):
                axes.axvline(covered[window], ls=":", c=colour)

    for window, sizes in near.items():
        best, ours = (
            [run[policy][capacities.index(size)] for size in sizes]
            for policy in ("belady", f"lookahead:window={window}")
        )
        lost = gaps(best, ours)
        yield claim(
            f"L = {window:,}: loss to Belady at 0.8, 1 and 1.25 E(n≤L)",
            "starts at E(n≤L)",
            ", ".join(f"{loss:z.4f}" for loss in lost) + f" (± {sampling_error(best[1]):.4f})",
            lost[0] <= sampling_error(best[0]) and lost[2] > sampling_error(best[2]),
        )


def trace_stand_in(study: Study) -> Iterator[Finding]:
    """The paper's trace is private. This one has its length, keys and Zipf law, but no locality."""
    shrink = study.scale(1, 200)
    requests, objects, top = (count // shrink for count in (26 * 10**6, 2_090_000, 10_000))
    law = {"zipf": 0.75, "objects": objects}
    capacities = [round(objects * share) for share in (0.0001, 0.001, 0.01, 0.1)]
    daily, sliding = "lfu:period=24h", f"lfu:window={50_000 // shrink}"
    ahead = [f"lookahead:window={window // shrink}" for window in (1000, 10_000, 100_000)]
    rate = requests / (7 * 86400)
    with study.product.generated(**law, requests=requests, arrival_rate=rate) as trace:
        policies = ["belady", "lru", "lfu", daily, sliding, *ahead]
        run = study.product.curves(trace, policies, capacity=capacities)
    title = "A generated stand-in for the one-week trace (Figures 2 and 7)"
    with study.figure("2018-stand-in", title, 2) as panels:
        for axes, names in zip(panels, (["lfu", daily, sliding], ahead)):
            for policy in ["belady", "lru", *names]:
                axes.plot(capacities, hit_ratios(run[policy]), ".-", label=policy)
            axes.set(xscale="log", xlabel="M", ylabel="Hit ratio")

    def lead(upper: str, lower: str) -> str:
        found = gaps(run[upper], run[lower])
        return f"{min(found):.1%} to {max(found):.1%}"

    [head] = study.product.predict("static-optimum", **law, capacity=top)
    for item, printed, ours in [
        (f"requests for the top {top:,} keys", "about 50%", f"{head['hit_ratio']:.1%}"),
        ("LRU at M/N = 1%", "over 20%", f"{run['lru'][2]['hit_ratio']:.1%}"),
        ("LFU over LRU", "up to 15%", lead("lfu", "lru")),
        ("Belady over LFU", "about half that", lead("belady", "lfu")),
        ("daily counts over the week's", "1 to 2%", lead(daily, "lfu")),
        ("a sliding window over daily counts", "negligible", lead(sliding, daily)),
        (f"a look-ahead of {1000 // shrink} over LRU", "significant", lead(ahead[0], "lru")),
    ]:
        yield shown(f"Stand-in: {item}", printed, ours)


PAPER = Paper(
    "2018",
    "2018: optimum caching and look-ahead",
    [belady_lfu_and_lru, markov_check, look_ahead, trace_stand_in],
)
