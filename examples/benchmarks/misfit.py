"""How often a fit's own record contradicts it, where its options suit the record."""

import argparse
import warnings

import numpy as np
import pandas as pd
from records import DAYS, LAWS, draw

from skvario.exceptions import MisfitWarning
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail


def warns(ask, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ask(*args, **options)
    return any(w.category is MisfitWarning for w in caught)


def alarms(name, gap, rng):
    """Return the shares that get a warning: of fits, of answers, and of large calls."""
    *_, move = LAWS[name]
    X = pd.DataFrame(draw(name, DAYS, rng), pd.date_range("1985", periods=DAYS))
    risk = JointTail(gap=gap, scaler=move and ConditionalScaler())
    fit = warns(risk.fit, X)
    events = [
        (X[columns].quantile(1 - rows / DAYS), k)
        for rows in (300, 100, 30, 10, 3)
        for columns, k in [
            ([0], None),
            ([0, 1], None),
            ([0, 1, 2], None),
            ([0, 1, 2], 1),
        ]
    ]
    each = [warns(risk.return_period, levels, at_least=k) for levels, k in events]
    shares = np.exp(rng.uniform(np.log(1 / DAYS), np.log(0.02), (2, 200)))
    many = {j: np.quantile(X[j], 1 - own) for j, own in enumerate(shares)}
    together = warns(risk.return_period, many)
    return {"fits": fit, "answers": np.mean(each), "calls of 200 events": together}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--laws", nargs="*", default=list(LAWS), choices=list(LAWS))
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    rows = [
        {"gap": bool(gap), "law": name} | alarms(name, gap, np.random.default_rng(seed))
        for name in args.laws
        for gap in {None, LAWS[name][0]}
        for seed in range(args.repeats)
    ]
    table = pd.DataFrame(rows).set_index(["gap", "law"]).astype(float)
    print(table.groupby(["gap", "law"]).mean().round(3).to_string())
    print(table.groupby("gap").mean().round(3).to_string())
