#!/usr/bin/env python3
"""Compiles the examples and tests of each release against the present code, and runs the examples that take seconds."""

import os
import pathlib
import subprocess
import sys
import tempfile

from built import ROOT, Built, build
from examples import passes

RELEASES = ["4e39d7b"]
SLOW = {"circle_packing", "placement", "three_sat"}
FEATURES = ["progress", "report", "sdp", "supernodal"]


def check_out(commit: str, folder: pathlib.Path) -> None:
    git = ["git", "-C", str(ROOT)]
    if subprocess.run([*git, "cat-file", "-e", commit], capture_output=True).returncode != 0:
        subprocess.run([*git, "fetch", "--unshallow"], check=True)
    archive = subprocess.run([*git, "archive", commit], check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def compile_against(built: Built, source: pathlib.Path, folder: pathlib.Path, *options: str) -> None:
    """Calls rustc itself: as a package of its own, this would build the library a second time."""
    command = ["rustc", "--edition", "2024", "--cap-lints", "allow", "--out-dir", str(folder), str(source), *options]
    command += ["-L", f"dependency={built.libraries['dcp'].parent}"]
    command += [f"--extern={name}={path}" for name, path in built.libraries.items()]
    command += [f'--cfg=feature="{feature}"' for feature in FEATURES]
    environment = {"CARGO_MANIFEST_DIR": str(folder), "CARGO_TARGET_TMPDIR": str(folder)}
    subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=True)


def still_works(commit: str, built: Built) -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder, results = pathlib.Path(name), []
        check_out(commit, folder)
        compile_against(built, folder / "tests/suite/main.rs", folder, "--test", "--emit=metadata")
        for example in sorted(folder.glob("examples/*.rs")):
            is_slow = example.stem in SLOW
            compile_against(built, example, folder, "--emit=metadata" if is_slow else "--emit=link")
            results.append(is_slow or passes(example.stem, folder / example.stem))
        return all(results)


if __name__ == "__main__":
    present = build()
    sys.exit(not all([still_works(commit, present) for commit in RELEASES]))
