"""Poojary et al. (2021): LRU's fill time as a coupon collector's, and the hit ratios it gives."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from reproduce.findings import Finding, claim, shown
from reproduce.product import Json, sampling_error
from reproduce.study import COLOURS, Paper, Study

OBJECTS = 1000
RANKS = [1, 100, 1000]


def falling(item: str, values: Sequence[float]) -> Finding:
    ours = ", ".join(f"{value:.3g}" for value in values)
    return claim(item, "falls", ours, all(a > b for a, b in itertools.pairwise(values)))


def fill(study: Study, size: int, **law: object) -> dict[str, float]:
    figures: dict[str, float] = study.product.predict("fill-time", **law, capacity=size)[0][
        "figures"
    ]
    return figures


def spread(study: Study, zipf: float, objects: int, size: int) -> float:
    figures = fill(study, size, zipf=zipf, objects=objects)
    return figures["deviation_requests"] / figures["mean_requests"]


def concentration(study: Study) -> Iterator[Finding]:
    counts = [10**power for power in range(3, study.scale(7, 5))]
    span = f"N = 10^3 to 10^{len(counts) + 2}"
    with study.figure("2021-concentration", "The fill time T concentrates", 2) as [left, right]:
        for zipf in (0, 0.5, 1, 1.5):
            # Each grows as Theorem 5 asks for this exponent.
            rule = "ln² N" if zipf == 1 else "√N"
            sizes = [round(math.log(n) ** 2 if zipf == 1 else math.sqrt(n)) for n in counts]
            spreads = [spread(study, zipf, *pair) for pair in zip(counts, sizes)]
            left.loglog(counts, spreads, "o-", label=f"Zipf {zipf}, M = {rule}")
            yield falling(f"Theorem 5: σ(T)/E(T), Zipf {zipf}, M = {rule}, {span}", spreads)
        left.set(xlabel="N", ylabel="σ(T) / E(T)")
        yield upper_tail(study, right)
    spreads = [spread(study, zipf, 10**4, 100) for zipf in (1.5, 1, 0.5, 0)]
    yield falling("σ(T)/E(T) for Zipf 1.5, 1, 0.5, 0; N = 10^4, M = 100", spreads)
    sizes = study.scale([10, 20, 40, 80], [10, 20])
    excess = [fill(study, m, zipf=0.5, objects=m**4)["mean_requests"] - m for m in sizes]
    yield falling(f"Theorem 1: E(T) − M, Zipf 0.5, N = M^4, M = 10 to {sizes[-1]}", excess)


def upper_tail(study: Study, axes: Any) -> Finding:
    law = {"zipf": 0, "objects": OBJECTS, "capacity": 50}
    [exact] = study.product.predict("fill-time", **law)
    deltas = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
    survival, mean = exact["series"]["survival"]["values"], exact["figures"]["mean_requests"]
    # The series starts at one request.
    tails = [math.log(survival[math.floor((1 + delta) * mean) - 1]) for delta in deltas]
    models = [study.product.predict(f"coupon:delta={delta}", **law)[0] for delta in deltas]
    bounds = [model["figures"]["asymptotic_log_upper_tail"] for model in models]
    axes.plot(deltas, tails, "o-", label="exact")
    axes.plot(deltas, bounds, "--", label="Corollary 2.1")
    axes.set(title="Uniform, N = 1000, M = 50", xlabel="δ", ylabel="ln Pr(T > (1 + δ) E(T))")
    return claim(
        "Corollary 2.1: ln Pr(T > 1.5 E(T)); uniform, N = 1000, M = 50",
        f"at most {bounds[-1]:.1f}",
        f"{tails[-1]:.1f}",
        tails[-1] <= bounds[-1],
        note="The bound does not hold at this N",
    )


def time_error(study: Study, zipf: float, objects: int, size: int, rank: int) -> float:
    """The paper's μ: how far one object's characteristic time is from the cache's.

    The object's time is the fill time without it, stretched by the requests for it (Wald).
    """
    weights = [k**-zipf for k in range(1, objects + 1)]
    others = weights[: rank - 1] + weights[rank:]
    without = fill(study, size, weights=[f"{weight:.10g}" for weight in others])["mean_requests"]
    own = without * math.fsum(weights) / math.fsum(others)
    common = fill(study, size + 1, zipf=zipf, objects=objects)["mean_requests"] - 1
    return abs(own - common) / own


def one_time_for_all(study: Study) -> Iterator[Finding]:
    ranks = study.scale([1, 3, 10, 30, 100, 300, 1000], [1, 1000])
    counts = study.scale([30, 100, 300, 1000, 3000], [30, 100])
    worst = {}
    title = "One characteristic time for every object (Figures 4 and 5)"
    with study.figure("2021-time", title, 2) as [left, right]:
        for zipf, colour in zip(study.scale([1.5, 1, 0.5], [1, 0.5]), COLOURS):
            for size, style in ((100, ".-"), (300, ".--")):
                errors = [time_error(study, zipf, OBJECTS, size, rank) for rank in ranks]
                worst[zipf, size] = max(errors)
                left.loglog(ranks, errors, style, c=colour, label=f"Zipf {zipf}, M = {size}")
            errors = [time_error(study, zipf, n, n // 10, 1) for n in counts]
            right.loglog(counts, errors, ".-", c=colour, label=f"Zipf {zipf}")
            item = f"Figure 5: μ of object 1, Zipf {zipf}, M = N/10, N = 30 to {counts[-1]}"
            yield falling(item, errors)
        left.set(title="N = 1000", xlabel="Object", ylabel="Relative error μ")
        right.set(title="Object 1, M = N / 10", xlabel="N", ylabel="Relative error μ")
    by_law = {zipf: error for (zipf, size), error in worst.items() if size == 100}
    item = f"Figure 4: largest μ for Zipf {', '.join(map(str, by_law))}; M = 100"
    yield falling(item, list(by_law.values()))
    yield falling("Figure 4: largest μ for M = 100, 300; Zipf 1", [worst[1, 100], worst[1, 300]])


def by_object(study: Study, zipf: float, sizes: list[int], ranks: list[int]) -> dict[str, Any]:
    """For each size and then each rank: the replay's counts, and the models' hit ratios."""
    law = {"zipf": zipf, "objects": OBJECTS}
    with study.product.generated(**law, requests=study.scale(10**7, 3 * 10**5)) as trace:
        watch = [f"--watch={rank}" for rank in ranks]
        answer = study.product.call(
            "replay", trace, *watch, policy="lru", capacity=sizes, warmup=20_000, bound="none"
        )
    found = {"replay": [seen for result in answer["results"] for seen in result["watched"]]}
    for model in ("coupon", "che"):
        spec = f"{model}:objects={'/'.join(map(str, ranks))}"
        predictions = study.product.predict(spec, **law, capacity=sizes)
        found[model] = [x for p in predictions for x in p["series"]["object_hit_ratio"]["values"]]
    return found


def draw_objects(
    axes: Any, at: Sequence[float], found: Json, part: slice, colour: str, name: str
) -> None:
    replayed = [seen["hit_ratio"] for seen in found["replay"][part]]
    axes.plot(at, replayed, "o", c=colour, mfc="none", label=name)
    axes.plot(at, found["coupon"][part], "-", c=colour)
    axes.plot(at, found["che"][part], "x", c=colour, ms=4)
    axes.set(ylabel="Hit ratio")


def judge_objects(name: str, found: Json) -> Iterator[Finding]:
    for model in ("coupon", "che"):
        misses = [
            (abs(ratio - seen["hit_ratio"]), sampling_error(seen))
            for ratio, seen in zip(found[model], found["replay"], strict=True)
        ]
        largest, noise = max(misses)
        yield shown(
            f"{name}: largest error of `{model}`",
            "matches reasonably well" if model == "coupon" else "",
            f"{largest:.4f} ± {noise:.4f}",
        )


def object_hit_ratios(study: Study) -> Iterator[Finding]:
    laws = study.scale([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5], [0.5, 1])
    each = [by_object(study, zipf, [50], RANKS) for zipf in laws]
    by_law = {source: [x for found in each for x in found[source]] for source in each[0]}
    sizes = study.scale([10, 50, 100, 200, 400, 600, 800], [50, 400])
    by_size = by_object(study, 0.5, sizes, RANKS)
    ranks = sorted({round(10 ** (step / 6)) for step in range(19)})
    by_rank = by_object(study, 1, [50], ranks)

    title = (
        "LRU object by object, N = 1000 (Figure 6). Circles: replay; lines: coupon; crosses: Che"
    )
    with study.figure("2021-objects", title, 3) as [left, middle, right]:
        for index, (rank, colour) in enumerate(zip(RANKS, COLOURS)):
            part = slice(index, None, len(RANKS))
            draw_objects(left, laws, by_law, part, colour, f"object {rank}")
            draw_objects(middle, sizes, by_size, part, colour, f"object {rank}")
        draw_objects(right, ranks, by_rank, slice(None), COLOURS[0], "replay")
        left.set(title="M = 50", xlabel="Zipf exponent")
        middle.set(title="Zipf 0.5", xlabel="M")
        right.set(title="Zipf 1, M = 50", xlabel="Object", xscale="log")
    yield from judge_objects("Figure 6a, by Zipf exponent", by_law)
    yield from judge_objects("Figure 6b, by M", by_size)
    yield from judge_objects(f"{len(ranks)} objects of Zipf 1, M = 50", by_rank)


PAPER = Paper(
    "2021",
    "2021: the coupon-collector approximation",
    [concentration, one_time_for_all, object_hit_ratios],
)
