"""What the displays share."""

from math import ceil
from typing import Any

import numpy as np
from scipy.special import logit

from skvario._tables import (
    align_matrix,
    axis_labels,
    column_range,
    find_columns,
    or_indices,
)
from skvario._utils.extras import require
from skvario._utils.floats import count_values
from skvario._utils.params import as_list
from skvario._utils.typing import Floats, Names
from skvario.geometry import check_symmetric

#: Okabe and Ito's colours, which stay apart under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, *_ = COLORS
LINE_STYLES = ("-", "--", ":", "-.")
MARKERS = ("o", "s", "^", "D")
#: The width and the height of a chart, in inches.
FIGURE_SIZE = 8, 4.8
#: A band around a line, and the points of a record beside one, are see-through.
BAND, FAINT = {"alpha": 0.18, "lw": 0}, 0.6
#: The area of a dot that stands for a pair or a place, in square points.
DOT = 30
#: What is said of observations that were moved.
MOVED = "at the fit's conditions"

#: Text properties under which "$" and "_" in a column name are only characters.
PLAIN = {"parse_math": False, "usetex": False}
#: Where a legend goes by default: to the right of the axes.
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
#: An axis of quantiles has room for so many labels.
MAX_TICKS = 14
#: A band over many pairs holds those between these quantiles.
DECILES = 0.1, 0.9


def get_axes(ax: Any, size: tuple[float, float] = FIGURE_SIZE) -> Any:
    """Return `ax`, or the axes of a new figure of this size in inches."""
    (panel,) = get_panels(ax, 1, size)
    return panel


def get_panels(
    ax: Any, n: int, size: Any, across: int = 2, layout: str = "constrained"
) -> Any:
    """Return an array of `n` axes: those in `ax`, or new ones that each have `size`."""
    if ax is None:
        columns, rows = min(n, across), ceil(n / across)
        pyplot = require("matplotlib.pyplot", "plot")
        inches = np.multiply(size, (columns, rows))
        figure = pyplot.figure(figsize=inches, layout=layout)
        ax = [figure.add_subplot(rows, columns, k + 1) for k in range(n)]
    panels = np.ravel(ax)
    if panels.size != n:
        raise ValueError(
            f"ax must hold {n} axes, one for each panel; got {panels.size}. Where each "
            "column has a panel, columns= chooses fewer."
        )
    return panels


def square_side(n_features: int) -> float:
    """Return the inches that a picture needs to name so many columns."""
    return np.clip(3.5 + n_features / 9, 5, 11)


def get_labels(names: Names, n_features: int) -> list[str]:
    """Return the column names, or else the indices."""
    labels = list(map(str, or_indices(names, n_features)))
    n_labels = len(labels)
    if n_labels != n_features:
        raise ValueError(
            f"feature_names must have {n_features} entries; got {n_labels}."
        )
    return labels


def get_pair_labels(names: Names, n_features: int, pairs: Any) -> list[str]:
    """Return a label for each pair of indices."""
    labels = get_labels(names, n_features)
    return [f"{labels[i]} – {labels[j]}" for i, j in pairs]


def read_matrices(names: Names, **matrices: Any) -> tuple[Names, list[Any]]:
    """Return labels, by default those of the matrices, and these in their order."""
    rename = names is not None
    read: list[Any] = []
    shapes = []
    for argument, matrix in matrices.items():
        if matrix is not None:
            aligned = align_matrix(matrix, argument, names, rename)
            names = axis_labels(matrix) if names is None else names
            matrix = check_symmetric(aligned, argument)
            shapes.append(matrix.shape)
        read.append(matrix)
    if len(set(shapes)) > 1:
        raise ValueError(f"{' and '.join(matrices)} must have one shape; got {shapes}.")
    return names, read


def add_legend(ax: Any, handles: Any = None, labels: Any = None, **options: Any) -> Any:
    """Add a legend of plain text; without `loc`, to the right of the axes.

    By default it has all that was drawn with a label.
    """
    if handles is None:
        handles, labels = ax.get_legend_handles_labels()
    blank = [" " for _ in labels]  # matplotlib may skip labels that start with "_"
    place = {} if "loc" in options else BESIDE
    legend = ax.legend(handles, blank, frameon=False, **place, **options)
    for text, label in zip(legend.texts, labels, strict=True):
        text.set(text=label, **PLAIN)
    return legend


def set_quantile_axis(
    ax: Any, quantiles: Floats, label: str = "Threshold quantile"
) -> None:
    """Spread the quantiles on a logit axis, so that the high ones stay apart."""
    spacing = np.ptp(logit(quantiles)) / MAX_TICKS
    ticks, free_from = [], -np.inf
    for q in np.unique(quantiles):
        position = logit(q)
        if position > free_from:
            ticks.append(q)
            free_from = position + spacing
    ax.set(xscale="logit", xlabel=label)
    ax.minorticks_off()
    ax.set_xticks(ticks, [f"{q:.4g}" for q in ticks], size="small")


def plot_record(ax: Any, x: Floats, y: Floats) -> Any:
    """Draw a record as grey dots, the smaller the more they are; return their line."""
    size = np.clip(200 / np.sqrt(len(x)), 1.2, 6)
    (dots,) = ax.plot(x, y, ".", ms=size, color="0.62", rasterized=True)
    return dots


def label_axes(ax: Any, x: str, y: str, moved: bool = False) -> None:
    """Label both axes in plain text, and say if the points were `moved`."""
    ax.set_xlabel(x, **PLAIN)
    ax.set_ylabel(y, **PLAIN)
    if moved:
        ax.set_title(f"Points {MOVED}", size="small")


def summarise_bins(bins: Any, x: Floats, y: Floats) -> Floats:
    """Return the means of x and y, and the `DECILES` of y, of shape (4, n_bins)."""
    rows = []
    for k in np.unique(bins):
        inside = bins == k
        values = y[inside]
        rows.append([x[inside].mean(), values.mean(), *np.quantile(values, DECILES)])
    return np.transpose(rows)


def view_limits(values: Floats, reach: Any, room: float) -> tuple[Any, Any]:
    """Return limits that show each column of `values`, and some of what lies above.

    The far end of a heavy tail's band would flatten all else. So the view follows it
    to `reach`, but by no more than `room` times the range of the values.
    """
    low, high = column_range(values)
    span = high - low
    margin = span / 20
    return low - margin, np.minimum(reach, high + room * span) + margin


def choose_columns(columns: Any, names: Names, values: Floats) -> dict[int, str]:
    """Return some columns' places and labels; by default the first four with values."""
    _, d = values.shape
    if columns is None:
        chosen = np.flatnonzero(count_values(values))[:4].tolist() or [0]
    else:
        chosen = find_columns(as_list(columns, "columns"), names, d, "columns")
    labels = get_labels(names, d)
    return {j: labels[j] for j in chosen}


def next_color(ax: Any, choices: tuple[str, ...] = COLORS) -> str:
    """Return the first of the colours that the fewest lines on `ax` have."""
    return min(choices, key=[line.get_color() for line in ax.lines].count)
