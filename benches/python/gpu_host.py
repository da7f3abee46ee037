"""Measures the part of a GPU job that stays on the host, which bounds what any GPU can gain.

    cargo build --release
    python benches/python/gpu_host.py [--nodes N] [--degree K] [--baseline BINARY] [JOB ...]

Each job runs on one thread, with `--backend cpu` and on the GPU, and the outputs must agree. The
seconds are the processor time of the program's own thread. A software adapter has threads of its own for
the shaders, so it serves as well as a GPU here. Its shaders' seconds say nothing of a GPU's.

`--baseline` names an earlier binary, whose CPU backend is timed too. COLDLINK names another binary.
It needs Linux, which tells each thread's time, and an idle machine, since reading is timed by the clock.
"""

import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

COLDLINK = os.environ.get("COLDLINK", str(Path(__file__).parents[2] / "target" / "release" / "coldlink"))
JOBS = {
    f"{name}-{short}": [*words, "--index", index]
    for name, words in {
        "top": ["rank", "--top", "1000"],
        "per-node": ["rank", "--per-node", "10"],
        "evaluate": ["evaluate", "--runs", "1"],
    }.items()
    for short, index in {"lambda": "lambda=1.5", "ra": "ra"}.items()
}
# These run on a sparse network with ten links a node.
SPARSE_JOBS = {
    f"sparse-{index}": ["rank", "--per-node", "10", "--index", index]
    for index in ["ra", "l3", "cold", "learned"]
}


@dataclass
class Run:
    own_thread: float
    other_threads: float
    timings: dict[str, float]
    output: bytes


def run(binary: str, words: list[str]) -> Run:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as notes:
        command = [binary, *words, "--threads=1", "--timings", "--quiet"]
        process = subprocess.Popen(command, stdout=output, stderr=notes)
        # The thread's clock can be read only between its end and the collection of its status.
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        nanoseconds = Path("/proc", str(process.pid), "schedstat").read_text().split()[0]
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        notes.seek(0)
        lines = notes.read().decode().splitlines()
        if process.returncode:
            raise SystemExit("\n".join(lines))
        own = int(nanoseconds) / 1e9
        return Run(own, usage.ru_utime + usage.ru_stime - own, json.loads(lines[-1]), output.read())


def generate(directory: str, model: str, nodes: int, links: int) -> str:
    path = f"{directory}/{model}-{nodes}.tsv"
    subprocess.run(
        [COLDLINK, "generate", model, f"--nodes={nodes}", f"--links={links}", "-qo", path], check=True
    )
    return path


def measure(binary: str, backend: str, job: list[str], networks: list[str]) -> tuple[float, Run]:
    """A job's seconds on its own thread, less those of reading, writing and starting.

    Starting is timed by the same job on a tiny network.
    """

    def working(path: str) -> tuple[float, Run]:
        whole = run(binary, [*job, path, f"--backend={backend}"])
        return whole.own_thread - whole.timings["read_s"] - whole.timings["write_s"], whole

    network, tiny = networks
    starting = min(working(tiny)[0] for _ in range(2))
    seconds, whole = working(network)
    return seconds - starting, whole


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--nodes", type=int, default=16384)
    parser.add_argument("--degree", type=float, default=819.15, help="the mean degree of the random network")
    parser.add_argument("--sparse-nodes", type=int, default=30000)
    parser.add_argument("--baseline", metavar="BINARY")
    jobs = JOBS | SPARSE_JOBS
    parser.add_argument("jobs", nargs="*", metavar="JOB", default=list(jobs), help=", ".join(jobs))
    options = parser.parse_args()
    rivals = {"cpu": COLDLINK} | ({"baseline": options.baseline} if options.baseline else {})
    columns = [f"{name} s\t{name}/host" for name in rivals]
    print("job", "host s", *columns, "MB up", "MB down", "other threads s", sep="\t")
    with tempfile.TemporaryDirectory() as directory:
        dense = ("er", options.nodes, round(options.nodes * options.degree / 2))
        sparse = ("clustered", options.sparse_nodes, 10 * options.sparse_nodes)
        for name in options.jobs:
            sizes = [dense if name in JOBS else sparse, ("er", 64, 400)]
            networks, job = [generate(directory, *size) for size in sizes], jobs[name]
            if name == "sparse-learned":
                subprocess.run([COLDLINK, "fit", networks[0], "-qo", f"{directory}/model"], check=True)
                job = [*job, "--model", f"{directory}/model"]
            host, on_gpu = measure(COLDLINK, "gpu-dense" if name in JOBS else "gpu-sparse", job, networks)
            figures = [host]
            for rival, binary in rivals.items():
                # An earlier binary may have no saved models, and fits its own.
                own_job = job if rival == "cpu" else jobs[name]
                seconds, on_cpu = measure(binary, "cpu", own_job, networks)
                if own_job == job and on_cpu.output != on_gpu.output:
                    raise SystemExit(f"{name}: the GPU's output differs from that of {rival}")
                figures += [seconds, seconds / host]
            up, down = on_gpu.timings["to_device_bytes"], on_gpu.timings["from_device_bytes"]
            figures += [up / 1e6, down / 1e6, on_gpu.other_threads]
            print(name, *(f"{figure:.3g}" for figure in figures), sep="\t", flush=True)


if __name__ == "__main__":
    main()
