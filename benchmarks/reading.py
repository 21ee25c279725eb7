"""Time and memory from a SNAP file of Brightkite's size to a scenario: python benchmarks/reading.py [ROWS]"""

import gzip
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from speed import child, peak_mb

import mcs_env


def generate(path: Path, rows: int) -> None:
    """Made-up check-ins round 40 cities, a tenth of them in Denver, with a few bad rows and duplicates."""
    rng = np.random.default_rng(0)
    cities = np.vstack([[(39.8, -105.0)] * 4, rng.uniform((-40, -170), (60, 170), (36, 2))])
    with gzip.open(path, "wt", compresslevel=1) as file:
        for first in range(0, rows, 500_000):
            count = min(500_000, rows - first)
            user = (first + np.arange(count)) // 80
            place = (cities[user % len(cities)] + rng.normal(0, 0.08, (count, 2))).round(6)
            times = np.datetime64("2008-04-01T00:00:00") + rng.integers(0, 900 * 86_400, count)
            frame = pd.DataFrame({"user": user, "time": np.char.add(times.astype(str), "Z")})
            frame = frame.assign(lat=place[:, 0], lon=place[:, 1], place=[rng.bytes(16).hex() for _ in range(count)])
            pd.concat([frame, frame[:100]]).to_csv(file, sep="\t", header=False, index=False)
            file.write("7\n8\t\t\t\t\n9\t2009-01-01T00:00:00Z\t0.0\t0.0\tx\n9\t2009-01-01T00:00:00Z\t999\t1\tx\n")


def measure(path: Path) -> None:
    began = time.perf_counter()
    scenario = mcs_env.Scenario.from_checkins(path, preset="brightkite-denver")
    built = time.perf_counter()
    scenario.instance(0)
    played, memory = time.perf_counter(), peak_mb()
    pd.read_csv(path, sep="\t", header=None, usecols=range(4))
    baseline = time.perf_counter() - played
    print(f"scenario built in {built - began:.1f} s, and its ξ₀ tuned in {played - built:.1f} s; peak {memory:,.0f} MB")
    print(f"building took {(built - began) / baseline:.1f} times a bare pandas.read_csv ({baseline:.1f} s)")


if __name__ == "__main__":
    argument = sys.argv[1] if len(sys.argv) > 1 else "4700000"
    if argument.isdecimal():
        with tempfile.TemporaryDirectory() as folder:
            generate(Path(folder) / "checkins.txt.gz", int(argument))
            print(child(__file__, str(Path(folder) / "checkins.txt.gz")), end="")
    else:
        measure(Path(argument))
