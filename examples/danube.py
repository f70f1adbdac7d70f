"""Can the floods of the Danube alone tell us how the river flows?"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.frozen import FrozenEstimator

from skvario import VVariogramCV
from skvario.datasets import fetch_danube
from skvario.graph import EMTP2, EGLatent, EGLearn, ExtremalTree
from skvario.plotting import GraphDisplay

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", help="a local danube.rda; else it is downloaded")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()

try:
    danube = fetch_danube(path=args.path)
except OSError as error:
    parser.exit(1, f"{error}\n")
floods = danube.data.rename(columns=lambda name: name.removeprefix("station_"))
upstream, downstream = danube.flow_edges.T
positions = danube.stations[["plot_x", "plot_y"]].to_numpy()
schematic = {"positions": positions, "axes": False, "aspect": "auto", "curved": True}

figure, axes = plt.subplot_mosaic(
    [["river", "ExtremalTree", "EGLearn"], ["river", "EMTP2", "EGLatent"]],
    figsize=(17, 11),
    layout="constrained",
)
river = np.zeros((floods.shape[1],) * 2, dtype=bool)
river[upstream, downstream] = river[downstream, upstream] = True
GraphDisplay(river, floods.columns).plot(axes["river"], **schematic)
axes["river"].set_title("The river, which flows to gauge 01")

estimate = FrozenEstimator(VVariogramCV().fit(floods))
for Graph in (ExtremalTree, EGLearn, EMTP2, EGLatent):
    graph, ax = Graph(estimate).fit(floods), axes[Graph.__name__]
    found = graph.adjacency_[upstream, downstream].sum()
    summary = (
        f"{Graph.__name__}: {len(graph.edges_)} edges, with {found} of the "
        f"river's {len(upstream)}"
    )
    if Graph is EGLatent:
        summary += f", and {graph.n_latent_} drivers"
    print(summary)
    GraphDisplay.from_estimator(graph, ax=ax, legend=False, **schematic)
    ax.set_title(summary)
print("Edges off the river may join gauges that get the same storms.")

args.output.mkdir(parents=True, exist_ok=True)
figure.savefig(args.output / "danube.png")
print(f"Picture saved to {args.output / 'danube.png'}")
