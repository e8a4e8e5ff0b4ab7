#!/usr/bin/env python3
"""Times `certes plan` as a whole process, with the same options for every problem.

Each FOLDER holds a domain.pddl and a problem.pddl, or folders that do. Without one, it plans for ever longer rows of
beds in the greenhouse of rulesets/.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from generate import BENCHES

GREENHOUSE = BENCHES.parent / "rulesets/greenhouse/domain.pddl"


def greenhouse(folder: Path, size: int) -> Path:
    beds = [f"b{index}" for index in range(size)]
    row = " ".join(f"(next b{index} b{index + 1})" for index in range(size - 1))
    places, wet = (" ".join(f"({name} {bed})" for bed in beds) for name in ("at", "wet"))
    folder = folder / f"greenhouse-{size}"
    folder.mkdir()
    (folder / "domain.pddl").write_text(GREENHOUSE.read_text())
    (folder / "problem.pddl").write_text(
        f"(define (problem row) (:objects {' '.join(beds)} - bed) (:init {row} (oneof {places})) (:goal (and {wet})))"
    )
    return folder


def solve(folder: Path, args: argparse.Namespace, scratch: Path) -> bool:
    """Prints a line, and returns whether a plan came in time."""
    files = [str(folder / "domain.pddl"), str(folder / "problem.pddl")]
    launcher = [sys.executable, "-I", "-S", str(BENCHES / "process.py")]
    command = [*launcher, args.certes, "plan", *files, "--json", "--timeout", str(args.timeout)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1, 3):
        raise SystemExit(f"{folder} ended with {done.returncode}\n{done.stderr}")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    reply, (seconds, peak) = json.loads(output), map(float, figures.split())
    result = f"{len(reply['plan'])} steps" if "plan" in reply else reply["status"]
    if args.checker and "plan" in reply:
        (scratch / "plan").write_text("\n".join(reply["plan"]))
        check = [sys.executable, args.checker, *files, str(scratch / "plan")]
        checked = subprocess.run(check, capture_output=True, text=True, check=False)
        if checked.returncode:
            raise SystemExit(f"the plan for {folder} was not accepted: {checked.stdout}{checked.stderr}")
        result += ", valid"
    print(f"{folder.name:24}{seconds:8.3f} s {peak / 1e6:6.0f} MB   {result}", flush=True)
    return bool("plan" in reply and seconds <= args.timeout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--timeout", type=float, default=20, help="seconds for each problem (default: %(default)s)")
    parser.add_argument("--checker", metavar="SCRIPT", help="takes DOMAIN PROBLEM PLAN, and exits 0 for a valid plan")
    parser.add_argument("--certes", default=str(BENCHES.parent / "target/release/certes"), help="the binary")
    args = parser.parse_args()
    if not Path(args.certes).is_file():
        parser.error(f"there is no {args.certes}: run `cargo build --release`")
    folders = [file.parent for folder in args.folders for file in sorted(folder.rglob("problem.pddl"))]
    if args.folders and not folders:
        parser.error("those folders hold no problem.pddl")
    with tempfile.TemporaryDirectory() as name:
        folders = folders or [greenhouse(Path(name), size) for size in (10, 30, 100)]
        solved = sum(solve(folder, args, Path(name)) for folder in folders)
    print(f"solved {solved} of {len(folders)} within {args.timeout:g} s each")


if __name__ == "__main__":
    main()
