import pytest
from joblib import parallel_config
from tqdm import tqdm

from skvario._utils import parallel
from skvario._utils.parallel import run_tasks


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_the_bar_counts_the_tasks(backend, capsys):
    tasks = [(7, 2), (9, 4), (1, 1)]
    with parallel_config(backend):
        results = run_tasks(divmod, tasks, n_jobs=2, verbose=1, description="Sums")
    assert results == [(3, 1), (2, 1), (1, 0)]
    shown = capsys.readouterr().err
    assert "Sums: 100%" in shown
    assert "3/3" in shown


def test_the_bar_moves_before_the_last_task_has_run(monkeypatch):
    events = []

    class Bar(tqdm):
        def __iter__(self):
            for item in super().__iter__():
                events.append("counted")
                yield item

    monkeypatch.setattr(parallel, "tqdm", Bar)
    run_tasks(events.append, [("ran",), ("ran",)], n_jobs=None, verbose=1)
    assert events == ["ran", "counted", "ran", "counted"]
