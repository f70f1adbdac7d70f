"""Two dimensions: the estimate by direction, and the paper's table."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from monte_carlo import repeat

from skvario.estimators import directional_variograms
from skvario.models import HuslerReiss
from skvario.preprocessing import exceedances

GAMMA = 1.5
MODEL = HuslerReiss([[0, GAMMA], [GAMMA, 0]])
ETA = np.linspace(0, 1, 11)
DIRECTIONS = np.c_[ETA, 1 - ETA]
ESTIMATORS = {"e1": [10], "v0": [5], "{e1, e2}": [0, 10], "all 11": list(range(11))}


def experiment(data, rng):
    if data == "limiting model":
        Y = MODEL.sample(140, random_state=rng)
    else:
        Y = exceedances(MODEL.sample_max_stable(1000, rng), 0.9)
    return directional_variograms(Y, DIRECTIONS).variograms[:, 0, 1]


def simulate(repeats, jobs):
    """Return, for each kind of data, the estimates by sample and direction."""
    return {
        data: np.array(
            list(repeat(partial(experiment, data), f"d = 2, {data}", repeats, jobs))
        )
        for data in ("limiting model", "max-stable")
    }


def table(estimates):
    rows = {}
    for data, values in estimates.items():
        means = pd.DataFrame(
            {k: values[:, v].mean(axis=1) for k, v in ESTIMATORS.items()}
        )
        rows[data, "variance"] = means.var()
        rows[data, "bias"] = means.mean() - GAMMA
        rows[data, "RMSE"] = np.sqrt(((means - GAMMA) ** 2).mean())
    return pd.DataFrame(rows).T.rename_axis(["data", "statistic"])


def figure(estimates):
    figure, axes = plt.subplots(
        1, 2, figsize=(11, 4), sharey=True, layout="constrained"
    )
    for ax, (data, values) in zip(axes, estimates.items(), strict=True):
        ax.boxplot(
            values,
            tick_labels=[f"{eta:.1f}" for eta in ETA],
            flierprops={"markersize": 2},
            medianprops={"color": "k"},
        )
        ax.axhline(GAMMA, color="#0072B2", label="true γ")
        ax.set(title=data, xlabel="η, in v = (η, 1 − η)")
    axes[0].set_ylabel("Estimate of γ")
    axes[0].legend()
    return figure
