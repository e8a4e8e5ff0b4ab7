#!/usr/bin/env python3
"""Makes every figure of docs/performance.md again, and its plot. It takes about an hour on two cores."""

import argparse
import subprocess
import sys
from pathlib import Path

from generate import BENCHES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--features", metavar="FOLDER", help="feature models in DIMACS; left out without it")
    parser.add_argument("--pddl", metavar="FOLDER", help="conformant planning problems, in place of the greenhouses")
    parser.add_argument("--checker", metavar="SCRIPT", help="checks each plan, as in planning.py")
    args = parser.parse_args()
    features = ["features", "choices", "conflicts", "--features", args.features] if args.features else []
    planning = [*([args.pddl] if args.pddl else []), *(["--checker", args.checker] if args.checker else [])]
    commands: list[list[str | Path]] = [
        ["scale.py", "--plot", BENCHES.parent / "docs/growth.svg"],
        ["search.py", "modes", "hard", "large", *features],
        ["measure.py"],
        ["tpch.py"],
        ["datalog.py"],
        ["frames.py"],
        ["inputs.py"],
        ["timeouts.py"],
        ["conformant.py", "--optimal"],
        ["planning.py", *planning],
    ]
    failed = []
    for script, *options in commands:
        print(f"== {script}", flush=True)
        if subprocess.run([sys.executable, "-u", BENCHES / script, *options], check=False).returncode:
            failed.append(str(script))
    if failed:
        raise SystemExit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
