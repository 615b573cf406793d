"""Hasslinger et al. (2022): how LRU starts up, and where its approximations err."""

import math
import statistics
from collections.abc import Iterator, Sequence

from reproduce import worst_cases
from reproduce.findings import Finding, claim, number
from reproduce.product import gaps, hit_ratios, sampling_error
from reproduce.study import COLOURS, Paper, Study

LAW = {"zipf": 1, "objects": 10**6}
CAPACITY = 1000
POLICIES = ["lru", "fifo", "random", "lfu"]

TABLE_1 = [
    worst_cases.ErrorTable(
        "che",
        errors="-0.0825 -0.0448 -0.0297 -0.0218 -0.0171 -0.0139 -0.0117 0.0103 0.0970 0.0905",
        popular="1 2 3 4 5 6 7 6 7 8",
        probabilities="0.845 0.455 0.310 0.235 0.192 0.160 0.139 0.155 0.134 0.119",
        exact_hit_ratios="0.706 0.797 0.825 0.839 0.882 0.883 0.905 0.910 0.921 0.934",
        corrected_errors={9: "0.0097", 10: "0.0091"},  # As the 2023 paper prints them.
    ),
    worst_cases.ErrorTable(
        "fagin",
        errors="0.0521 0.0353 0.0282 0.0231 0.0199 0.0172 0.0154 0.0139 0.0126",
        popular="1 1 2 2 3 3 4 5 5",
        probabilities="0.630 0.540 0.360 0.315 0.247 0.227 0.187 0.158 0.150",
        exact_hit_ratios="0.597 0.488 0.665 0.580 0.695 0.638 0.710 0.750 0.711",
    ),
]


def cold_starts(study: Study, requests: int) -> dict[str, list[list[float]]]:
    """For each policy and each of many traces, the hit ratio window by window."""
    runs: dict[str, list[list[float]]] = {policy: [] for policy in POLICIES}
    for seed in range(study.scale(40, 4)):
        with study.product.generated(**LAW, requests=requests, seed=seed) as trace:
            for policy, [result] in study.product.curves(
                trace, POLICIES, capacity=CAPACITY, seed=seed
            ).items():
                runs[policy].append(result["hit_ratio_series"])
    return runs


def mean_and_error(samples: Sequence[float]) -> tuple[float, float]:
    return statistics.fmean(samples), 3 * statistics.stdev(samples) / math.sqrt(len(samples))


def fill_time(series: Sequence[float], width: int) -> float:
    """Until the cache is full, every miss adds an object. Interpolates within the last window."""
    held = 0.0
    for window, ratio in enumerate(series):
        misses = (1 - ratio) * width
        if held + misses >= CAPACITY:
            return (window + (CAPACITY - held) / misses) * width
        held += misses
    raise ValueError("the trace is too short to fill the cache")


def start_up(study: Study) -> Iterator[Finding]:
    # Requests in a window: a replay makes up to 100 windows, of at least 100 requests.
    fine, coarse = 100, 600
    early, late = cold_starts(study, 3000), cold_starts(study, 60_000)
    middles = [fine * window + fine // 2 for window in range(3000 // fine)]
    filling, formula, lru, fifo, best = (
        study.product.predict(model, **LAW, capacity=CAPACITY)[0]
        for model in (
            "fill-time",
            "start-up:requests=" + "/".join(map(str, middles)),
            "fagin",
            "dan-towsley",
            "static-optimum",
        )
    )
    predicted = formula["series"]["hit_ratio"]["values"]
    full = filling["figures"]["mean_requests"]

    title = f"From an empty cache: Zipf 1, N = 10^6, M = 1000, {len(early['lru'])} runs (Figure 1)"
    with study.figure("2022-start-up", title, 2) as panels:
        for axes, runs, width in zip(panels, (early, late), (fine, coarse)):
            for policy in POLICIES:
                means = [statistics.fmean(window) for window in zip(*runs[policy])]
                axes.plot([width * (w + 0.5) for w in range(len(means))], means, label=policy)
            axes.axvline(full, ls=":", c="grey", label="mean fill time")
            axes.set(xlabel="Request", ylabel="Hit ratio")
        panels[0].plot(middles, predicted, "k--", label="start-up formula")
        panels[1].axhline(best["hit_ratio"], ls="--", c="black", label="best fixed content")

    yield number("Mean fill time, by the model", "1501", full)
    mean, error = mean_and_error([fill_time(series, fine) for series in early["lru"]])
    yield number("Mean fill time, replayed", "1501", mean, error=error)

    def level(item: str, runs: list[list[float]], part: slice, said: str, value: float) -> Finding:
        mean, error = mean_and_error([statistics.fmean(series[part]) for series in runs])
        ours = f"{mean:.4f} ± {error:.4f}; model {value:.4f}"
        return claim(item, said, ours, abs(mean - value) <= error)

    before, after, end = slice(15), slice(15, None), slice(80, None)
    expected = statistics.fmean(predicted[before])
    yield level("LRU, requests 1 to 1500", early["lru"], before, "follows h*(r)", expected)
    yield level("LRU, requests 1501 to 3000", early["lru"], after, "steady", lru["hit_ratio"])
    for policy in ("fifo", "random"):
        item = f"{policy.upper()}, requests 48,001 to 60,000"
        yield level(item, late[policy], end, "sinks to its steady state", fifo["hit_ratio"])
    # Requests 45,001 to 55,200.
    mean, error = mean_and_error([statistics.fmean(series[75:92]) for series in late["lfu"]])
    yield number(
        "LFU below its limit at request 50,000", "1%", best["hit_ratio"] - mean, error=error
    )


def error_table(study: Study) -> Iterator[Finding]:
    for table in TABLE_1:
        yield from worst_cases.judge(study, "Table 1", table)
    yield worst_cases.judge_bound(study, "che", "0.01", 0.01)
    yield worst_cases.judge_bound(study, "fagin", "0.13", 0.13, "A misprint of 0.013")

    steps = study.scale(20, 3)
    masses = [1 - (1 - step / steps) ** 1.5 for step in range(1, steps)]
    cases = [("che", 1, 1), ("che", 2, 2), ("che", 3, 3), ("fagin", 2, 1), ("fagin", 3, 1)]
    with study.figure("2022-worst-cases", "The worst cases for small caches (Figure 3)") as [axes]:
        for model, size, n in cases:
            found = [worst_cases.one_case(study, model, size, n, mass / n) for mass in masses]
            errors = [case["figures"]["deviation"] for case in found]
            axes.plot(masses, errors, label=f"{model}, M = {size}, n = {n}")
        axes.set(xlabel="Share of requests for the n popular objects", ylabel="Model less exact")


def error_curves(study: Study) -> Iterator[Finding]:
    errors: dict[str, list[float]] = {"che": [], "fagin": []}
    noise = 0.0
    title = "Che and Fagin less replayed LRU, on Zipf 1 (Figure 2); shaded: sampling error"
    with study.figure("2022-errors", title) as [axes]:
        for objects, colour in zip(study.scale([10**4, 10**5, 10**6], [10**4]), COLOURS):
            law = {"zipf": 1, "objects": objects}
            sizes = [
                m for m in (1, 2, 5, 10, 20, 50, 100, 300, 10**3, 10**4, 10**5) if m < objects
            ]
            with study.product.generated(
                **law, requests=study.scale(2 * 10**7, 10**6)
            ) as trace:
                lru = study.product.curves(trace, ["lru"], capacity=sizes, warmup="5%")["lru"]
            band = [sampling_error(result) for result in lru]
            noise = max(noise, *band)
            axes.fill_between(sizes, [-e for e in band], band, color="grey", alpha=0.1, lw=0)
            for model, style in (("che", ".-"), ("fagin", ".--")):
                found = gaps(study.product.predict(model, **law, capacity=sizes), lru)
                errors[model] += found
                axes.plot(sizes, found, style, c=colour, label=f"{model}, N = {objects:,}")
        axes.set(xscale="log", xlabel="M", ylabel="Model less replay")
    for model, found in errors.items():
        largest = max(abs(gap) for gap in found)
        item = f"Figure 2: {worst_cases.NAMES[model]}'s largest error on Zipf 1"
        yield claim(item, "below 0.2%", f"{largest:.3%} ± {noise:.3%}", largest < 0.002 + noise)


def zigzag(study: Study) -> Iterator[Finding]:
    law = {"weights": [1] * 50 + [10] * 5, "sizes": [1] * 50 + [10, 20, 30, 40, 50]}
    sizes = range(1, 201)
    corrections = {
        "none": ("11.45%", "4.53%"),
        "oversize": ("8.56%", "4.17%"),
        "both": ("3.7%", "1.74%"),
    }
    models = ["static-optimum", "lru-exact", *(f"che:correction={c}" for c in corrections)]
    curves = {
        model: study.product.predict(model, **law, capacity=[f"{size}B" for size in sizes])
        for model in models
    }
    exact = hit_ratios(curves["lru-exact"])
    points = sorted({9, 10, 49, 50, *study.scale(sizes[4::5], sizes[:0])})
    with study.product.generated(**law, requests=study.scale(2 * 10**6, 10**5)) as trace:
        capacities = [f"{size}B" for size in points]
        replayed = study.product.curves(trace, ["lru"], capacity=capacities, warmup=10_000)["lru"]

    with study.figure("2022-zigzag", "55 objects of unequal size (Figure 4)", 2) as panels:
        for axes in panels:
            for model, curve in curves.items():
                axes.plot(sizes, hit_ratios(curve), label=model if axes is panels[0] else None)
            axes.plot(points, hit_ratios(replayed), "k.", label="LRU, replayed")
            axes.set(xlabel="M", ylabel="Hit ratio")
        panels[1].set(xlim=(0, 60), ylim=(0, 0.3))

    for size, printed in ((9, "9%"), (10, "5.7%"), (49, "16.8%"), (50, "13.7%")):
        result = replayed[points.index(size)]
        note = f"Replayed: {result['hit_ratio']:.2%} ± {sampling_error(result):.2%}"
        yield number(f"Zigzag: exact LRU at M = {size}", printed, exact[size - 1], note=note)
    for correction, (largest, spread) in corrections.items():
        found = gaps(curves[f"che:correction={correction}"], curves["lru-exact"])
        item = f"Zigzag: Che with `correction={correction}`"
        yield number(f"{item}, largest error", largest, max(abs(gap) for gap in found))
        yield number(f"{item}, rms error", spread, math.hypot(*found) / math.sqrt(len(found)))


PAPER = Paper(
    "2022", "2022: LRU's start-up and approximations", [start_up, error_table, error_curves, zigzag]
)
