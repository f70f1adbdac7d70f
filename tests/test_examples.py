"""The example scripts run, and the study gives the paper's table."""

import importlib
import runpy
import sys
import warnings
from contextlib import nullcontext

import matplotlib
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ROOT, shared

BENCHMARKS = ROOT / "examples/benchmarks"


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a script of examples/ in this process, and return what it prints."""

    def run(script, *args):
        path = ROOT / "examples" / script
        monkeypatch.syspath_prepend(path.parent)
        monkeypatch.setattr(sys, "argv", [script, *map(str, args)])
        with (
            pytest.raises(SystemExit, match="0") if "--help" in args else nullcontext()
        ):
            runpy.run_path(str(path), run_name="__main__")
        return capsys.readouterr().out

    with warnings.catch_warnings(), matplotlib.rc_context():
        warnings.simplefilter("ignore")
        yield run


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("quickstart", "both lose 2% in a day about once in"),
        ("storm_map", "An extreme is shared"),
        ("level_map", "independent ones"),
        ("currencies", "Cross-validation over years chose"),
        ("unusual_days", "extreme days score lower"),
        pytest.param("danube", "ExtremalTree: 30 edges", marks=pytest.mark.slow),
        ("crises", "After a restless one"),
        pytest.param("flood_losses", "One year in 100", marks=pytest.mark.slow),
        ("warming", "times as often"),
        ("sea_wall", "the most likely has waves above"),
    ],
)
def test_stories(name, finding, run, tmp_path):
    args = [shared("data/danube.rda")] if name == "danube" else []
    args += [shared("data/usgs_flows_daily.csv")] if name == "flood_losses" else []
    printed = run(f"{name}.py", *args, "--output", tmp_path)
    assert finding in printed
    if name == "quickstart":
        assert "Most dependent: the Deutsche mark and the Swiss franc" in printed
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("script", "args", "finding"),
    [
        (
            "graphs",
            ["--scenarios", "driver", "--repeats", "1", "--jobs", "1"],
            "Mean F1",
        ),
        ("uncertainty", ["--repeats", "2", "--jobs", "1"], "Coverage"),
        ("joint_risk", ["--parts", "margins", "--repeats", "1"], "over a plain fit"),
        ("joint_risk", ["--parts", "pair", "--repeats", "1"], "3 times too low"),
        ("levels", ["--parts", "growth", "--columns", "3", "6"], "over the first"),
        ("spatial", ["--parts", "grid", "--side", "6"], "6 × 6 grid"),
        ("regional", ["--parts", "truth", "--repeats", "1"], "geometric mean"),
        ("reading", ["--rows", "500", "--parts", "files"], "peak memory"),
        ("records", ["--laws", "spells", "--repeats", "1", "--no-costs"], "counted"),
        ("workflows", ["--repeats", "1"], "Time over"),
        ("moving", ["--help"], "--parts"),
        ("misfit", ["--laws", "spells", "--repeats", "1"], "calls of 200 events"),
        ("losses", ["--parts", "truth", "--laws", "heat", "--repeats", "1"], "too low"),
        ("real_chi", ["--help"], "--data"),
        ("joint_intervals", ["--help"], "--parts"),
        ("shapes", ["--help"], "--repeats"),
        ("verdicts", ["--help"], "--repeats"),
        ("volatility", ["--help"], "--data"),
        ("speed", ["--help"], "--parts"),
        ("gaps", ["--help"], "--parts"),
        ("larger_than_memory", ["--help"], "--gigabytes"),
    ],
)
@pytest.mark.slow
def test_benchmarks_run(script, args, finding, run):
    assert finding in run(f"benchmarks/{script}.py", *args)


def test_the_levels_benchmark_judges_held_out_years(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    levels = importlib.import_module("levels")
    truth = stats.genextreme(-0.1, 100, 30)
    X = pd.DataFrame(truth.rvs((100_000, 2), random_state=0))
    exact = truth.isf(1 / levels.YEARS)[:, None].repeat(2, axis=1)
    assert_allclose(levels.l_moment_levels(X), exact, rtol=0.01)
    seen = next(levels.halves(len(X)))
    loss, rival, exceeded, years = levels.judge(exact, X, seen)
    assert loss == pytest.approx(rival, rel=0.01)
    assert exceeded / years == pytest.approx(0.01, rel=0.1)
    assert levels.judge(0.8 * exact, X, seen)[0] > 1.1 * loss


@pytest.mark.slow
def test_the_levels_benchmark_reads_real_records(run):
    folder = shared("data/swiss_rain_maxima.csv").parent
    printed = run("benchmarks/levels.py", "--data", folder, "--parts", "daily")
    assert "of 100 years" in printed
    assert "nan" not in printed.lower()


@pytest.mark.parametrize("script", ["accuracy", "weak_dependence"])
def test_accuracy_benchmarks_run(script, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark = importlib.import_module(script)
    for scenario in benchmark.SUITES["fresh"][::6]:
        assert 0 < benchmark.errors(*scenario, 0)["default"] < float("inf")


@pytest.mark.slow
def test_a_quick_run_of_the_study(run, tmp_path):
    run("paper/run.py", "--repeats", "4", "--jobs", "1", "--output", tmp_path)
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == {path.name for path in ROOT.glob("docs/images/paper/*.png")}
    main = pd.read_csv(tmp_path / "ten_dimensions.csv").query("n == 2000 and p == 0.98")
    assert main.groupby(["setting", "ensemble"]).mse.count()["n = 2000"].tolist() == [
        500,
        22,
    ]


@pytest.mark.slow
def test_the_papers_table(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/paper")
    bivariate = importlib.import_module("bivariate")
    table = bivariate.table(bivariate.simulate(1000, jobs=1))
    variances = [[0.047, 0.057, 0.025, 0.032], [0.033, 0.082, 0.027, 0.049]]
    biases = [[0.004, -0.004, 0.000, -0.003], [-0.380, -0.140, -0.382, -0.241]]
    assert_allclose(table.xs("variance", level=1), variances, rtol=0.15)
    assert_allclose(table.xs("bias", level=1), biases, rtol=0, atol=0.025)
