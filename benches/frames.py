#!/usr/bin/env python3
"""Times the installed Python package as it loads a frame, and the same rows from CSV. The best of several runs."""

import argparse
import tempfile
import timeit
from functools import partial
from pathlib import Path
from random import Random

import pandas

import certes

TEXT = "vocabulary V { type A  type B  Edge(A, B) }"
RUNS = 7


def frames(size: int) -> dict[str, pandas.DataFrame]:
    draw = Random(1)

    def numbers(distinct: int) -> list[int]:
        return [draw.randrange(distinct) for _ in range(size)]

    def names(distinct: int) -> list[str]:
        return [f"name{number}" for number in numbers(distinct)]

    columns: dict[str, tuple[object, object]] = {
        "integers": (numbers(size), numbers(size)),
        "repeated texts": (names(1000), names(5000)),
        "categories": (pandas.Categorical(names(1000)), pandas.Categorical(names(5000))),
        "mostly distinct texts": (names(size), numbers(size)),
        "decimals": (numbers(size), [number / 100 for number in numbers(10_000)]),
    }
    return {name: pandas.DataFrame({"a": a, "b": b}) for name, (a, b) in columns.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1_000_000, help="rows")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "Edge.csv"
        for name, frame in frames(parser.parse_args().size).items():
            frame.to_csv(file, index=False)
            loads = [partial(certes.loads, TEXT, data={"Edge": frame}), partial(certes.loads, TEXT, data=file)]
            counts = {load().propagate()["Edge"].count() for load in loads}
            if counts != {len(frame.drop_duplicates())}:
                raise SystemExit(f"{name}: the two loads give {counts} rows")
            direct, csv = map(
                min, zip(*([timeit.timeit(load, number=1) for load in loads] for _ in range(RUNS)), strict=True)
            )
            print(f"{name:<24} frame {direct:.3f} s   CSV {csv:.3f} s   ratio {direct / csv:.2f}")


if __name__ == "__main__":
    main()
