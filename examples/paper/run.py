"""Reproduce the simulation study of Hentschel, Röttger, Segers and Engelke (2026)."""

import argparse
from pathlib import Path

import bivariate
import claims
import geometry
import ten_dimensions
import tradeoff_figures

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2000, help="samples a setting")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; -1: all cores")
    parser.add_argument("--output", type=Path, default=Path("output/paper"))
    args = parser.parse_args()
    if args.repeats < 2:
        parser.error("--repeats must be at least 2")

    estimates = bivariate.simulate(args.repeats, args.jobs)
    results = ten_dimensions.simulate(args.repeats, args.jobs)
    tables = {
        "bivariate": bivariate.table(estimates),
        "ten_dimensions": results.set_index(["setting", "p", "estimator"]),
        "correlations": claims.correlations(results),
        "best_estimators": claims.best_estimators(results),
    }
    figures = {
        "bivariate": bivariate.figure(estimates),
        **tradeoff_figures.figures(results),
        **geometry.figures(),
    }

    args.output.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(args.output / f"{name}.csv")
        if table is not tables["ten_dimensions"]:
            print(table.round(3).to_string(), end="\n\n")
    for name, figure in figures.items():
        figure.savefig(args.output / f"{name}.png", dpi=90)
    print(f"Tables and figures are in {args.output}")
