"""What the displays share."""

from typing import Any

import numpy as np

from skvario._tables import align_matrix, axis_labels, find_columns
from skvario._utils.extras import require
from skvario._utils.params import as_list
from skvario._utils.typing import Floats, Names
from skvario.geometry import check_symmetric

#: Okabe and Ito's colours, which stay apart under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", ":", "-.")
MARKERS = ("o", "s", "^", "D")
#: What is said of observations that were moved.
MOVED = "at the fit's conditions"

#: Text properties under which "$" and "_" in a column name are only characters.
PLAIN = {"parse_math": False, "usetex": False}


def get_axes(ax: Any, size: tuple[float, float]) -> Any:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def get_labels(names: Names, n_features: int) -> list[str]:
    """Return the column names, or else the indices."""
    if names is not None and len(names) != n_features:
        raise ValueError(
            f"feature_names must have {n_features} entries; got {len(names)}."
        )
    return [str(name) for name in (range(n_features) if names is None else names)]


def read_matrices(names: Names, **matrices: Any) -> tuple[Names, list[Any]]:
    """Return labels, by default those of the matrices, and these in their order."""
    rename, read = names is not None, list[Any]()
    for argument, matrix in matrices.items():
        if matrix is not None:
            aligned = align_matrix(matrix, argument, names, rename)
            names = axis_labels(matrix) if names is None else names
            matrix = check_symmetric(aligned, argument)
        read.append(matrix)
    shapes = [matrix.shape for matrix in read if matrix is not None]
    if len(set(shapes)) > 1:
        raise ValueError(f"{' and '.join(matrices)} must have one shape; got {shapes}.")
    return names, read


def add_legend(ax: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    """Add a legend of plain text; without `loc`, to the right of the axes."""
    blank = [" "] * len(labels)  # matplotlib may skip labels that start with "_"
    if "loc" not in options:
        options |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    legend = ax.legend(handles, blank, frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def set_quantile_axis(ax: Any, quantiles: Floats) -> None:
    """Spread the quantiles on a logit axis, so that the high ones stay apart."""
    ax.set_xscale("logit")
    ax.minorticks_off()
    ticks = np.unique(quantiles)
    logits = np.log(ticks / (1 - ticks))
    shown = [0]
    for k in range(1, len(ticks)):
        if logits[k] - logits[shown[-1]] > np.ptp(logits) / 14:
            shown.append(k)
    ax.set_xticks(ticks[shown], [f"{q:.4g}" for q in ticks[shown]], size=8)
    ax.set_xlabel("Threshold quantile")


def choose_columns(columns: Any, names: Names, d: int) -> dict[int, str]:
    """Return the places and the labels of some columns; by default the first four."""
    keys = as_list(columns, "columns") if columns is not None else None
    chosen = find_columns(keys, names, d, "columns") if keys else range(min(d, 4))
    return {j: get_labels(names, d)[j] for j in chosen}


def get_panels(ax: Any, n: int, size: tuple[float, float], across: int = 2) -> Any:
    """Return axes for each of `n` columns, whose units may differ; by default new."""
    if ax is None:
        shape = -(-n // across), min(n, across)
        inches = size[0] * shape[1], size[1] * shape[0]
        figure = require("matplotlib.pyplot", "plot").figure(
            None, inches, layout="constrained"
        )
        ax = [figure.add_subplot(*shape, k + 1) for k in range(n)]
    if np.size(ax) != n:
        raise ValueError(
            f"ax must hold {n} axes, one for each column; choose fewer with columns=."
        )
    return np.ravel(ax)


def next_color(ax: Any, first: int = 0) -> str:
    """Return the colour, from the `first` on, that the fewest lines on `ax` have."""
    return min(COLORS[first:], key=[line.get_color() for line in ax.lines].count)
