"""The paper's pipeline on a Parquet table that is larger than its cluster's memory.

The table is written to a temporary folder, and removed afterwards. Times are given over
that of one plain pass, X.sum(), on the same cluster.
"""

import argparse
import os
import pickle
import shutil
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder

FILE_BYTES = 10e6


def write_table(folder, n_files, d, gaps):
    """Write U + E·1, whose variogram is 1 for every pair, and return the files."""
    rng, n = np.random.default_rng(0), int(FILE_BYTES / 8 / d)
    paths = [Path(folder, f"{i:05}.parquet") for i in range(n_files)]
    for path in paths:
        X = rng.normal(0, np.sqrt(0.5), (n, d)) + rng.standard_exponential((n, 1))
        X[rng.random(X.shape) < gaps] = np.nan
        pd.DataFrame(X).add_prefix("site ").to_parquet(path, use_dictionary=False)
    return paths


@contextmanager
def peak_memory(pids):
    """Yield a list that follows each process's greatest resident memory, in MB."""
    processes, done = [psutil.Process(pid) for pid in pids], threading.Event()
    peaks = [0] * len(processes)

    def watch():
        while not done.wait(0.05):
            now = (process.memory_info().rss / 1e6 for process in processes)
            peaks[:] = map(max, peaks, now)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


def seconds(pids, function, *args):
    """Return the time that passes, and the processor time of some processes."""

    def clocks():
        used = sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)
        return np.array([time.perf_counter(), used])

    time.sleep(1)  # until the cluster has forgotten the last result
    start = clocks()
    function(*args)
    return clocks() - start


def pipeline():
    return make_pipeline(RankStandardizer(), Thresholder(0.99), EnsembleVVariogram())


def measure(client, paths):
    """Fit once. A worker that ran out of memory would raise NoSuchProcess here."""
    X, pipe = dd.read_parquet(paths), pipeline()
    pids = [os.getpid(), *client.run(os.getpid).values()]
    plain = np.median([seconds(pids, X.sum().compute) for _ in range(3)], axis=0)
    with peak_memory(pids) as peaks:
        fit = seconds(pids, pipe.fit, X)
    return pipe[-1].variogram_, {
        "rows": f"{len(X):,}",
        "files, GB": f"{sum(path.stat().st_size for path in paths) / 1e9:.2f}",
        "X.sum(), s": f"{plain[0]:.1f}",
        "fit, s": f"{fit[0]:.1f}",
        "fit over X.sum()": f"{fit[0] / plain[0]:.1f}",
        "the same in processor time": f"{fit[1] / plain[1]:.1f}",
        "peak of the client, MB": f"{peaks[0]:.0f}",
        "peak of a worker, MB": f"{max(peaks[1:]):.0f}",
        "pickled fit, MB": f"{len(pickle.dumps(pipe)) / 1e6:.1f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--gaps", type=float, default=0, help="share of empty cells")
    parser.add_argument("--memory", default="1GB", help="the limit of each worker")
    args = parser.parse_args()
    if shutil.disk_usage(tempfile.gettempdir()).free < 2e9 * args.gigabytes:
        parser.error("The temporary folder has too little room. Set TMPDIR.")

    with tempfile.TemporaryDirectory() as folder:
        n_files = int(np.ceil(1e9 * args.gigabytes / FILE_BYTES))
        paths = write_table(folder, n_files, args.columns, args.gaps)
        tenth = paths[: max(n_files // 10, 1)]
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=args.memory,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=folder,
        )
        with cluster, Client(cluster) as client:
            pipeline().fit(dd.read_parquet(paths[:2]))  # the workers import skvario
            lazy, small = measure(client, tenth)
            _, large = measure(client, paths)
        exact = pipeline().fit(pd.read_parquet(tenth))[-1].variogram_

    print(pd.DataFrame({"a tenth": small, "the whole": large}))
    growth = float(large["fit, s"]) / float(small["fit, s"])
    print(f"The whole takes {growth:.1f} times as long as a tenth.")
    pairs = np.triu_indices(args.columns, 1)
    error = np.abs(lazy[pairs] / exact[pairs] - 1).max()
    print(f"A tenth is within {error:.4%} of its fit in memory.")


if __name__ == "__main__":
    main()
