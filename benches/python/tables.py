"""Times tables on their way in and out, and prints ratios that are taken in one run.

    cargo build --release
    pip install . pandas polars pyarrow
    python benches/python/tables.py [loading] [writing]

`loading` loads ten million integer links from files and frames, against the same links in a text file.
`writing` times the whole process of `rank --all -o FILE` in each format, against the binary that
COLDLINK_BASELINE names, which writes TSV. COLDLINK and COLDLINK_DATA are as in compare.py.
"""

import filecmp
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import coldlink
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

COLDLINK = os.environ.get("COLDLINK", Path(__file__).parents[2] / "target" / "release" / "coldlink")
TURNS = 5


def cpu_seconds() -> float:
    usages = map(resource.getrusage, [resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN])
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def compare(title: str, jobs: Mapping[str, Callable[[], object]]) -> None:
    """Prints each job's best time beside the first job's. They take turns, so a busy spell slows them all."""
    best = {name: np.full(2, np.inf) for name in jobs}
    for _ in range(TURNS):
        for name, job in jobs.items():
            start = np.array([time.perf_counter(), cpu_seconds()])
            job()
            best[name] = np.minimum(best[name], np.array([time.perf_counter(), cpu_seconds()]) - start)
    print(f"\n| {title} | seconds | CPU seconds | times as fast | in CPU seconds |\n" + "| --- " * 5 + "|")
    for name, seconds in best.items():
        figures = [*seconds, *next(iter(best.values())) / seconds]
        print(f"| {name} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")


def loading(scratch: Path) -> None:
    links = coldlink.generate("ba", 10**6, 10**7)
    order = np.random.default_rng(0).permutation(10**7)
    columns = {name: column[order] for name, column in links.items()}
    pl.DataFrame(columns).write_csv(scratch / "links.tsv", separator="\t")
    pq.write_table(pa.table(columns), scratch / "snappy.parquet")
    pl.DataFrame(columns).write_parquet(scratch / "zstd.parquet")
    pl.DataFrame(columns).write_ipc(scratch / "links.arrow")
    sources = {
        "text file": scratch / "links.tsv",
        "Parquet of pyarrow": scratch / "snappy.parquet",
        "Parquet of polars": scratch / "zstd.parquet",
        "Arrow IPC": scratch / "links.arrow",
        "pandas": pd.DataFrame(columns),
        "polars": pl.DataFrame(columns),
        "pyarrow": pa.table(columns),
        "NumPy, (m, 2)": np.column_stack(list(columns.values())),
    }
    for name, source in sources.items():
        if not np.array_equal(coldlink.Graph(source).links["target"].astype(int), links["target"]):
            sys.exit(f"{name} gives another network")
    compare("loading from", {name: partial(coldlink.Graph, source) for name, source in sources.items()})


def rank_all(binary: object, network: Path, output: Path) -> None:
    output.unlink(missing_ok=True)
    subprocess.run([str(binary), "rank", network, "--all", "--quiet", "-o", output], check=True)


def writing(scratch: Path) -> None:
    if "COLDLINK_DATA" not in os.environ:
        print("SKIPPED writing: COLDLINK_DATA is not set")
        return
    baseline = os.environ.get("COLDLINK_BASELINE", COLDLINK)
    for name in ["facebook", "ddi", "enron"]:
        network = Path(os.environ["COLDLINK_DATA"], "bench", f"{name}.txt.gz")
        jobs = {"baseline": partial(rank_all, baseline, network, scratch / "baseline.tsv")}
        for ending in ["tsv", "json", "parquet", "tsv.zst", "tsv.gz"]:
            jobs[ending] = partial(rank_all, COLDLINK, network, scratch / f"ours.{ending}")
        compare(f"all pairs of {name} as", jobs)
        if not filecmp.cmp(scratch / "baseline.tsv", scratch / "ours.tsv", shallow=False):
            sys.exit(f"{name}: the two binaries write other bytes")


if __name__ == "__main__":
    sections = {"loading": loading, "writing": writing}
    with tempfile.TemporaryDirectory() as directory:
        for section in sys.argv[1:] or sections:
            sections[section](Path(directory))
