"""Flag the days whose extremes fit the model badly, with score_samples."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from currency_data import daily_losses

from skvario import RankStandardizer, VVariogramCV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
output = parser.parse_args().output

losses = daily_losses()
fitted = VVariogramCV().fit(losses, groups=losses.index.year)
standardizer = RankStandardizer().fit(losses)


def score_and_size(days):
    """Return the extreme days' scores, and the sums of their extreme margins."""
    margins = standardizer.transform(days)
    extreme = margins > -np.log(1 - fitted.score_quantile_)
    table = {
        "score": fitted.score_samples(days),
        "size": (margins * extreme).sum(axis=1),
    }
    return pd.DataFrame(table, days.index).query("size > 0")


# Any large loss has a low score, just by being rare. So each day is compared with days
# of the same size that are simulated from the fitted model.
maxima = fitted.model_.sample_max_stable(200_000, random_state=0)
on_scale = standardizer.inverse_transform(RankStandardizer().fit_transform(maxima))
simulated = score_and_size(pd.DataFrame(on_scale, columns=losses.columns))
bands = simulated.groupby(simulated["size"] // 2)
sizes, limits = bands["size"].median(), bands["score"].quantile(0.01)
days = score_and_size(losses)
days["shortfall"] = np.interp(days["size"], sizes, limits) - days["score"]

flagged = days.query("shortfall > 0").sort_values("shortfall", ascending=False)
print(
    f"{len(flagged)} of {len(days)} extreme days score lower than 99% of the model's "
    "days of their size. Their losses, in %, worst fit first:"
)
print(losses.loc[flagged.index].round(2).to_string())

figure, ax = plt.subplots(figsize=(8, 5), layout="constrained")
ax.scatter(days["size"], days["score"], 8, "#0072B2", label="day")
ax.scatter(
    flagged["size"], flagged["score"], 50, "#D55E00", marker="x", label="flagged"
)
ax.plot(sizes, limits, "--", color="0.4", label="1 in 100 under the model")
ax.set(xlabel="Size of the day's extreme losses", ylabel="score_samples")
ax.set_title("Days whose extreme losses fit the model badly")
ax.legend()
output.mkdir(parents=True, exist_ok=True)
figure.savefig(output / "unusual_days.png")
print(f"Picture saved to {output / 'unusual_days.png'}")
