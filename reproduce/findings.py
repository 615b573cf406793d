"""The rows of the table: what a paper prints, what we get, and whether the two agree.

A tolerance comes from the printed digits or from a sampling error, never from our value.
"""

import dataclasses
import decimal
import enum
import math
from collections.abc import Iterable, Mapping, Sequence


class Verdict(enum.Enum):
    AGREES = "agrees"
    DIFFERS = "differs"
    ERRATUM = "erratum"  # Differs, and ours equals a correction that was derived independently.
    SHOWN = "not judged"  # The paper prints nothing to compare with, or used other data.


@dataclasses.dataclass(frozen=True)
class Finding:
    item: str
    printed: str
    ours: str
    verdict: Verdict
    note: str = ""


def _parse(printed: str) -> tuple[float, float]:
    """The value, and one unit of its last digit: papers cut off as often as they round."""
    number = decimal.Decimal(printed.removesuffix("%"))
    if printed.endswith("%"):
        number = number.scaleb(-2)
    return float(number), 10.0 ** int(number.as_tuple().exponent)


def _matches(printed: str, ours: float, error: float) -> bool:
    value, unit = _parse(printed)
    return abs(ours - value) <= (unit + error) * (1 + 1e-9)


def _like(printed: str, ours: float, error: float) -> str:
    """Our value in the paper's unit, with one digit more."""
    scale, suffix = (100, "%") if printed.endswith("%") else (1, "")
    digits = max(0, 1 - round(math.log10(_parse(printed)[1] * scale)))
    spread = f" ± {error * scale:.{digits}f}" if error else ""
    return f"{ours * scale:.{digits}f}{spread}{suffix}"


def number(
    item: str, printed: str, ours: float, *, error: float = 0, corrected: str = "", note: str = ""
) -> Finding:
    """Agrees within one unit of the last printed digit plus `error`.

    `printed` is spelled as in the paper. Against "31.9%", `ours` and `error` are still ratios.
    `corrected` is the right value, where the printed one is known to be wrong.
    """
    verdict = Verdict.AGREES if _matches(printed, ours, error) else Verdict.DIFFERS
    if verdict is Verdict.DIFFERS and corrected and _matches(corrected, ours, error):
        verdict = Verdict.ERRATUM
    return Finding(item, printed, _like(corrected or printed, ours, error), verdict, note)


def column(
    item: str,
    printed: str,
    ours: Sequence[float],
    *,
    first: int = 1,
    corrected: Mapping[int, str] | None = None,
    note: str = "",
) -> Finding:
    """A column of a table as one row: `printed` lists its entries for M = first, first + 1, ..."""
    entries = {
        size: number(item, text, value, corrected=(corrected or {}).get(size, ""))
        for size, (text, value) in enumerate(zip(printed.split(), ours, strict=True), first)
    }
    verdict = Verdict.AGREES
    for worse in (Verdict.ERRATUM, Verdict.DIFFERS):
        sizes = [str(size) for size, entry in entries.items() if entry.verdict is worse]
        if sizes:
            verdict = worse
            note = f"{worse.value.capitalize()} at M = {', '.join(sizes)}. {note}".strip()
    return Finding(item, printed, " ".join(e.ours for e in entries.values()), verdict, note)


def claim(item: str, printed: str, ours: str, holds: bool, *, note: str = "") -> Finding:
    """A bound, a range or an order that the paper states."""
    return Finding(item, printed, ours, Verdict.AGREES if holds else Verdict.DIFFERS, note)


def shown(item: str, printed: str, ours: str, *, note: str = "") -> Finding:
    return Finding(item, printed, ours, Verdict.SHOWN, note)


def markdown(findings: Iterable[Finding]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"

    rows = [line([f.item, f.printed, f.ours, f.verdict.value, f.note]) for f in findings]
    return line(["Item", "Printed", "Ours", "Verdict", "Note"]) + "|---" * 5 + "|\n" + "".join(rows)
