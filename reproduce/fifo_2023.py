"""Hasslinger et al. (2023): FIFO, RANDOM and clock-per-request beside LRU."""

import fractions
from collections.abc import Iterator

from reproduce import worst_cases
from reproduce.findings import Finding, claim, number, shown
from reproduce.product import Json, gaps, hit_ratios, sampling_error
from reproduce.study import COLOURS, Paper, Study

ONE_FAMILY = ["fifo", "random", "clock-per-request"]

TABLE_2 = worst_cases.ErrorTable(
    "dan-towsley",
    errors="-16.49% -10.83% -8.04% -6.38% -5.28% -4.51% -3.93% -3.48% -3.13% -2.84%",
    popular="1 2 3 4 5 6 7 8 9 10",
    probabilities="0.8838 0.4705 0.3213 0.2440 0.1965 0.1645 0.1414 0.1240 0.1104 0.0995",
    exact_hit_ratios="78.11% 84.13% 87.49% 89.75% 91.35% 92.51% 93.41% 94.10% 94.69% 95.14%",
)
# The paper prints these errors without a sign; its pairs of hit ratios give it.
TABLE_3 = [
    worst_cases.ErrorTable(
        "che",
        errors="-8.25% -4.48% -2.97% -2.18% -1.71% -1.39% -1.17% 1.03% 0.97% 0.91%",
        popular="1 2 3 4 5 6 7 6 7 8",
        probabilities="0.845 0.455 0.310 0.235 0.192 0.160 0.139 0.155 0.134 0.119",
        exact_hit_ratios="0.7055 0.7971 0.8247 0.8523 0.8818 0.8922 0.9046 0.9055 0.9188 0.9314",
    ),
    worst_cases.ErrorTable(
        "fagin",
        errors="5.20% 3.53% 2.82% 2.31% 1.99% 1.72% 1.54% 1.39% 1.26%",
        popular="1 1 2 2 3 3 4 5 5",
        probabilities="0.675 0.540 0.360 0.315 0.247 0.227 0.187 0.158 0.150",
        exact_hit_ratios="0.6041 0.4876 0.6655 0.5867 0.6894 0.6342 0.7033 0.7500 0.7043",
    ),
]
# The printed hit ratio and byte hit ratio, and the byte hit ratio that the same chain implies.
THREE_OBJECTS = {
    "lru": ("1373/1800", "61.16%", "73.70%"),
    "fifo": ("703/920", "60.61%", "73.77%"),
    "clock-per-request": ("10139/13240", "61.22%", "73.86%"),
    "random": ("3109/4040", "61.68%", "74.06%"),
}


def error_tables(study: Study) -> Iterator[Finding]:
    yield from worst_cases.judge(study, "Table 2", TABLE_2)
    for table in TABLE_3:
        yield from worst_cases.judge(study, "Table 3", table)
    yield worst_cases.judge_bound(study, "dan-towsley", "3%", 0.03)
    yield worst_cases.judge_bound(study, "fagin", "1.3%", 0.013)
    sizes = list(range(1, 11))
    largest = {}
    with study.figure("2023-worst-cases", "The largest errors (Figure 3)") as [axes]:
        for model, name in worst_cases.NAMES.items():
            errors = [abs(case["deviation"]) for case in worst_cases.search(study, model, sizes)]
            largest[model] = max(errors)
            axes.plot(sizes, errors, "o-", label=name)
        axes.set(xlabel="M", ylabel="Absolute error")
    for model, printed, corrected in (("fagin", "5.4%", "5.2%"), ("che", "8.5%", "8.2%")):
        item = f"Table 1: {worst_cases.NAMES[model]}'s largest error"
        yield number(item, printed, largest[model], corrected=corrected, note="See Table 3")


def error_curves(study: Study) -> Iterator[Finding]:
    errors = []
    title = "Dan-Towsley below the product form, on Zipf 1 (Figure 2)"
    with study.figure("2023-errors", title) as [axes]:
        for objects in (10**power for power in range(1, study.scale(7, 4))):
            # The product form costs N M steps.
            limit = min(objects - 1, 10**8 // objects)
            steps = [*range(1, 10), *(round(10 ** (step / 3)) for step in range(3, 16))]
            sizes = [size for size in steps if size <= limit]
            exact, model = (
                study.product.predict(name, zipf=1, objects=objects, capacity=sizes)
                for name in ("product-form", "dan-towsley")
            )
            errors += gaps(exact, model)
            axes.loglog(sizes, gaps(exact, model), ".-", label=f"N = {objects:,}")
        axes.set(xlabel="M", ylabel="Exact less model")
    yield number("Figure 2: Dan-Towsley's largest error on Zipf 1", "1.7%", max(errors))
    ours = f"by {min(errors):.1e} at least"
    yield claim("Figure 2: its sign", "always too low", ours, min(errors) > 0)


def product_form(study: Study) -> Iterator[Finding]:
    law = {"zipf": 0.8, "objects": 100}
    levels = "levels:sizes=4/9/15"
    families = {
        "product-form": ONE_FAMILY,
        levels: [f"{levels}:evict={rule}" for rule in ("fifo", "random", "clock/fifo/random")],
    }
    with study.product.generated(**law, requests=study.scale(10**7, 2 * 10**5)) as trace:
        for model, policies in families.items():
            [exact] = hit_ratios(study.product.predict(model, **law, capacity=28))
            results = study.product.replay(trace, policy=policies, capacity=28, warmup="10%")
            ratios = ", ".join(f"{ratio:.4f}" for ratio in hit_ratios(results))
            yield claim(
                f"`{model}` and three eviction rules; Zipf 0.8, N = 100, M = 28",
                "all equal",
                f"{exact:.4f}; replayed {ratios} ± {max(map(sampling_error, results)):.4f}",
                all(abs(r["hit_ratio"] - exact) <= sampling_error(r) for r in results),
            )


def three_objects(study: Study) -> Iterator[Finding]:
    law = {"weights": [2, 7, 1], "sizes": [1, 2, 3]}
    with study.product.generated(**law, requests=study.scale(10**7, 10**5)) as trace:
        run = study.product.curves(trace, list(THREE_OBJECTS), capacity="4B")
    for policy, (printed, printed_bytes, corrected) in THREE_OBJECTS.items():
        [chain] = study.product.predict(f"markov:policy={policy}", **law, capacity="4B")
        [result] = run[policy]
        exact, error = float(fractions.Fraction(printed)), sampling_error(result)
        yield claim(
            f"Three objects, `{policy}`: hit ratio",
            printed,
            f"{chain['hit_ratio']:.9f}; replayed {result['hit_ratio']:.4f} ± {error:.4f}",
            abs(chain["hit_ratio"] - exact) < 1e-9 and abs(result["hit_ratio"] - exact) <= error,
        )
        yield number(
            f"Three objects, `{policy}`: byte hit ratio",
            printed_bytes,
            chain["byte_hit_ratio"],
            corrected=corrected,
            note=f"Replayed: {result['byte_hit_ratio']:.2%}",
        )


def judge_sizes(sizes: list[int], runs: dict[str, dict[str, list[Json]]]) -> Iterator[Finding]:
    uniform, small, large = runs.values()
    lead = gaps(uniform["lru"], uniform["fifo"])
    yield claim(
        "Figure 7, uniform: LRU and FIFO",
        "identical",
        f"within {max(abs(gap) for gap in lead):.4f}",
        all(abs(gap) <= sampling_error(result) for gap, result in zip(lead, uniform["lru"])),
    )
    item = "Figure 7, {} objects popular: LRU's largest lead over FIFO"
    yield number(item.format("small"), "6%", max(gaps(small["lru"], small["fifo"])))
    yield shown(item.format("large"), "slight", f"{max(gaps(large['lru'], large['fifo'])):.1%}")
    spread = max(
        abs(gap)
        for run in runs.values()
        for policy in ONE_FAMILY
        for gap in gaps(run[policy], run["fifo"])
    )
    yield shown("Figure 7: RANDOM and clock beside FIFO", "minor", f"within {spread:.1%}")
    rows = zip(sizes, *(hit_ratios(run["fifo"]) for run in (uniform, large, small)))
    broken = [size for size, low, middle, high in rows if size >= 50 and not low < middle < high]
    yield claim(
        "Figure 7: FIFO's order for M ≥ 50",
        "uniform < large < small",
        f"not at M = {', '.join(map(str, broken))}" if broken else "the same",
        not broken,
    )


def variable_sizes(study: Study) -> Iterator[Finding]:
    rising = list(range(1, 51))
    laws = {
        "Uniform": {"zipf": 0, "objects": 50, "sizes": rising},
        "Zipf 0.8, small objects popular": {"zipf": 0.8, "objects": 50, "sizes": rising},
        "Zipf 0.8, large objects popular": {"zipf": 0.8, "objects": 50, "sizes": rising[::-1]},
    }
    sizes = study.scale([*range(10, 101, 10), 150, 200, 300, 400, 600, 800, 1000], [20, 100, 400])
    capacities = [f"{size}B" for size in sizes]
    approximations = {"none": ":", "both": "--"}
    errors: dict[str, list[float]] = {correction: [] for correction in approximations}
    runs = {}
    with study.figure("2023-sizes", "50 objects of sizes 1 to 50 (Figure 7)", 3) as panels:
        for axes, (name, law) in zip(panels, laws.items()):
            with study.product.generated(
                **law, requests=study.scale(2 * 10**6, 10**5)
            ) as trace:
                run = runs[name] = study.product.curves(
                    trace, [*ONE_FAMILY, "lru"], capacity=capacities, warmup=10_000
                )
            for (policy, curve), colour in zip(run.items(), COLOURS):
                axes.loglog(sizes, hit_ratios(curve), ".-", c=colour, label=policy)
            for correction, style in approximations.items():
                model = f"dan-towsley:correction={correction}"
                curve = study.product.predict(model, **law, capacity=capacities)
                errors[correction] += gaps(curve, run["fifo"])
                axes.loglog(sizes, hit_ratios(curve), style, c="black", label=model)
            axes.set(title=name, xlabel="M", ylabel="Hit ratio")
    yield from judge_sizes(sizes, runs)
    plain, corrected = (max(abs(gap) for gap in found) for found in errors.values())
    yield claim(
        "Figure 7: Dan-Towsley's largest error, plain and corrected",
        "partly improved",
        f"{plain:.1%} and {corrected:.1%}",
        corrected < plain,
    )


PAPER = Paper(
    "2023",
    "2023: FIFO, RANDOM, clock and LRU",
    [error_tables, error_curves, product_form, three_objects, variable_sizes],
)
