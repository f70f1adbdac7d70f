"""Every estimator behaves as scikit-learn expects."""

import io
import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks as checks

from skvario import (
    EnsembleVVariogram,
    RankStandardizer,
    Thresholder,
    VVariogramCV,
    VVariogramEstimator,
)
from skvario.estimators import Madogram
from skvario.graph import EMTP2, EGLatent, EGLearn, ExtremalTree
from skvario.margins import GEV
from skvario.outliers import ExtremalOutlierDetector
from skvario.preprocessing import ConditionalScaler, TailStandardizer
from skvario.regression import ConditionalVariogram
from skvario.risk import JointTail
from skvario.spatial import RegionalGEV, SpatialVariogram
from tests.helpers import ignore_data_warnings, pipeline

TRANSFORMERS = [
    GEV(),
    GEV(shape_prior=None),
    ConditionalScaler(),
    RankStandardizer(),
    RankStandardizer("random"),
    TailStandardizer(),
    Thresholder(),
    Thresholder(scale="gumbel"),
]
ESTIMATORS = [
    VVariogramEstimator(),
    EnsembleVVariogram(),
    EnsembleVVariogram("unit", nan_policy="raise", shrinkage="auto"),
    Madogram(),
    VVariogramCV(),
    JointTail(pipeline(0.5, "unit")),
    JointTail(pipeline(0.5, "unit"), scaler=ConditionalScaler()),
    ExtremalOutlierDetector(),
    ConditionalVariogram(pipeline(0.5, "unit")),
    ExtremalTree(),
    EGLearn(pipeline(0.5, "unit")),
    EGLearn(VVariogramCV([0.5], ["gumbel"])),
]


@ignore_data_warnings
@checks.parametrize_with_checks(TRANSFORMERS + ESTIMATORS)
def test_common_checks(estimator, check):
    check(estimator)


@ignore_data_warnings
@pytest.mark.parametrize("estimator", TRANSFORMERS + ESTIMATORS, ids=str)
def test_column_name_checks(estimator):
    checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=str)
@pytest.mark.parametrize(
    "check",
    [
        checks.check_get_feature_names_out_error,
        checks.check_transformer_get_feature_names_out,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_set_output_transform,
        checks.check_set_output_transform_pandas,
        checks.check_global_output_transform_pandas,
        checks.check_set_output_transform_polars,
        checks.check_global_set_output_transform_polars,
    ],
)
def test_output_checks(transformer, check):
    check(type(transformer).__name__, transformer)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("last", [VVariogramEstimator(), EnsembleVVariogram()], ids=str)
def test_searches_in_parallel(frame, routing, last):
    pipe, grid = pipeline(0.9, last), {"thresholder__quantile": [0.8, 0.9]}
    serial = cross_validate(pipe, frame)["test_score"]
    with sklearn.config_context(enable_metadata_routing=routing):
        assert_allclose(cross_validate(pipe, frame, n_jobs=2)["test_score"], serial)
        search = GridSearchCV(pipe, grid, n_jobs=2, error_score="raise").fit(frame)
    assert search.cv_results_["mean_test_score"][1] == pytest.approx(serial.mean())


@ignore_data_warnings
@pytest.mark.parametrize(
    "last",
    [
        *(e for e in ESTIMATORS if hasattr(e, "score")),
        EMTP2(pipeline()),
        EGLatent(pipeline()),
        SpatialVariogram([0, 1, 3, 6, 10], Madogram()),
    ],
    ids=lambda e: type(e).__name__,
)
def test_routing_changes_no_score(raw, last):
    pipe = make_pipeline(clone(last))
    expected = pipe.fit(raw).score(raw)
    with sklearn.config_context(enable_metadata_routing=True):
        assert pipe.fit(raw).score(raw) == expected


def test_groups_can_be_routed(raw):
    with sklearn.config_context(enable_metadata_routing=True):
        search = VVariogramCV([0.9], cv=GroupKFold(2)).set_fit_request(groups=True)
        scores = cross_validate(
            search, raw, cv=2, params={"groups": np.arange(1000) // 50}
        )
    assert np.isfinite(scores["test_score"]).all()


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_a_global_output_setting_changes_no_result(frame, output):
    for estimator in (pipeline(), VVariogramCV([0.9])):
        expected = clone(estimator).fit(frame).score(frame)
        with sklearn.config_context(transform_output=output):
            assert estimator.fit(frame).score(frame) == pytest.approx(expected)


@pytest.mark.parametrize(
    "estimator",
    [
        pipeline(),
        pipeline(0.9, VVariogramEstimator("v0")),
        VVariogramCV(),
        Madogram(),
        ExtremalOutlierDetector(),
        EGLearn(),
        ExtremalTree(),
        EMTP2(pipeline()),
        EGLatent(pipeline()),
        ConditionalVariogram(pipeline(), ["e"]),
        TailStandardizer(),
        GEV(covariates=["e"]),
        JointTail(pipeline(), margins=GEV()),
        JointTail(pipeline()),
        JointTail(
            pipeline(), gap=2, scaler=ConditionalScaler(covariates=["e"], volatility=5)
        ),
        SpatialVariogram([0, 1, 3, 6, 10], Madogram()),
        RegionalGEV([0, 1, 3, 6, 10]),
    ],
    ids=lambda e: type(e).__name__,
)
@ignore_data_warnings
def test_pickles_hold_only_public_classes_at_fixed_paths(frame, estimator):
    """Stored fits must keep opening: these paths are part of the format."""
    fixed = {
        "skvario.preprocessing._conditional_scaler.ConditionalScaler",
        "skvario.preprocessing._rank_standardizer.RankStandardizer",
        "skvario.preprocessing._tail_standardizer.TailStandardizer",
        "skvario.preprocessing._thresholder.Thresholder",
        "skvario.estimators._single.VVariogramEstimator",
        "skvario.estimators._ensemble.EnsembleVVariogram",
        "skvario.estimators._madogram.Madogram",
        "skvario.model_selection._search.VVariogramCV",
        "skvario.outliers._detector.ExtremalOutlierDetector",
        "skvario.regression._conditional_variogram.ConditionalVariogram",
        "skvario.graph._tree.ExtremalTree",
        "skvario.graph._eglearn.EGLearn",
        "skvario.graph._emtp2.EMTP2",
        "skvario.graph._eglatent.EGLatent",
        "skvario.spatial._spatial_variogram.SpatialVariogram",
        "skvario.risk._joint_tail.JointTail",
        "skvario.margins._gev.GEV",
        "skvario.spatial._regional_gev.RegionalGEV",
    }

    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith("skvario") or f"{module}.{name}" in fixed
            return super().find_class(module, name)

    loaded = Strict(io.BytesIO(pickle.dumps(estimator.fit(frame)))).load()
    name = next(
        m for m in ("score_samples", "score", "transform") if hasattr(loaded, m)
    )
    assert_array_equal(getattr(loaded, name)(frame), getattr(estimator, name)(frame))


@pytest.mark.parametrize("estimator", [pipeline(), ExtremalTree(pipeline())], ids=str)
def test_repr_and_dir_compute_nothing(raw, estimator, monkeypatch):
    step = estimator.fit(raw)[-1] if hasattr(estimator, "steps") else estimator.fit(raw)
    for name in ("chi_", "precision_", "model_"):
        monkeypatch.setattr(type(step), name, property(lambda _: 1 / 0), raising=False)
    assert {"chi_", "precision_", "model_", "variogram_", "fit"} <= set(dir(step))
    assert "chi_" not in dir(clone(step))
    assert "EnsembleVVariogram" in estimator._repr_html_()
