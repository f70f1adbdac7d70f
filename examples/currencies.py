"""Do currencies fall together as they rise together, and how sure can we be?"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from currency_data import daily_losses

from skvario import VVariogramCV
from skvario.geometry import variogram_to_chi
from skvario.inspection import bootstrap
from skvario.plotting import ThresholdPathDisplay

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
output = parser.parse_args().output

# Wild days come in runs, so whole years are held out, and months are resampled.
losses = daily_losses()
search = VVariogramCV(selection="best").fit(losses, groups=losses.index.year)
best = search.best_params_
print(f"Cross-validation over years chose {best}.")
pipe = search.best_pipeline()

figure, (left, right) = plt.subplots(1, 2, figsize=(16, 5), layout="constrained")
i, j = np.triu_indices(losses.shape[1], 1)
bounds = {}
for tail, data, offset, style in [
    ("losses", losses, -0.15, {"color": "#D55E00", "marker": "o"}),
    ("gains", -losses, 0.15, {"color": "#0072B2", "marker": "s"}),
]:
    result = bootstrap(pipe, data, block_size=20, random_state=0)
    # χ falls as Γ rises, so the ends of the interval swap.
    ends = (result.high, result.variogram, result.low)
    low, chi, high = bounds[tail] = [variogram_to_chi(end[i, j]) for end in ends]
    rows = np.arange(len(i)) + offset
    left.hlines(rows, low, high, color=style["color"])
    left.scatter(chi, rows, label=tail, **style)

pairs = losses.columns[i] + " – " + losses.columns[j]
apart = (bounds["losses"][0] > bounds["gains"][2]) | (
    bounds["gains"][0] > bounds["losses"][2]
)
print(f"Pairs whose two intervals do not overlap: {', '.join(pairs[apart]) or 'none'}.")
left.set_yticks(range(len(i)), pairs)
left.set(
    xlim=(0, 1), xlabel="χ, with a 95% interval", title="Falling and rising together"
)
left.invert_yaxis()
left.legend(loc="lower right")

# A line that keeps falling warns that the pair may not stay dependent.
ThresholdPathDisplay.from_estimator(pipe, losses, kind="chi", ax=right)
right.set_title("Do joint losses last as the threshold rises?")

output.mkdir(parents=True, exist_ok=True)
figure.savefig(output / "currencies.png")
print(f"Picture saved to {output / 'currencies.png'}")
