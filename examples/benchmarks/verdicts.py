"""How often `tail_dependence` is right, and wrong, for a group and for its pairs."""

import argparse
import warnings

import joint_laws as laws
import numpy as np
import pandas as pd

from skvario.inspection import tail_dependence

OTHER = {"lasts": "fades", "fades": "lasts"}


def judge(name, n, seed):
    X, truth = laws.draw(name, n, np.random.default_rng(seed)), laws.verdicts(name)
    group = tail_dependence(X, by="group")["verdict"][0]
    pairs = tail_dependence(X)["verdict"]
    return {
        "group right": group == truth,
        "group wrong": group == OTHER[truth],
        "pairs right": np.mean(pairs == truth),
        "pairs wrong": np.mean(pairs == OTHER[truth]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    names = [*laws.KNOWN["scenarios"], *laws.TUNING, *laws.FRESH]
    names.remove("two independent blocks")
    for n in 400, 2000:
        tasks = [(name, n, seed) for name in names for seed in range(args.repeats)]
        table = pd.DataFrame([judge(*task) for task in tasks], [t[0] for t in tasks])
        table = table.groupby(level=0, sort=False).mean()
        table.loc["all"] = table.mean()
        print(f"{n} rows:\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main()
