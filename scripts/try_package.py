"""Installs packages outside the checkout as a user would, and runs the main jobs: try_package.py FILE...

A wheel and an archive of the command get no Rust on the path. The source distribution is compiled.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "kitchen.csv"
NEWEST_GLIBC = 17


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"error: {fault}")


class Desk:
    """A directory to work in, with the example network and a search path."""

    def __init__(self, directory: str, has_rust: bool) -> None:
        self.directory = Path(directory)
        shutil.copy(EXAMPLE, directory)
        folders = os.get_exec_path()
        if not has_rust:
            folders = [
                at for at in folders if not any(shutil.which(tool, path=at) for tool in ["cargo", "rustc"])
            ]
        self.environment = {**os.environ, "PATH": os.pathsep.join(folders), "PYTHONPATH": ""}

    def run(self, *command: str | Path) -> str:
        return subprocess.check_output(command, cwd=self.directory, env=self.environment, encoding="utf-8")


def check_portable(binary: Path, folder: Path) -> None:
    versions = [int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", binary.read_bytes())]
    require(max(versions, default=0) <= NEWEST_GLIBC, f"{binary.name} needs a glibc after 2.{NEWEST_GLIBC}")
    licences = list(folder.rglob("LICENSE-THIRD-PARTY"))
    require(licences and "\nwgpu " in licences[0].read_text("utf-8"), "the third-party licences are missing")


def unpack(desk: Desk, archive: Path) -> Path:
    shutil.unpack_archive(archive, desk.directory)
    [folder] = desk.directory.glob("coldlink-*")
    program = folder / ("coldlink.exe" if os.name == "nt" else "coldlink")
    check_portable(program, folder)
    require("--per-node" in (folder / "completions" / "coldlink.bash").read_text("utf-8"), "no completions")
    return program


def pip_install(desk: Desk, package: Path) -> Path:
    environment = desk.directory / "venv"
    venv.create(environment, with_pip=True)
    programs = environment / ("Scripts" if os.name == "nt" else "bin")
    desk.run(programs / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", package)
    script = (
        "import coldlink as c; print(c.rank('kitchen.csv')['source'][0]); print(ascii(c._native.__file__))"
    )
    best, library = desk.run(programs / "python", "-c", script).splitlines()
    require(best == "garlic", f"Python ranks {best} first")
    if package.suffix == ".whl":
        check_portable(Path(ast.literal_eval(library)), environment)
    return programs / "coldlink"


def check_jobs(desk: Desk, program: Path) -> None:
    rank = ["rank", "kitchen.csv", "--top", "1", "--quiet", "--verify"]
    has_adapter = len(desk.run(program, "devices", "--quiet").splitlines()) > 1
    for backend in ["cpu", "gpu"] if has_adapter else ["cpu"]:
        found = desk.run(program, *rank, "--backend", backend)
        require(found == "source\ttarget\tscore\ngarlic\tpotato\t0.8625\n", f"the {backend} ranks {found!r}")
    if not has_adapter:
        print("SKIPPED the GPU: there is no adapter")
    score = desk.run(program, *rank, "--index", "learned").split()[-1]
    require(0.5 < float(score) < 1, f"the learned index gives its best pair {score}")


def main() -> None:
    require(sys.argv[1:], "name the packages")
    for package in [Path(name).resolve() for name in sys.argv[1:]]:
        is_archive = re.search(r"-(x86_64|aarch64)-.*\.(zip|tar\.gz)$", package.name)
        with tempfile.TemporaryDirectory() as directory:
            desk = Desk(directory, has_rust=not is_archive and package.suffix != ".whl")
            check_jobs(desk, unpack(desk, package) if is_archive else pip_install(desk, package))
        print(f"ok: {package.name}")


if __name__ == "__main__":
    main()
