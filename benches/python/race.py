"""Races this build against another, such as that of the last release, and checks that their bytes agree.

    cargo build --release
    COLDLINK_BEFORE=path/to/the/other/coldlink python benches/python/race.py [SECTION ...]

Each ratio is the other build's time over this one's. The two take turns, and the fastest run of each counts.
"""

import hashlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

from runs import COLDLINK, SCRATCH, SPARSE, networks, run_sections

#: A job is repeated until both builds together have taken so many seconds.
PATIENCE = 2.5


def once(binary: object, words: list[str], whole_process: bool) -> tuple[float, str]:
    """The seconds of a run, and a digest of its result."""
    output = Path(SCRATCH.name) / "result"
    started = time.perf_counter()
    done = subprocess.run(
        [str(binary), *words, "-o", output, "--timings", "-q"], capture_output=True, check=True
    )
    seconds = time.perf_counter() - started
    with output.open("rb") as file:
        digest = hashlib.file_digest(file, "sha1").hexdigest()
    output.unlink()
    return seconds if whole_process else json.loads(done.stderr.splitlines()[-1])["compute_s"], digest


def race(job: str, names: list[str], indices: list[str], whole_process: bool = False) -> None:
    for name, path in networks(*names):
        for index in indices:
            words, started = [*job.split(), str(path), "--index", index], time.perf_counter()
            turns: list[list[tuple[float, str]]] = []
            while not turns or time.perf_counter() - started < PATIENCE:
                turns.append(
                    [
                        once(binary, words, whole_process)
                        for binary in (os.environ["COLDLINK_BEFORE"], COLDLINK)
                    ]
                )
            (before, expected), (now, found) = (min(runs) for runs in zip(*turns, strict=True))
            if found != expected:
                sys.exit(f"{job} on {name} under {index}: the results differ")
            print(
                f"{job:22} {name:12} {index:7} {before:8.4f} s / {now:8.4f} s = {before / now:5.2f}",
                flush=True,
            )


def pruned() -> None:
    """The jobs that pruning wins, in compute_s."""
    race("rank --top=1000", [*SPARSE, "ddi"], ["lhn", "ra"])
    race("rank --per-node=10", [*SPARSE, "ddi"], ["lhn", "ra"])
    race("evaluate --runs=5", ["facebook"], ["cn,salton,jaccard,pa,aa,ra"])


def three_steps() -> None:
    """Rankings and evaluations under l3 and cold, in compute_s."""
    race("rank --top=1000", ["blogcatalog", "ddi"], ["l3", "cold"])
    race("evaluate --runs=1", ["enron", "ddi"], ["cold"])


def long_top() -> None:
    """The top million, in compute_s."""
    race("rank --top=1000000", ["facebook", "enron", "blogcatalog", "ddi"], ["salton", "ra"])


def processes() -> None:
    """Whole processes, with reading and writing."""
    race("rank --all", ["facebook", "ddi"], ["salton", "ra"], whole_process=True)
    race("matrix", ["blogcatalog", "ddi"], ["salton", "ra"], whole_process=True)
    race("rank --top=1000", SPARSE, ["ra"], whole_process=True)


if __name__ == "__main__":
    run_sections([pruned, three_steps, long_top, processes])
