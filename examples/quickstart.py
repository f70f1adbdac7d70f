"""Which currencies crash together? The extremal variogram of five daily losses."""

import argparse
from itertools import combinations
from pathlib import Path

import pandas as pd
from currency_data import daily_losses
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder
from skvario.estimators import empirical_chi
from skvario.plotting import VariogramDisplay

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
output = parser.parse_args().output

losses = daily_losses()
search = GridSearchCV(
    make_pipeline(RankStandardizer(), Thresholder(), EnsembleVVariogram()),
    {
        "thresholder__quantile": [0.7, 0.8, 0.9, 0.95],
        "ensemblevvariogram__directions": ["unit", "mixed", "random"],
    },
).fit(losses)
_, thresholder, fitted = search.best_estimator_

names = losses.columns
print(f"{len(losses)} days of losses against the US dollar, 1980 to 1987.")
print(
    f"Chosen: quantile {thresholder.quantile}, with {fitted.directions!r} directions."
)
print("\nExtremal variogram (a small entry means that the two crash together):")
print(pd.DataFrame(fitted.variogram_, names, names).round(2).to_string(), end="\n\n")

pairs = sorted(combinations(range(len(names)), 2), key=lambda p: fitted.variogram_[p])
observed = empirical_chi(losses, thresholder.quantile)
for verdict, (i, j) in [("Most", pairs[0]), ("Least", pairs[-1])]:
    print(
        f"{verdict} dependent: the {names[i]} and the {names[j]}. Of one's worst "
        f"{1 - thresholder.quantile:.0%} of days, {observed[i, j]:.0%} were among the "
        "other's worst too."
    )

output.mkdir(parents=True, exist_ok=True)
VariogramDisplay.from_estimator(search).figure_.savefig(output / "quickstart.png")
print(f"\nPicture saved to {output / 'quickstart.png'}")
