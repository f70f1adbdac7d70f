import tempfile
import time

import pytest
from joblib import parallel_config
from tqdm import tqdm

from skvario._utils import progress
from skvario._utils.parallel import run_tasks


@pytest.fixture
def shown(monkeypatch, tmp_path):
    """A folder that gets a file for each position that the bar takes."""

    class Bar(tqdm):
        def update(self, n):
            super().update(n)
            (tmp_path / str(self.n)).touch()

    monkeypatch.setattr(progress, "tqdm", Bar)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("backend", "n_jobs"), [("loky", 1), ("loky", 2), ("threading", 2)]
)
def test_the_bar_moves_while_a_task_runs(shown, backend, n_jobs):
    def step_and_wait(folder):
        progress.advance()
        progress.advance()
        for _ in range(3000):
            if (folder / "2").exists():
                return "seen"
            time.sleep(0.01)

    with parallel_config(backend):
        results = run_tasks(
            step_and_wait, [(shown,)], n_jobs=n_jobs, verbose=1, steps=5
        )
    assert results == ["seen"]
    assert (shown / "5").exists()
    assert not list(shown.glob("skvario*"))


def test_a_failed_task_leaves_no_file(shown):
    with pytest.raises(ZeroDivisionError):
        run_tasks(divmod, [(1, 0)], n_jobs=None, verbose=1, steps=5)
    assert not list(shown.glob("skvario*"))


def test_a_task_without_the_file_counts_when_it_ends(shown):
    def elsewhere():
        progress.current_tally.set(str(shown / "skvario-elsewhere"))
        progress.advance()

    run_tasks(elsewhere, [(), ()], n_jobs=None, verbose=1, steps=3)
    assert {path.name for path in shown.iterdir()} - {"0"} == {"3", "6"}


def test_the_steps_of_an_inner_run_are_not_counted(shown):
    def outer():
        run_tasks(progress.advance, [()], n_jobs=None, steps=9)
        return next(shown.glob("skvario*")).stat().st_size

    assert run_tasks(outer, [()], n_jobs=None, verbose=1, steps=5) == [0]
