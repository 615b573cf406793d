"""The product as its users see it: the command line, with --json, against one local server."""

import contextlib
import json
import math
import os
import pathlib
import shlex
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

Json = dict[str, Any]


class ProductError(Exception):
    """A command failed. The text holds the command and what it said."""


def _flags(options: dict[str, object]) -> list[str]:
    flags = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            flags.append(flag)
        elif isinstance(value, (list, tuple, range)):
            flags.append(f"{flag}={','.join(map(str, value))}")
        elif value is not None and value is not False:
            flags.append(f"{flag}={value}")
    return flags


def _environment() -> dict[str, str]:
    """The user's own server, store and token must not reach our commands."""
    return {name: text for name, text in os.environ.items() if not name.startswith("CACHEREPLAY_")}


class Product:
    """Keyword arguments become flags: chunk_size="4MB", capacity=[1, 2], explain=True.

    Answers are protobuf's JSON form, in which 64-bit integers are strings.
    """

    def __init__(self, program: pathlib.Path, address: str) -> None:
        self._program = program
        self._address = address
        self._traces = 0
        self.commands: list[str] = []

    def call(self, command: str, *arguments: object, **options: object) -> Json:
        words = [command, *map(str, arguments), *_flags(options)]
        self.commands.append(shlex.join(["cachereplay", *words]))
        done = subprocess.run(
            [str(self._program), *words, "--json", "--server", self._address],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            env=_environment(),
        )
        if done.returncode != 0:
            raise ProductError(f"{self.commands[-1][:300]}\n{done.stderr.strip()}")
        answer: Json = json.loads(done.stdout)
        return answer

    def generated(self, **options: object) -> contextlib.AbstractContextManager[str]:
        """The name of a synthetic trace, which is stored until the `with` block ends."""
        return self._stored("generate", [], options)

    def uploaded(
        self, files: Iterable[pathlib.Path], **options: object
    ) -> contextlib.AbstractContextManager[str]:
        """The same for files."""
        return self._stored("upload", [file.resolve() for file in files], options)

    def replay(self, trace: str, **options: object) -> list[Json]:
        """The results, policy by policy and capacity by capacity."""
        results: list[Json] = self.call("replay", trace, **options)["results"]
        for result in results:
            if result["error"]:
                raise ProductError(f"{self.commands[-1][:300]}\n{result['error']}")
        return results

    def curves(
        self, trace: str, policies: Sequence[str], **options: object
    ) -> dict[str, list[Json]]:
        """Each policy's results, capacity by capacity."""
        results = self.replay(trace, policy=policies, bound="none", **options)
        each = len(results) // len(policies)
        return {name: results[i * each : (i + 1) * each] for i, name in enumerate(policies)}

    def predict(self, model: str, **options: object) -> list[Json]:
        """One prediction for each capacity."""
        predictions: list[Json] = self.call("predict", model, **options)["predictions"]
        return predictions

    @contextlib.contextmanager
    def _stored(
        self, command: str, files: list[pathlib.Path], options: dict[str, object]
    ) -> Iterator[str]:
        self._traces += 1
        name = f"trace-{self._traces}"
        self.call(command, *files, name=name, **options)
        yield name
        self.call("delete", name)


@contextlib.contextmanager
def serve(program: pathlib.Path) -> Iterator[Product]:
    """Starts a server on a free loopback port, with a store that is removed at the end."""
    with tempfile.TemporaryDirectory(prefix="cachereplay-reproduce-") as folder:
        log = pathlib.Path(folder, "server.log")
        command = [str(program), "serve", "--json", "--listen", "127.0.0.1:0"]
        with log.open("w") as errors, subprocess.Popen(
            [*command, "--store", f"{folder}/store"],
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=_environment(),
        ) as server:
            try:
                assert server.stdout is not None
                started = server.stdout.readline()
                if not started:
                    raise ProductError(f"the server did not start: {log.read_text().strip()}")
                yield Product(program, json.loads(started)["address"])
            finally:
                server.terminate()


def hit_ratios(answers: Iterable[Json]) -> list[float]:
    return [answer["hit_ratio"] for answer in answers]


def gaps(upper: Iterable[Json], lower: Iterable[Json]) -> list[float]:
    """The differences of the hit ratios, pair by pair."""
    return [a["hit_ratio"] - b["hit_ratio"] for a, b in zip(upper, lower, strict=True)]


def sampling_error(result: Json) -> float:
    """Three standard errors of a replay's hit ratio: a row often rests on dozens of replays.

    From the replay's own 95% interval, or as if hits were independent where it gives none.
    """
    half_width: float | None = result.get("confidence", {}).get("half_width")
    if half_width is not None:
        return 3 * half_width / 1.96
    return 3 * math.sqrt(result["hit_ratio"] * (1 - result["hit_ratio"]) / int(result["requests"]))
