"""The replays behind the gLRU paper's figures and tables (Friedlander and Aggarwal 2018)."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

from reproduce.product import Json, Product

Metrics = dict[str, float]  # By the paper's symbol.

FIELDS = {
    "p_c": "chunk_hit_ratio",
    "p_m": "full_miss_ratio",
    "T_w": "mean_wait_seconds",
    "T_d": "mean_stall_seconds",
    "p_d": "stalled_ratio",
}
GLRU, LRU, SEGLRU, ADAPTSIZE = "glru", "chunked-lru", "seglru", "adaptsize-chunked"

VIDEOS = 1000
BYTES_PER_SECOND = 3_130_000
MEAN_SECONDS = 554  # Of a Pareto length with shape 2, from 300 s to 3600 s.
SHARES = (0.1, 0.2)
DELAYS = (3, 4)
MEASURED = 50_000
# segLRU and AdaptSize admit many chunks at once, so they settle much sooner than gLRU.
RIVAL_WARMUP = 20_000
ARRIVAL_RATE = 0.001


@dataclasses.dataclass(frozen=True)
class Catalogue:
    """One draw of the videos, and the origin that serves them."""

    alpha: float
    chunk_seconds: int
    origin_mb: int
    rho: float
    seed: int
    # Sampled popularity and next to no load, as in the authors' code, or else as in their text.
    as_coded: bool = True
    correlation: str = "none"

    def load(self) -> float:
        """The authors' arrival rate lacks a factor of the sum of the weights."""
        if not self.as_coded:
            return self.rho
        ranks = range(1, VIDEOS + 1)
        mean_weight = math.fsum(k ** (1 - self.alpha) for k in ranks) / math.fsum(
            k**-self.alpha for k in ranks
        )
        return self.rho / (VIDEOS * mean_weight)


@dataclasses.dataclass(frozen=True)
class Cell:
    share: float  # Of all chunks, that the cache holds.
    metrics: dict[str, Metrics]  # By policy.


def catalogues(quick: bool, rhos: Sequence[float] = (0.1, 0.5, 0.9)) -> list[Catalogue]:
    grid = itertools.product((0.8, 1.2), (1, 2, 3, 4), (1, 2, 10, 30), (0.1, 0.5, 0.9))
    drawn = [Catalogue(*setting, seed=seed) for seed, setting in enumerate(grid)]
    if quick:
        return [c for c in drawn if c == Catalogue(0.8, 4, 2, 0.5, c.seed)]
    return [c for c in drawn if c.rho in rhos]


def by_capacity(
    results: Sequence[Json], policies: Sequence[str], second: float = 1
) -> list[dict[str, Metrics]]:
    def metrics(result: Json) -> Metrics:
        return {
            symbol: result["stall"][field] / (second if symbol.startswith("T") else 1)
            for symbol, field in FIELDS.items()
        }

    capacities = len(results) // len(policies)
    return [
        dict(zip(policies, map(metrics, results[index::capacities]), strict=True))
        for index in range(capacities)
    ]


@contextlib.contextmanager
def video_trace(product: Product, videos: Catalogue, requests: int) -> Iterator[Json]:
    with product.generated(
        zipf=videos.alpha,
        objects=VIDEOS,
        sizes=f"video:chunk-seconds={videos.chunk_seconds}",
        correlation=videos.correlation,
        arrival_rate=ARRIVAL_RATE,
        requests=requests,
        seed=videos.seed,
        sampled_popularity=videos.as_coded,
    ) as name:
        yield product.call("traces", name)


def play(
    product: Product,
    videos: Catalogue,
    trace: Json,
    policies: Sequence[str],
    capacities: Sequence[int],
    warmup: int,
) -> list[dict[str, Metrics]]:
    """By start-up delay, then by capacity.

    At the paper's arrival rates a trace would outlast the product's clock of 292 years. So all
    times are scaled alike, which changes no ratio, and the results are scaled back.
    """
    origin_rate = int(trace["bytes"]) / trace["span_seconds"] / videos.load()
    second = videos.origin_mb * 1e6 / origin_rate  # One of the paper's, on the trace's clock.
    cells = []
    for delay in DELAYS:
        results = product.replay(
            trace["name"],
            policy=policies,
            capacity=[f"{size}B" for size in capacities],
            warmup=warmup,
            seed=videos.seed,
            chunk_size=f"{BYTES_PER_SECOND * videos.chunk_seconds}B",
            chunk_seconds=videos.chunk_seconds * second,
            startup_delay=delay * second,
            origin_load=videos.load(),
        )
        cells += by_capacity(results, policies, second)
    return cells


def video_cells(product: Product, videos: Catalogue, rivals: bool = False) -> list[Cell]:
    """The four cells of one catalogue. The warm-up is ten times the larger capacity in chunks."""
    warmup = round(10 * max(SHARES) * VIDEOS * MEAN_SECONDS / videos.chunk_seconds)
    with video_trace(product, videos, warmup + MEASURED) as trace:
        capacities = [round(share * int(trace["distinct_bytes"])) for share in SHARES]
        found = play(product, videos, trace, (GLRU, LRU), capacities, warmup)
    if rivals:
        with video_trace(product, videos, RIVAL_WARMUP + MEASURED) as trace:
            others = play(product, videos, trace, (SEGLRU, ADAPTSIZE), capacities, RIVAL_WARMUP)
        found = [ours | theirs for ours, theirs in zip(found, others, strict=True)]
    return [Cell(*pair) for pair in zip(SHARES * len(DELAYS), found, strict=True)]


def msr_cells(product: Product, name: str) -> Iterator[Cell]:
    """The 24 cells of one volume, which was uploaded with --key size."""
    policies = (GLRU, SEGLRU, ADAPTSIZE)
    shares = (0.01, 0.02, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5)
    trace = product.call("traces", name)
    files = int(trace["objects"])
    for mean_chunks in (10, 50, 100):
        chunk = max(1, round(int(trace["distinct_bytes"]) / files / mean_chunks))
        seconds = 1800 / mean_chunks
        capacities = [math.ceil(round(share * mean_chunks * files, 6)) for share in shares]
        results = product.replay(
            name,
            policy=policies,
            capacity=[f"{chunks * chunk}B" for chunks in capacities],
            warmup="pass",
            chunk_size=f"{chunk}B",
            chunk_seconds=seconds,
            startup_delay=1,
            origin_rate=f"{chunk / (0.001 * seconds):.0f}B",
        )
        for pair in zip(shares, by_capacity(results, policies), strict=True):
            yield Cell(*pair)


def watch_even_files(
    product: Product,
    alpha: float,
    chunks: int,
    capacities: Sequence[int],
    policies: Sequence[str],
    ranks: Sequence[int],
    requests: int,
) -> list[Json]:
    """The results for 10,000 files of one length. Only the cache's content matters here."""
    with product.generated(
        zipf=alpha, objects=10_000, sizes=f"{chunks}MB", requests=requests
    ) as name:
        results: list[Json] = product.call(
            "replay",
            name,
            *(f"--watch={rank}" for rank in ranks),
            policy=policies,
            capacity=[f"{capacity}MB" for capacity in capacities],
            warmup=10 * max(capacities),
            chunk_size="1MB",
            arrival_rate=1,
            service="fixed",
        )["results"]
    return results
