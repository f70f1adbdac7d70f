"""Time and memory of load_table, as ratios measured within this run."""

import argparse
import gzip
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from skvario.datasets import load_table

GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
POOLS = []  # a pool must outlive its buffers


def simulate(n):
    values = np.random.default_rng(0).gamma(2, 10, (n, 10))
    hours = pd.date_range("1900", periods=n, freq="h", name="date")
    return pd.DataFrame(values, hours, [f"station {j}" for j in range(10)])


def write_files(frame, folder):
    """Yield the name and path of each file, and how pandas would read it."""
    read_csv = partial(pd.read_csv, index_col=0, parse_dates=True)
    path, rounded = folder / "table", frame.round(2)
    frame.to_csv(path)
    yield "CSV, 17 digits", path, read_csv
    rounded.to_csv(path)
    yield "CSV, 2 decimals", path, read_csv
    path.write_text(path.read_text() + "Source: an agency\n")
    yield "the same, with a footer", path, partial(read_csv, nrows=len(frame))
    rounded.to_csv(path, **GERMAN)
    yield "CSV, German", path, partial(read_csv, **GERMAN)
    long = rounded.reset_index().melt("date", var_name="station")
    long.to_csv(path, index=False)
    yield "CSV, long", path, lambda p: read_csv(p).pivot(columns="station")
    frame.to_parquet(path)
    yield "Parquet", path, pd.read_parquet


def seconds(read, path, repeats=5):
    """Return the least processor time, of all threads, in a few runs."""
    timings = []
    for _ in range(repeats):
        start = time.process_time()
        read(path)
        timings.append(time.process_time() - start)
    return min(timings)


def peak_over_result(path):
    """Add the peaks of Python and of Arrow, though they need not coincide."""
    default = pa.default_memory_pool()
    POOLS.append(pa.proxy_memory_pool(default))
    pa.set_memory_pool(POOLS[-1])
    tracemalloc.start()
    result = load_table(path).memory_usage().sum()
    peak = tracemalloc.get_traced_memory()[1] + POOLS[-1].max_memory()
    tracemalloc.stop()
    pa.set_memory_pool(default)
    return peak / result


def refusals(folder, n):
    """Yield files that would need terabytes."""
    path = folder / "table"
    path.write_bytes(gzip.compress(b"1,2\n" * 2**22) * 10_000)
    yield "gzip of 168 GB", path
    times = pd.date_range("1900", periods=2 * n, freq="min", name="date")
    pd.DataFrame({"station": np.arange(2 * n) // 2, "Q": 1.5}, times).to_csv(path)
    yield f"long, {2 * n:,} times at {n:,} stations", path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parts = ["files", "growth", "refusals"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, frame = Path(name), simulate(args.rows)
        if "files" in args.parts:
            print(f"{args.rows:,} × 10: time over pandas', peak memory over the result")
            for label, path, rival in write_files(frame, folder):
                assert load_table(path).shape == frame.shape
                ratio = seconds(load_table, path) / seconds(rival, path)
                print(f"  {label:25} {ratio:5.1f} {peak_over_result(path):5.1f}")
        frame.round(2).to_csv(small := folder / "small")
        usual = seconds(load_table, small)
        if "growth" in args.parts:
            simulate(10 * args.rows).round(2).to_csv(large := folder / "large")
            ratio = seconds(load_table, large, repeats=2) / usual
            print(f"Ten times the rows take {ratio:.1f} times as long")
        if "refusals" in args.parts:
            print("Time to refuse, over the time to read the CSV file with 2 decimals")
            for label, path in refusals(folder, 200_000):
                start = time.process_time()
                try:
                    load_table(path)
                except ValueError as error:
                    ratio = (time.process_time() - start) / usual
                    print(f"  {label}: {ratio:.1f}\n    {error}")


if __name__ == "__main__":
    main()
