"""What the benchmarks share: running coldlink, timing in turns, and finding the networks.

COLDLINK_DATA names the directory of the published networks (see docs/performance.md); without it only
generated ones are timed. COLDLINK names another binary. Peak memory needs GNU time.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

COLDLINK = os.environ.get("COLDLINK", Path(__file__).parents[2] / "target" / "release" / "coldlink")
SCRATCH = tempfile.TemporaryDirectory()
SPARSE = ["facebook", "blogcatalog", "enron", "ndwww"]


@dataclass
class Run:
    timings: dict[str, Any]
    megabytes: float
    output: str

    @property
    def seconds(self) -> float:
        return float(self.timings["compute_s"])

    def column(self, place: int) -> list[float]:
        return [float(row.split("\t")[place]) for row in self.output.splitlines()[1:]]


def run_once(words: Sequence[object]) -> Run:
    measure = ["time", "-f", "%M"] if shutil.which("time") and sys.platform == "linux" else []
    command = [*measure, str(COLDLINK), *map(str, words), "--timings", "-q"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    lines = done.stderr.splitlines()
    megabytes = int(lines.pop()) * 1024 / 1e6 if measure else float("nan")
    return Run(json.loads(lines[-1]), megabytes, done.stdout)


def in_turn(*commands: Sequence[object], phase: str = "compute_s", seconds: float = 2) -> list[Run]:
    """Each command's fastest run. They take turns, so that a busy spell slows them all."""
    runs: list[list[Run]] = [[] for _ in commands]
    for turn in range(40):
        for words, own in zip(commands, runs, strict=True):
            if turn < 1 or sum(run.timings["read_s"] + run.seconds for run in own) < seconds:
                own.append(run_once(words))
    return [min(own, key=lambda run: run.timings[phase]) for own in runs]


def coldlink(*words: object, phase: str = "compute_s") -> Run:
    return in_turn(words, phase=phase)[0]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < 15 and sum(times) < 2.5:
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), result


@cache
def generated(model: str, nodes: int, links: int) -> Path:
    """A generated network as a bare list of integer pairs."""
    path = Path(SCRATCH.name) / f"{model}-{nodes}-{links}.txt"
    words = [str(COLDLINK), "generate", model, f"--nodes={nodes}", f"--links={links}"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process, path.open("wb") as file:
        assert process.stdout
        process.stdout.readline()
        shutil.copyfileobj(process.stdout, file)
    return path


def random_graph(nodes: int, density: float) -> Path:
    return generated("er", nodes, round(density * nodes * (nodes - 1) / 2))


def networks(*names: str) -> Iterator[tuple[str, Path]]:
    for name in names:
        if name == "dense":
            yield name, random_graph(16384, 0.05)
        elif name == "power-law":
            yield name, generated("ba", 10**6, 10**7)
        elif "COLDLINK_DATA" in os.environ:
            yield (
                name,
                Path(os.environ["COLDLINK_DATA"])
                / ("paper/polblogs.gml" if name == "polblogs" else f"bench/{name}.txt.gz"),
            )
        else:
            print(f"SKIPPED {name}: COLDLINK_DATA is not set")


def agree(ours: Any, theirs: Any, what: str, tolerance: float = 1e-5) -> None:
    if not np.allclose(ours, theirs, rtol=tolerance, atol=0):
        sys.exit(f"{what}: coldlink gives {ours}, and the peer {theirs}")


def run_sections(sections: Sequence[Callable[[], None]]) -> None:
    """Runs those that the command line names, or else all."""
    by_name = {section.__name__: section for section in sections}
    if not by_name.keys() >= set(sys.argv[1:]):
        sys.exit(f"the sections are: {' '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        print(f"\n== {name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
