"""The accuracy and the cost of the learned index.

    COLDLINK_DATA=path/to/the/networks python benches/python/learned.py [SECTION ...]

COLDLINK_BASELINE may name a script to race on the standard splits. It gets the files of the training links,
the test links and the negatives, and prints its seconds and its AUC.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from runs import SCRATCH, networks, run_once, run_sections

DATA = Path(os.environ["COLDLINK_DATA"])
STANDARD = ["USAir", "NS", "PB", "Yeast", "Celegans", "Power", "Router", "Ecoli"]
PAPER = ["polblogs.gml", "USAir97.net", "netscience.gml", "celegansneural.gml"]
FIXED = "cn,salton,jaccard,sorensen,hpi,hdi,lhn,pa,aa,ra,lp,l3,cold"


def splits() -> None:
    """The AUC over the first three standard splits, and the time on the first."""
    ratios = []
    for name in STANDARD:
        files = [
            [DATA / f"splits/{name}/{at}.{part}.txt" for part in ("train", "test", "negatives")]
            for at in (1, 2, 3)
        ]
        runs = [
            run_once(["evaluate", train, "--probe-file", test, "--negatives", negatives, "--index=learned"])
            for train, test, negatives in files
        ]
        line = (
            f"{name:9} {100 * statistics.mean(run.column(3)[0] for run in runs):.2f} {runs[0].seconds:.3f} s"
        )
        if baseline := os.environ.get("COLDLINK_BASELINE"):
            theirs = float(subprocess.check_output([sys.executable, baseline, *files[0]]).split()[0])
            ratios.append(theirs / runs[0].seconds)
            line += f", {ratios[-1]:.1f} times as fast"
        print(line, flush=True)
    if ratios:
        print(f"geometric mean {statistics.geometric_mean(ratios):.1f}")


def corpus() -> None:
    """The mean AUC over many small networks, each with one random fifth held out."""
    words = ["--probe=random=0.2", "--allow-disconnect", "--runs=1", "--index", f"learned,{FIXED}"]
    aucs = []
    for path in sorted(DATA.glob("corpus/*.txt")):
        try:
            learned, *fixed = run_once(["evaluate", path, *words]).column(3)
            aucs.append((learned, max(fixed)))
        except subprocess.CalledProcessError as error:
            print(f"{path.name}: {error.stderr.splitlines()[0]}")
    learned, fixed = (statistics.mean(column) for column in zip(*aucs, strict=True))
    ahead = sum(own > other for own, other in aucs)
    print(
        f"{learned:.4f} against {fixed:.4f} for each one's best fixed index; ahead on {ahead} of {len(aucs)}"
    )


def paper() -> None:
    """Learned / the best fixed index under each metric, and how far the top 100's mean score is off."""
    errors = []
    for probe in ("random", "cold"):
        for name in PAPER:
            common = [DATA / "paper" / name, "--giant", "--probe", probe]
            metrics = ["--metric=auc,auc-matched,precision@100", "--runs=1", "--index", f"learned,{FIXED}"]
            rows, said = [], []
            for seed in range(2 if name == PAPER[0] else 6):
                train, test = (Path(SCRATCH.name) / part for part in ("train", "test"))
                run_once(["split", *common, "--seed", seed, "--train", train, "--test", test])
                rows.append(run_once(["evaluate", *common, "--seed", seed, *metrics]).column(3))
                said += run_once(
                    ["rank", train, "--index=learned", "--train-probe", probe, "--seed", seed]
                ).column(2)
            means = [statistics.mean(column) for column in zip(*rows, strict=True)]
            errors.append(abs(statistics.mean(said) - means[2]))
            cells = "  ".join(f"{means[at]:.3f} / {max(means[3 + at :: 3]):.3f}" for at in range(3))
            print(f"{probe:6} {name:18} {cells}  said {statistics.mean(said):.3f}", flush=True)
    print(f"the mean score is off by {statistics.mean(errors):.3f} on average")


def large() -> None:
    """Ten partners for each node of a large network, and hits@20 on a dense one."""
    for name, path in networks("enron", "ndwww"):
        run = run_once(["rank", path, "--index=learned", "--per-node=10"])
        print(f"{name:6} {run.seconds:.0f} s, {run.megabytes:.0f} MB", flush=True)
    for _, path in networks("ddi"):
        run = run_once(["evaluate", path, "--index=learned,aa", "--metric=hits@20", "--runs=1"])
        print("ddi hits@20: learned {:.3f}, aa {:.3f}".format(*run.column(3)), f"in {run.seconds:.0f} s")


if __name__ == "__main__":
    run_sections([splits, corpus, paper, large])
