"""Lists, ranges and distributions."""

import re

import numpy as np
import pytest
from scipy import stats

from cellfmu.sweeps.values import parse

SHARES = np.linspace(0, 1, 600, endpoint=False) + 1 / 1200


@pytest.mark.parametrize(
    ("given", "kind", "expected"),
    [
        ("0.2, .5,1", "Real", [0.2, 0.5, 1.0]),
        ("[1, 2]", "Integer", [1, 2]),
        ("0:0.4:0.1", "Real", [0.0, 0.1, 0.2, 0.3, 0.4]),
        ("1:0:-0.4", "Real", [1.0, 0.6, 0.2]),
        ("-1:2", "Integer", [-1, 0, 1, 2]),
        ("linspace(0, 0.4, 5)", "Real", [0.0, 0.1, 0.2, 0.3, 0.4]),
        ("geomspace(1, 1000, 4)", "Integer", [1, 10, 100, 1000]),
        ("true,False,1", "Boolean", [True, False, True]),
        ("a:b, c", "String", ["a:b", "c"]),
        (["a, b"], "String", ["a, b"]),
        (np.arange(2), "Real", [0.0, 1.0]),
        ((np.float32(0.5) for _ in range(1)), "Real", [0.5]),
        (range(2), "Integer", [0, 1]),
        (0.5, "Real", [0.5]),
    ],
)
def test_grids(given, kind, expected):
    assert repr(parse(given, kind)) == repr(expected)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
        ("log-uniform(0.01, 10)", stats.loguniform(0.01, 10)),
        ("normal(2, 0.5)", stats.norm(2, 0.5)),
        ("normal(0.9, 0.1, 0, 1)", stats.truncnorm(-9, 1, 0.9, 0.1)),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("integers(-2, 3)", stats.randint(-2, 4)),
    ],
)
def test_distributions_match_scipy(text, law):
    quantile = parse(text, "Real")
    assert [quantile(share) for share in SHARES] == pytest.approx(law.ppf(SHARES), abs=1e-9)
    ends = np.array([quantile(0.0), quantile(1 - 2**-53)])
    assert np.isfinite(ends).all() and law.support()[0] - 1e-12 <= ends[0] and ends[1] <= law.support()[1] + 1e-12


def test_choices_are_equally_likely():
    drawn = list(map(parse("choice(true, false, false)", "Boolean"), SHARES))
    assert (drawn.count(True), drawn.count(False)) == (200, 400)


@pytest.mark.parametrize(
    ("given", "kind", "cause"),
    [
        ("", "Real", "no values"),
        ("1,,2", "Real", "expected a finite number, found ''"),
        ("nan", "Real", "expected a finite number"),
        ([10**400], "Real", "expected a finite number"),
        ([True], "Real", "expected a finite number"),
        ([[1, 2]], "Real", "expected a finite number"),
        ({1, 2}, "Real", "give a list"),
        ("1.5", "Integer", "expected a whole number"),
        ("2", "Boolean", "true or false"),
        ("0.1:0.9", "Real", "needs a step"),
        ("0:1:0", "Real", "do not lead"),
        ("1:0:0.1", "Real", "do not lead"),
        ("0:1:1e-300", "Real", "limit"),
        ("linspace(0,1,1e12)", "Real", "limit"),
        ("linspace(0,1,2.5)", "Real", "whole number"),
        ("geomspace(0,1,3)", "Real", "same sign"),
        ("unifrom(0,1)", "Real", "Did you mean 'uniform'"),
        ("uniform(0,1", "Real", "brackets"),
        ("uniform(1)", "Real", "uniform(low, high)"),
        ("uniform(1,0)", "Real", "must rise"),
        ("uniform(0,9)", "Integer", "integers(low, high)"),
        ("uniform(0,1)", "Boolean", "choice"),
        ("loguniform(0,1)", "Real", "above 0"),
        ("normal(0,0)", "Real", "above 0"),
        ("normal(0,1,50,60)", "Real", "next to nothing"),
    ],
)
def test_bad_values_name_their_cause(given, kind, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        parse(given, kind)
