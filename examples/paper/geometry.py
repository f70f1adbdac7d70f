"""Figures of the geometry: the decomposition, the point cloud, and Γ^v as v moves."""

import matplotlib.pyplot as plt
import numpy as np

from skvario.estimators import directional_variograms
from skvario.geometry import point_cloud, projection
from skvario.models import Dirichlet, HuslerReiss, Logistic

BLUE, ORANGE, GREEN = "#0072B2", "#D55E00", "#009E73"


def decomposition():
    model = HuslerReiss([[0, 1.5], [1.5, 0]])
    figure, axes = plt.subplots(1, 3, figsize=(12, 4.5), layout="constrained")
    for ax, v in zip(axes, [(1, 0), (0.5, 0.5), (0.3, 0.7)], strict=True):
        Y = model.sample(150, direction=v, random_state=0)
        W = Y @ projection(v).T
        ax.axline((0, 0), (-v[1], v[0]), color="k", lw=0.8, label=r"$v^\top y = 0$")
        paths = ax.plot(
            [W[:, 0], Y[:, 0]], [W[:, 1], Y[:, 1]], c="0.8", lw=0.5, zorder=0
        )
        paths[0].set_label(r"$E \cdot 1$")
        ax.scatter(*Y.T, 10, BLUE, label="$Y^v$")
        ax.scatter(*W.T, 14, ORANGE, marker="x", linewidths=0.8, label="$W^v$")
        ax.set(title=f"v = {v}", xlabel="$y_1$", ylabel="$y_2$", aspect="equal")
        ax.set(xlim=(-4.5, 6), ylim=(-4.5, 6))
    axes[0].legend(loc="upper left")
    return figure


def point_clouds():
    model = HuslerReiss([[0, 4, 5], [4, 0, 1.5], [5, 1.5, 0]])
    v0, radius = model.resistance_curvature, np.sqrt(model.resistance_radius)
    figure, axes = plt.subplots(1, 3, figsize=(12, 4.5), layout="constrained")
    centres = {"e1": 0, "the barycentre": "barycenter", "v0": v0}
    for ax, (name, direction) in zip(axes, centres.items(), strict=True):
        points = point_cloud(model.variogram, direction)
        circle = plt.Circle(v0 @ points, radius, fill=False, ls="--", color=ORANGE)
        ax.add_patch(circle).set_label("circumcircle, of radius √t0")
        ax.plot(*points[[0, 1, 2, 0]].T, "o-", color=BLUE, label="sides of length √Γ")
        ax.plot(0, 0, "k+", ms=14, label="origin")
        for k, point in enumerate(points):
            ax.annotate(
                k + 1, point + 0.2 * (point - v0 @ points), ha="center", va="center"
            )
        ax.set(
            title=f"Centred at {name}",
            xlim=(-2.8, 2.8),
            ylim=(-2.8, 2.8),
            aspect="equal",
        )
    axes[2].legend(loc="upper left")
    return figure


def closed_forms():
    t = np.linspace(0, 1, 21)
    directions = np.c_[t, (1 - t) / 2, (1 - t) / 2]
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    for ax, model in zip(
        axes, [Logistic(0.6, 3), Dirichlet([0.7, 1.5, 3])], strict=True
    ):
        exact = np.array([model.v_variogram(v) for v in directions])
        Y = model.sample(200_000, random_state=0)
        estimated = directional_variograms(Y, directions).variograms
        for (i, j), color, marker in zip(
            [(0, 1), (0, 2), (1, 2)], [BLUE, ORANGE, GREEN], "ox^", strict=True
        ):
            ax.plot(t, exact[:, i, j], color=color, lw=1)
            ax.scatter(
                t,
                estimated[:, i, j],
                18,
                color,
                marker=marker,
                label=f"entry {i + 1}, {j + 1}",
            )
        ax.set(
            title=repr(model),
            xlabel="t, in v = (t, (1 − t)/2, (1 − t)/2)",
            ylabel=r"$\Gamma^v$",
        )
    axes[1].legend(title="lines: closed form\npoints: estimate")
    return figure


def figures():
    return {
        "decomposition": decomposition(),
        "point_clouds": point_clouds(),
        "closed_forms": closed_forms(),
    }
