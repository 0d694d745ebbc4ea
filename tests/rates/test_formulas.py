import subprocess
import sys
from pathlib import Path

import pytest

from pyepi.errors import StudyError
from pyepi.rates import parse_formula


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("1", "1"),
        ("observed\n", "observed"),
        ("a*b:c", "a + b:c + a:b:c"),
        ("a * b + b:a", "a + b + a:b"),
        ("(a + b) * c", "a + b + c + a:c + b:c"),
        ("ns(age,\n knots=[5, 1/4, -1e1])", "ns(age, knots=[-10, 0.25, 5])"),
        ("poly(x, 2)", "poly(x, degree=2)"),
        ("s(x, by=g)", "s(x, by=g) + factor(g)"),
        ("s(x, by=g) + factor(g, ref=F)", "s(x, by=g) + factor(g, ref='F')"),
        ("`case type` + køn + Y.nD + `observed`", "`case type` + køn + Y.nD + `observed`"),
    ],
)
def test_a_formula_is_expanded_and_can_be_read_back(text, meaning):
    assert str(parse_formula(text)) == meaning
    assert parse_formula(meaning) == parse_formula(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found the end"),
        ("events ~ age", "found '~'"),
        ("age - 1", "found '-'"),
        ("0 + age", "found '0'"),
        ("Ns(age, knots=[1, 2])", "Did you mean ns?"),
        ("ns(age, knot=[1, 2])", "Did you mean knots?"),
        ("ns(age)", "either knots"),
        ("ns(age, 4)", "by name"),
        ("ns(age, knots=[1, 2], n_knots=3)", "either knots"),
        ("ns(age, knots=[1])", "at least 2"),
        ("ns(age, knots=[1, 5, 5])", "coincide at 5"),
        ("ns(age, knots=[1, 1/0])", "not finite"),
        ("ns(age, n_knots=2.5)", "whole number"),
        ("s(age, k=3, k=4)", "twice"),
        ("s(age):sex", "by=group"),
        ("cut(age)", "needs breaks"),
        ("observed + age", "stands alone"),
        ("(" * 500 + "age" + ")" * 500, "nest"),
        ("*".join("abcdefghijklmnopqrstuvwxyz"), "over 200 terms"),
    ],
)
def test_a_wrong_formula_is_told_why(text, message):
    with pytest.raises(StudyError) as refused:
        parse_formula(text)
    assert message in str(refused.value)


@pytest.mark.parametrize(
    "code",
    [
        "open('{}', 'w')",
        "__import__('pathlib').Path('{}').touch()",
        "ns(age, knots=[1, open('{}', 'w')])",
        "ns(open('{}', 'w'), n_knots=3)",
        "{{open('{}', 'w')}}",
        "factor(sex, ref=open('{}', 'w'))",
    ],
)
def test_code_is_refused_and_not_run(code, tmp_path):
    with pytest.raises(StudyError):
        parse_formula(code.format(tmp_path / "made"))
    assert not (tmp_path / "made").exists()


def test_checking_a_formula_imports_nothing_numerical():
    script = (
        "import sys; from pyepi.rates import parse_formula; parse_formula('s(age)');"
        "print({'numpy', 'scipy', 'pandas', 'statsmodels'} & set(sys.modules))"
    )
    root = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert printed.strip() == "set()"
