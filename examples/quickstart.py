"""Which currencies crash together, and how often?"""

import argparse
from pathlib import Path

from currency_data import daily_losses

from skvario import VVariogramCV
from skvario.plotting import VariogramDisplay
from skvario.risk import JointTail

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
output = parser.parse_args().output

losses = daily_losses()
fit = VVariogramCV().fit(losses)

print(f"{len(losses)} days of losses against the US dollar, 1980 to 1987.")
print("\nExtremal variogram (a small entry means that the two crash together):")
print(fit.to_frame().round(2).to_string(), end="\n\n")
pairs = fit.to_frame("pairs")
for verdict, pair in [("Most", pairs.iloc[0]), ("Least", pairs.iloc[-1])]:
    print(
        f"{verdict} dependent: the {pair['first']} and the {pair['second']} "
        f"(χ = {pair['chi']:.2f} at the 0.99 quantile)."
    )

output.mkdir(parents=True, exist_ok=True)
VariogramDisplay.from_estimator(fit).figure_.savefig(output / "quickstart.png")
print(f"Picture saved to {output / 'quickstart.png'}\n")

risk = JointTail().fit(losses)
both = {"Deutsche mark": 2, "Swiss franc": 2}
pound = risk.probability({"British pound": 1}, given=both)
seen = (losses[list(both)] > 2).all(axis=1).sum()
print(
    f"The mark and the franc both lose 2% in a day about once in "
    f"{12 * risk.return_period(both):.0f} months; it happened {seen} times in the "
    f"{len(losses) / risk.rows_per_year_:.0f} years. On such a day, the pound loses 1% "
    f"or more with a chance of {pound:.0%}."
)
