import tracemalloc

import numpy as np
import pytest
from joblib import parallel_config

from skvario import EnsembleVVariogram, VVariogramCV
from skvario._utils import memory
from skvario.estimators import empirical_chi
from skvario.inspection import threshold_path
from tests.helpers import ignore_data_warnings, pipeline


@ignore_data_warnings
def test_a_transposed_table_is_refused_with_its_size():
    X = np.random.default_rng(0).random((10, 200_000))
    for fit in (pipeline(0.5).fit, VVariogramCV().fit, empirical_chi):
        with pytest.raises(
            ValueError, match=r"200,000 columns.*320.0 GB.*limit.*transposed"
        ):
            fit(X)


@ignore_data_warnings
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_peak_memory_does_not_grow_with_the_directions(gaps):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((60_000, 40)) < gaps, np.nan, rng.random((60_000, 40)))
    tracemalloc.start()
    pipeline(0.95, EnsembleVVariogram(n_directions=500 if gaps else 3000)).fit(X).score(
        X
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * X.nbytes


@pytest.mark.parametrize(
    ("groups", "files", "limits"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/step/memory.max": "max", "slurm/job/memory.max": "4000"},
            {4000},
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/job",
            {"memory/job/memory.limit_in_bytes": "3000", "other/memory.max": "1"},
            {3000},
        ),
        ("0::/outside/the/container", {"memory.max": "2000\n"}, {2000}),
        (None, {}, set()),
    ],
)
def test_limits_of_nested_control_groups(tmp_path, groups, files, limits):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (
        files | ({"proc/self/cgroup": groups} if groups else {})
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert set(memory.cgroup_limits(tmp_path)) == limits


def test_workers_share_the_memory(raw, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 100_000)
    assert VVariogramCV([0.9]).fit(raw).variogram_.shape == (5, 5)
    with pytest.raises(ValueError, match=r"in 2 workers.*Lower n_jobs"):
        VVariogramCV([0.9], n_jobs=2).fit(raw)
    monkeypatch.setattr(memory, "memory_limit", lambda: 3000)
    assert len(threshold_path(pipeline(0.9, "unit"), raw, [0.8, 0.9]).quantiles) == 2
    with parallel_config("threading"), pytest.raises(ValueError, match="Lower n_jobs"):
        threshold_path(pipeline(0.9, "unit"), raw, [0.8, 0.9], n_jobs=2)
