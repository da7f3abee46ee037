"""Builds what a release holds, for this machine's platform, into target/dist.

    pip install -r scripts/requirements-release.txt
    python scripts/package.py wheel command source

On Linux, zig links against glibc 2.17, so the results run on CentOS 7 and everything later.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
DIST = TARGET / "dist"
IS_LINUX, IS_WINDOWS = sys.platform == "linux", sys.platform == "win32"

THIRD_PARTY = "LICENSE-THIRD-PARTY"
LICENCE_FILE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)(?!.*\.(rs|json|py|toml)$)", re.I)
COMPLETIONS = {
    "bash": "coldlink.bash",
    "zsh": "_coldlink",
    "fish": "coldlink.fish",
    "powershell": "_coldlink.ps1",
}


def run(*command: str | Path) -> None:
    subprocess.run(command, cwd=ROOT, check=True)


def output(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def host() -> str:
    return output("rustc", "--print", "host-tuple").strip()


def third_party_licences(package: str) -> str:
    """The terms of every crate that is linked into a package on this platform, with each text once."""
    tree = output(
        "cargo", "tree", "--locked", "--package", package, "--edges=normal,no-proc-macro", "--prefix=none"
    )
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = output("cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", host())
    lines, holders = [], defaultdict(list)
    for crate in json.loads(metadata)["packages"]:
        if crate["source"] is None or (crate["name"], "v" + crate["version"]) not in linked:
            continue
        name = f"{crate['name']} {crate['version']}"
        # A crate's own C code, such as zstd's, has its licence further down.
        files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
        files = [path for path in files if LICENCE_FILE.match(path.name) and path.is_file()]
        if not (crate["license"] or files):
            sys.exit(f"{name} states no licence")
        credit = [crate["license"] or "see below", *crate["authors"], crate["repository"]]
        lines.append(f"{name}: {', '.join(filter(None, credit))}")
        for text in dict.fromkeys(path.read_text("utf-8", errors="replace").strip() for path in files):
            holders[text].append(name)
    heading = "coldlink holds Rust's standard library (MIT OR Apache-2.0) and these crates.\n"
    texts = [f"\n{'=' * 79}\n{', '.join(names)}\n\n{text}" for text, names in holders.items()]
    return "\n".join([heading, *lines, *texts, ""])


def wheel() -> None:
    """One wheel serves every Python from 3.10 on, and installs the command too."""
    portable = ["--zig", "--compatibility", "manylinux2014"] if IS_LINUX else []
    licences = ROOT / THIRD_PARTY
    licences.write_text(third_party_licences("coldlink-python"), "utf-8")
    try:
        run("maturin", "build", "--release", "--strip", "--out", DIST, *portable)
    finally:
        licences.unlink()


def command() -> None:
    """An archive of the program, with its completions, the manual, the examples and the licences."""
    target = host()
    os.environ["CARGO_PROFILE_RELEASE_STRIP"] = "true"
    # With the C runtime inside, Windows needs no redistributable from Visual Studio.
    os.environ["CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS"] = "-C target-feature=+crt-static"
    build = ["zigbuild", "--target", f"{target}.2.17"] if IS_LINUX else ["build", "--target", target]
    run("cargo", *build, "--release", "--locked")
    program = TARGET / target / "release" / ("coldlink.exe" if IS_WINDOWS else "coldlink")
    name = f"coldlink-{output(program, '--version').split()[1]}-{target}"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, name)
        for directory in ["docs", "examples"]:
            shutil.copytree(ROOT / directory, folder / directory)
        for path in [program, ROOT / "README.md", ROOT / "LICENSE-MIT", ROOT / "LICENSE-APACHE"]:
            shutil.copy(path, folder)
        (folder / THIRD_PARTY).write_text(third_party_licences("coldlink"), "utf-8")
        (folder / "completions").mkdir()
        for shell, file in COMPLETIONS.items():
            (folder / "completions" / file).write_bytes(output(program, "completions", shell).encode())
        print(shutil.make_archive(str(DIST / name), "zip" if IS_WINDOWS else "gztar", scratch, name))


def source() -> None:
    run("maturin", "sdist", "--out", DIST)


def main() -> None:
    builders = {builder.__name__: builder for builder in [wheel, command, source]}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="+", choices=builders)
    for kind in parser.parse_args().kinds:
        builders[kind]()


if __name__ == "__main__":
    main()
