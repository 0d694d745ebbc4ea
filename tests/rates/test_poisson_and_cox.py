"""Runs the example of docs/poisson-and-cox.md."""

import re
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

PAGE = (Path(__file__).parents[2] / "docs" / "poisson-and-cox.md").read_text()


def test_the_page_gives_the_coefficients_of_phreg_and_its_own_table():
    made = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], made)
    cox = (made["cox"].params, made["cox"].bse)
    assert_allclose(made["each_event"], cox, rtol=1e-7)
    assert (np.abs(made["spline"][0] - cox[0]) < 0.1 * cox[1]).all()
    for result in (cox, made["each_event"], made["spline"]):
        assert " | ".join(f"{number:.6f}" for number in np.transpose(result).ravel()) in PAGE
