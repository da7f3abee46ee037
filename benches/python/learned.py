"""The accuracy and the cost of the learned index.

    COLDLINK_DATA=path/to/the/networks python benches/python/learned.py [SECTION ...]

COLDLINK_BASELINE may name a script to race on the standard splits. It gets the files of the training links,
the test links and the negatives, and prints its seconds and its AUC. COLDLINK_LARGE_BASELINE may name one
for large networks, which prints its AUC alone.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse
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


def read_pairs(text: str) -> set[frozenset[str]]:
    return {frozenset(line.split("\t")[:2]) for line in text.splitlines() if not line.startswith("#")}


def beyond_ten_thousand() -> None:
    """The AUC on large networks, and what a shortlist holds of each true top 10."""
    files = [DATA / f"attributed/pubmed/{part}.tsv" for part in ("train", "test", "negatives")]
    words = ["--probe-file", files[1], "--negatives", files[2], "--index=learned"]
    print(f"pubmed {100 * run_once(['evaluate', files[0], *words]).column(3)[0]:.2f}", flush=True)
    train, test, negatives, nodes, model, scores = (
        Path(SCRATCH.name) / name for name in ("train", "test", "negatives", "nodes", "model", "scores.npy")
    )
    for name, path in networks("blogcatalog", "enron", "ndwww"):
        random, links = np.random.default_rng(0), np.loadtxt(path, dtype=int)
        links, count = random.permutation(links), links.max() + 1
        kept = links[len(links) // 10 :]
        known, taken = np.unique(kept), {*(links @ [count, 1]), *(links @ [1, count])}
        pairs = [(x, y) for x, y in random.choice(known, (2000, 2)) if x != y and x * count + y not in taken]
        hidden = links[: len(links) // 10]
        sample = random.choice(known, 100, replace=False)
        for file, rows in [(train, kept), (test, hidden[:2000]), (negatives, pairs), (nodes, sample)]:
            np.savetxt(file, np.asarray(rows), fmt="%d", delimiter="\t")
        run_once(["fit", train, "-o", model])
        auc = run_once(["evaluate", train, "--probe-file", test, "--negatives", negatives, "--model", model])
        line = f"{name:12} {100 * auc.column(3)[0]:.2f}"
        if baseline := os.environ.get("COLDLINK_LARGE_BASELINE"):
            theirs = float(subprocess.check_output([sys.executable, baseline, train, test, negatives]))
            line += f" against {100 * theirs:.2f}"
        listed = run_once(["rank", train, "--model", model, "--per-node=10", "--nodes", nodes]).column(2)
        run_once(["matrix", train, "--model", model, "--nodes", nodes, "-o", scores])
        rows = np.load(scores)
        for row, node in zip(rows, np.sort(sample), strict=True):
            row[np.searchsorted(known, kept[(kept == node).any(axis=1)].ravel())] = 0
        best = np.sort(rows, axis=1)[:, -10:].sum(axis=1)
        shares = np.reshape(listed, (-1, 10)).sum(axis=1) / best
        print(f"{line}; listed {sum(listed) / best.sum():.4f}, {shares.mean():.4f} a node", flush=True)


def in_time() -> None:
    """Precision at 100 and at 1,000 for the latest tenth."""
    for path in [DATA / "big/CollegeMsg.txt", *sorted(DATA.glob("temporal/*"))]:
        words = ["--probe=latest=0.1", "--index=learned", "--metric=precision@100,precision@1000"]
        print("{:45} {:.0%} {:.1%}".format(path.name, *run_once(["evaluate", path, *words]).column(3)))


def promises() -> None:
    """The links that are expected among the top 200, and those that turn up later."""
    train = Path(SCRATCH.name) / "train.tsv"
    for name, delimiter in [("temporal/soc-sign-bitcoinotc.csv.gz", ","), ("big/CollegeMsg.txt", None)]:
        rows = np.loadtxt(DATA / name, delimiter=delimiter, usecols=(0, 1, -1))
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        rows = rows[np.sort(np.unique(np.sort(rows[:, :2]), axis=0, return_index=True)[1])]
        known, coming = np.split(rows, [len(rows) * 9 // 10])
        np.savetxt(train, known, fmt="%d", delimiter="\t", header="source\ttarget\ttime", comments="")
        later = {frozenset(map(str, link)) for link in coming[:, :2].astype(int)}
        for probe in ("random", "latest"):
            print(f"{name} {probe} {expected_and_found(train, probe, later)}", flush=True)
    later = read_pairs((DATA / "formats/edgelist/hi-iii.txt").read_text())
    for probe in ("random", "cold"):
        print(f"HI-II-14 {probe} {expected_and_found(DATA / 'screens/hi-ii-14.txt', probe, later)}")


def expected_and_found(path: Path, probe: str, later: set[frozenset[str]]) -> str:
    run = run_once(["rank", path, "--index=learned", "--train-probe", probe, "--top=200"])
    return f"{sum(run.column(2)):.1f} expected, {len(read_pairs(run.output) & later)} found"


def attribute_options(name: str) -> list[str | Path]:
    folder = DATA / "attributed" / name
    if name != "ion-channel":
        return ["--attributes", folder / ("nodes.csv" if name == "openflights" else "features.npz")]
    # Its matrix has the rows of both sides, so each side gets a table of its own.
    matrix, files = scipy.sparse.load_npz(folder / "features.npz").toarray(), []
    sides = np.loadtxt(folder / "nodes.csv", delimiter=",", skiprows=1)[:, 1]
    for side in (0, 1):
        files.append(Path(SCRATCH.name) / f"side{side}.tsv")
        rows = matrix[sides == side]
        np.savetxt(files[-1], np.c_[np.flatnonzero(sides == side), rows[:, rows.any(axis=0)]], "%.6g")
    return ["--two-mode", "--attributes", files[0], "--target-attributes", files[1]]


def attributes() -> None:
    """The AUC without and with attributes, the recall of new nodes, and the MRR among hard negatives."""
    old, pairs = (Path(SCRATCH.name) / name for name in ("old.tsv", "pairs.tsv"))
    for name in ("cora", "citeseer", "openflights", "ion-channel"):
        folder, options = DATA / "attributed" / name, attribute_options(name)
        train, valid, test, negatives = (
            folder / f"{part}.tsv" for part in ("train", "valid", "test", "negatives")
        )
        words = ["evaluate", train, "--probe-file", test, "--negatives", negatives, "--index=learned"]
        aucs = [100 * run_once([*words, *given]).column(3)[0] for given in ([], options)]
        links = np.concatenate([np.loadtxt(part, int) for part in (train, valid, test)])
        links, new = links[links[:, 0] != links[:, 1]], np.loadtxt(folder / "new-nodes.txt", int)
        np.savetxt(old, links[~np.isin(links, new).any(axis=1)], "%d")
        # Both sides of a two-mode network have new nodes.
        asked = (
            ["--all"] if "--two-mode" in options else ["--nodes", folder / "new-nodes.txt", "--per-node=10"]
        )
        run = run_once(["rank", old, "--index=learned", "--train-probe=new-nodes", *asked, *options])
        listed, recalls = np.array([run.column(0), run.column(1)], int).T, []
        for node in new[np.isin(new, links)]:
            own = listed[(listed == node).any(axis=1) if asked == ["--all"] else listed[:, 0] == node][:10]
            partners = links[(links == node).any(axis=1)].sum(axis=1) - node
            recalls.append(np.isin(partners, own.sum(axis=1) - node).mean())
        print(f"{name:12} AUC {aucs[0]:.1f}, {aucs[1]:.1f}; recall {100 * np.mean(recalls):.1f}", flush=True)
    folder = DATA / "attributed/citeseer"
    hard = np.load(folder / "hard_negatives.npz")["pairs"]
    np.savetxt(pairs, np.r_[np.loadtxt(folder / "test.tsv", int), hard.reshape(-1, 2)], "%d")
    words = [
        "score",
        folder / "train.tsv",
        "--pairs",
        pairs,
        "--index=learned",
        *attribute_options("citeseer"),
    ]
    own, others = (part.reshape(len(hard), -1) for part in np.split(run_once(words).column(2), [len(hard)]))
    places = 1 + ((others > own).sum(axis=1) + (others >= own).sum(axis=1)) / 2
    print(f"citeseer's MRR among hard negatives {100 * np.mean(1 / places):.1f}")


if __name__ == "__main__":
    run_sections([splits, corpus, paper, large, beyond_ten_thousand, in_time, promises, attributes])
