"""Seeded repetitions, whose results do not depend on the number of workers."""

import warnings
import zlib

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from skvario.exceptions import DataWarning


def repeat(experiment, label, repeats, jobs):
    """Yield ``experiment(rng)`` for each of `repeats` generators seeded by `label`."""
    seeds = [[zlib.crc32(label.encode()), k] for k in range(repeats)]
    tasks = (delayed(_run)(experiment, seed) for seed in seeds)
    yield from tqdm(Parallel(jobs, return_as="generator")(tasks), label, total=repeats)


def _run(experiment, seed):
    # A half-space with too few rows gives NaN, which the summaries count.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return experiment(np.random.default_rng(seed))
