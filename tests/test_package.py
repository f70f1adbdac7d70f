"""The layout of the package, and what importing it costs."""

import ast
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys

import pytest

from tests.helpers import ROOT

LAYERS = [
    "exceptions",
    "_utils",
    "_tables",
    "_stats",
    "_time",
    "_clusters",
    "_nonstationary",
    "margins",
    "_files",
    "geometry",
    "preprocessing",
    "models",
    "metrics",
    "_variance",
    "estimators",
    "model_selection",
    "regression",
    "outliers",
    "graph",
    "spatial",
    "_copula",
    "_joint",
    "risk",
    "inspection",
    "plotting",
    "datasets",
]


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_go_one_way_and_use_only_public_scikit_learn():
    paths = list(ROOT.glob("skvario/*/*.py"))
    assert {path.parent.name for path in paths} == set(LAYERS[1:])
    for path in paths:
        allowed = LAYERS[: LAYERS.index(path.parent.name) + 1]
        for package, *rest in imported_names(path):
            assert package != "skvario" or rest[0] in allowed, path
            assert package != "sklearn" or not any(p.startswith("_") for p in rest), (
                path
            )


def test_siblings_use_only_what_a_sub_package_exports():
    for path in ROOT.glob("skvario/*/*.py"):
        for package, *rest in imported_names(path):
            if package == "skvario" and rest[0] not in ("_utils", path.parent.name):
                assert not any(name.startswith("_") for name in rest[1:]), path


def test_no_sub_package_reaches_into_another():
    # The hooks of the base classes, which estimators call on each other.
    hooks = {"_variable_names", "_excess", "_valid_variogram", "_get_fitted_attr_html"}
    hooks |= {"_compare", "_fit_margins", "_moves"}  # of margins
    hooks |= {"_resample_params", "_memory", "_regular_rows", "_finish_resample"}
    for layer in LAYERS[1:]:
        trees = (ast.parse(p.read_bytes()) for p in ROOT.glob(f"skvario/{layer}/*.py"))
        nodes = [node for tree in trees for node in ast.walk(tree)]
        uses = [node for node in nodes if isinstance(node, ast.Attribute)]
        defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        defined |= {use.attr for use in uses if isinstance(use.ctx, ast.Store)}
        foreign = {
            use.attr
            for use in uses
            if re.match("_[a-z]", use.attr) and ast.unparse(use.value) != "self"
        }
        if layer != "_utils":  # where old pickles are taken apart
            assert not foreign - defined - hooks - {"_replace", "_make", "_asdict"}, (
                layer
            )


def test_no_sub_package_is_large():
    assert max(len([*ROOT.glob(f"skvario/{x}/*.py")]) for x in LAYERS) <= 16


def test_examples_use_only_public_names():
    # That benchmark measures one internal algorithm against another.
    for path in {*ROOT.glob("examples/**/*.py")} - {
        ROOT / "examples/benchmarks/gaps.py"
    }:
        for name in imported_names(path):
            assert not any(part.startswith("_") for part in name), path


def test_importing_loads_no_heavy_dependency():
    modules = ", ".join(f"skvario.{layer}" for layer in LAYERS)
    heavy = {"cvxpy", "matplotlib", "xarray", "dask"}
    code = f"import sys, {modules}; print({heavy} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip()
        == "set()"
    )


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer[0] != "_"])
def test_the_reference_lists_every_public_module(layer):
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert f"::: skvario.{layer}\n" in reference


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer[0] != "_"])
def test_public_objects_point_to_others_that_exist(layer):
    module = importlib.import_module(f"skvario.{layer}")
    for name in module.__all__:
        docstring = inspect.cleandoc(getattr(module, name).__doc__)
        section = docstring.partition("See Also\n--------\n")[2].partition("\n\n")[0]
        targets = re.findall(r"^(\S+) : ", section, re.M)
        assert targets, name
        for target in targets:
            home = (
                "" if re.match(r"skvario\.|sklearn\.", target) else f"skvario.{layer}."
            )
            assert pkgutil.resolve_name(home + target) is not getattr(module, name)
