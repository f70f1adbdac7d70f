"""The table of constants in docs/model.md is true to the code."""

import re
from fractions import Fraction
from importlib import import_module

import numpy as np
import pytest

from tests.helpers import ROOT


def read_constants():
    """Return the names, the module and the values of each row of the table."""
    page = (ROOT / "docs/model.md").read_text(encoding="utf-8")
    section = page.split("\n## Constants\n")[1].split("\n## ")[0]
    _header, _rule, *rows = re.findall(r"^\|(.*)\|$", section, re.M)
    assert rows
    cells = [row.replace("`", "").split("|") for row in rows]
    return [
        (*where.strip().split(" in "), values.strip()) for where, values, _why in cells
    ]


@pytest.mark.parametrize(("names", "module", "values"), read_constants())
def test_a_constant_has_the_value_on_the_page(names, module, values):
    code = import_module(f"skvario.{module}")
    actual = np.hstack([getattr(code, name) for name in names.split(", ")])
    shown = [float(Fraction(x)) for x in re.split("[,;]", values.replace("−", "-"))]
    # The page gives an irrational value to four digits.
    assert actual.tolist() == pytest.approx(shown, rel=2e-4), (
        "Mend the table in docs/model.md, and the formula that has this value."
    )
