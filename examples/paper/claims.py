"""The numbers by which the paper's claims are judged."""

import pandas as pd


def correlations(results):
    """Return rank correlations with the half-space mass, over the single directions."""
    singles = results[~results.ensemble].groupby(["setting", "p"], sort=False)
    ranks = singles[["mass", "bias2", "variance"]].corr("spearman")
    return ranks.xs("mass", level=-1).drop(columns="mass")


def best_estimators(results):
    """Return each setting's best direction and ensemble, and some errors."""
    rows = {}
    for key, table in results.groupby(["setting", "p"], sort=False):
        singles = table[~table.ensemble]
        ensembles = table[table.ensemble & (table.kind != "VVariogramCV")]
        single = singles.loc[singles.mse.idxmin()]
        ensemble = ensembles.loc[ensembles.mse.idxmin()]
        by_kind = table.groupby("kind").mse.min()
        rows[key] = {
            "best single": single.kind,
            "its mass": single.mass,
            "its MSE": single.mse,
            "best ensemble": ensemble.estimator,
            "ensemble's MSE": ensemble.mse,
            **by_kind.reindex(["unit", "v0*", "classical", "all", "VVariogramCV"]),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["setting", "p"])
