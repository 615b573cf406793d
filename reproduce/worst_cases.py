"""The largest errors of the approximations, which the 2022 and 2023 papers both tabulate."""

import dataclasses
from collections.abc import Iterator, Mapping

from reproduce.findings import Finding, claim, column
from reproduce.product import Json
from reproduce.study import Study

NAMES = {"che": "Che", "fagin": "Fagin", "dan-towsley": "Dan-Towsley"}


@dataclasses.dataclass(frozen=True)
class ErrorTable:
    """Printed columns for M up to 10: n objects of probability a, among countless rare ones."""

    approximation: str
    errors: str
    popular: str
    probabilities: str
    exact_hit_ratios: str
    corrected_errors: Mapping[int, str] | None = None


def search(study: Study, approximation: str, capacities: list[int]) -> list[Json]:
    model = f"worst-case:approximation={approximation}"
    return [found["figures"] for found in study.product.predict(model, capacity=capacities)]


def one_case(study: Study, approximation: str, size: int, popular: object, each: object) -> Json:
    model = f"worst-case:approximation={approximation}:popular={popular}:probability={each}"
    return study.product.predict(model, capacity=size)[0]


def judge(study: Study, title: str, table: ErrorTable) -> Iterator[Finding]:
    first = 11 - len(table.errors.split())
    sizes = list(range(first, 11))
    name = f"{title}, {NAMES[table.approximation]}, M = {first} to 10"
    worst = search(study, table.approximation, sizes)
    yield column(
        f"{name}: largest error",
        table.errors,
        [case["deviation"] for case in worst],
        first=first,
        corrected=table.corrected_errors,
    )
    popular = " ".join(str(round(case["popular"])) for case in worst)
    yield claim(f"{name}: its n", table.popular, popular, popular == table.popular)
    cases = zip(sizes, table.popular.split(), table.probabilities.split(), strict=True)
    exact = [one_case(study, table.approximation, *case)["hit_ratio"] for case in cases]
    yield column(
        f"{name}: exact hit ratio at the printed n and p",
        table.exact_hit_ratios,
        exact,
        first=first,
    )


def judge_bound(
    study: Study, approximation: str, printed: str, bound: float, note: str = ""
) -> Finding:
    sizes = study.scale([10, 15, 20, 30, 50], [10, 15])
    largest = max(abs(case["deviation"]) for case in search(study, approximation, sizes))
    item = f"{NAMES[approximation]}'s error for M = 10 to {sizes[-1]}"
    return claim(item, f"below {printed}", f"{largest:.4f}", largest < bound, note=note)
