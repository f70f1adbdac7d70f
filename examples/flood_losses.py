"""What may floods on the upper Danube cost in a year, and how rare were the worst?"""

import argparse
from pathlib import Path

from skvario.datasets import load_table
from skvario.plotting import LossCurveDisplay
from skvario.risk import JointTail

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", help="daily flows or rain: dates, and a column a gauge")
parser.add_argument("--gap", default="5D", help="peaks this close are one flood")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()

flows = load_table(args.path)
flows = flows[flows.notna().mean(axis=1) > 0.8]  # the days on which most gauges ran
risk = JointTail(gap=args.gap).fit(flows)

# The damage is made up. Each gauge has an equal part of the value. It starts to lose
# that at its five-year flood, and has lost all at three times that flow.
banks = risk.return_level(5)


def damage(peaks):
    """Return the percentage of all value that each flood destroys."""
    return 100 * ((peaks / banks - 1) / 2).clip(0, 1).mean(axis=1)


events = risk.sample_years(2000, above=banks, random_state=0)
floods = damage(risk.find_events(flows, above=banks))
n_years = len(flows) / risk.rows_per_year_
print(
    f"Damaging floods a year: {len(events) / 2000:.2f} in 2,000 simulated years, and "
    f"{len(floods) / n_years:.2f} in the record's {n_years:.0f}.\n"
)
worst = risk.loss_period(damage, floods.nlargest(5), above=banks, verbose=1)
print(worst.round(1), end="\n\n")

years = [2, 3, 5, 10, 20, 30, 50, 100, 250, 500]
display = LossCurveDisplay.from_estimator(risk, flows, damage, years, banks, verbose=1)
display.ax_.set_ylabel("Loss, % of the value")
print(display.table.loc[[10, 100, 250]].round(1), end="\n\n")

args.output.mkdir(parents=True, exist_ok=True)
display.figure_.savefig(args.output / "flood_losses.png")
print(f"Picture saved to {args.output / 'flood_losses.png'}\n")

level, low, high = display.table.loc[100, "aggregate"]
print(
    f"One year in 100 loses over {level:.0f}% of the value ({low:.0f}% to {high:.0f}%)."
)
