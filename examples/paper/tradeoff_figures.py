"""Figures of the bias and variance in ten dimensions."""

import matplotlib.pyplot as plt

STYLES = {
    "random": {"c": "0.6", "s": 7, "label": "random direction"},
    "unit": {"c": "#56B4E9", "s": 30, "marker": "^", "label": "unit vector"},
    "barycentre": {"c": "#009E73", "s": 55, "marker": "P", "label": "barycentre"},
    "v0*": {"c": "#E69F00", "s": 55, "marker": "X", "label": "v0*"},
    "by mass": {
        "fc": "w",
        "ec": "k",
        "s": 25,
        "marker": "s",
        "label": "ensemble by mass",
    },
    "by sparsity": {"c": "k", "s": 14, "marker": "D", "label": "ensemble by sparsity"},
    "classical": {
        "c": "#0072B2",
        "s": 50,
        "marker": "s",
        "label": "classical estimator",
    },
    "all": {"c": "#CC79A7", "s": 50, "marker": "s", "label": "all 500"},
    "VVariogramCV": {"c": "#D55E00", "s": 160, "marker": "*", "label": "VVariogramCV"},
}
LABELS = {
    "mass": "Half-space mass",
    "bias2": "Squared bias",
    "variance": "Variance",
    "mse": "Mean squared error",
}


def scatter(ax, table, x, y):
    for kind, style in STYLES.items():
        if len(rows := table[table.kind == kind]):
            ax.scatter(rows[x], rows[y], **style)
    ax.set(xlabel=LABELS[x], ylabel=LABELS[y])


def tradeoff(ax, table):
    """Draw variance against squared bias, and the level curve of the least error."""
    scatter(ax, table, "bias2", "variance")
    best = table[table.kind != "VVariogramCV"].mse.min()
    ax.plot(
        [0, best],
        [best, 0],
        color="0.4",
        lw=1,
        label="least error of the paper's estimators",
    )
    ax.set_ylim(bottom=0)


def finish(figure):
    axes = figure.axes
    keys = {
        k: v
        for ax in axes
        for v, k in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def single_directions(table):
    figure, axes = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
    scatter(axes[0], table, "mass", "bias2")
    scatter(axes[1], table, "mass", "variance")
    tradeoff(axes[2], table)
    figure.suptitle("Max-stable data, n = 2000, p = 0.98")
    return finish(figure)


def sweep(table, title):
    figure, axes = plt.subplots(2, 3, figsize=(12, 7.5), layout="constrained")
    for ax, (p, rows) in zip(axes.flat, table.groupby("p"), strict=True):
        tradeoff(ax, rows)
        name = "limiting model" if p == 1 else f"p = {p}"
        ax.set_title(f"{name}: least error {rows.mse.min():.2f}")
    figure.suptitle(title)
    return finish(figure)


def ensembles(table):
    figure, axes = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
    tradeoff(axes[0], table[table.p < 1])
    scatter(axes[1], table[table.p == 1], "mass", "mse")
    axes[0].set_title("Max-stable data, n = 2000, p = 0.98")
    axes[1].set(title="Limiting model, n = 2000", ylim=(0, None))
    return finish(figure)


def figures(results):
    every = dict(list(results.groupby("setting")))
    singles = {setting: table[~table.ensemble] for setting, table in every.items()}
    return {
        "directions": single_directions(singles["n = 2000"].query("p < 1")),
        "fixed_k": sweep(singles["k = 100"], "100 exceedances a column"),
        "fixed_n": sweep(singles["n = 500"], "500 rows"),
        "ensembles": ensembles(every["n = 2000"]),
        "ensembles_fixed_k": sweep(every["k = 100"], "100 exceedances a column"),
    }
