"""What one would use for joint exceedances without JointTail."""

import numpy as np
from joint_laws import SETS, SHARES
from scipy import stats

N_DRAWS = 100_000


def limit_model(model, rng, sets=SETS, shares=SHARES):
    """Take the generalized Pareto limit as exact at every level."""
    above = model.sample(N_DRAWS, random_state=rng) > 0
    chi = [max(above[:, s].all(axis=1).sum(), 0.5) / above[:, s[0]].sum() for s in sets]
    return np.outer(shares, chi)


def elliptical(X, degrees, rng):
    """Fit a Student copula by Kendall's τ, with the likeliest of `degrees`."""
    n, d = X.shape
    tau = [[stats.kendalltau(x, y).statistic for x in X.T] for y in X.T]
    correlation, ranks = np.sin(np.pi / 2 * np.array(tau)), stats.rankdata(X, axis=0)

    def log_likelihood(df):
        z = stats.t.ppf(ranks / (n + 1), df)
        joint = stats.multivariate_t(shape=correlation, df=df).logpdf(z)
        return joint.sum() - stats.t.logpdf(z, df).sum()

    df, chances = max(degrees, key=log_likelihood), np.empty((len(SHARES), len(SETS)))
    for k, share in enumerate(SHARES):
        first = stats.t.isf(share * rng.random(1000), df).repeat(N_DRAWS // 1000)
        spread = np.sqrt((df + first**2) / rng.chisquare(df + 1, N_DRAWS))
        normal = rng.multivariate_normal(np.zeros(d), correlation, N_DRAWS)
        for i, row in enumerate(correlation):  # the rows in which column i exceeds
            rest = normal - np.outer(normal[:, i], row)
            above = np.outer(first, row) + spread[:, None] * rest > stats.t.isf(
                share, df
            )
            for m in (m for m, s in enumerate(SETS) if s[0] == i):
                hits = max(above[:, SETS[m]].all(axis=1).sum(), 0.5)
                chances[k, m] = share * hits / N_DRAWS
    return chances
