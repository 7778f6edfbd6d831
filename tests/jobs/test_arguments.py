from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

import cellfmu
from cellfmu.support.arguments import checked_arguments
from cellfmu.support.files import PathLike


@checked_arguments
def job(
    out: PathLike = ".",
    *names: str,
    soc: float = 1.0,
    runs: int | None = None,
    quick: bool = False,
    design: "cellfmu.Design | None" = None,
    model: "Model | None" = None,  # noqa: F821
    parameters: Mapping[str, float] | None = None,
    expose: Sequence[str] = (),
):
    return out


def test_what_python_users_pass_is_taken():
    for soc in (1, np.float32(0.5), np.array(0.5), np.inf):
        assert job(Path("a"), "b", soc=soc, runs=np.int64(3), quick=np.True_, design=object()) == Path("a")
    assert job(parameters=MappingProxyType({}), expose={"a"}, model=cellfmu.Model()) == "."


@pytest.mark.parametrize(
    ("positional", "keywords", "said"),
    [
        ((3,), {}, "out must be a path, not 3"),
        ((".", "a", None), {}, "names must be text, not None"),
        ((), {"soc": "0.5"}, "soc must be a number, not '0.5'"),
        ((), {"soc": np.nan}, "soc must be a number, not nan"),
        ((), {"soc": [0.5]}, "soc must be a number, not [0.5]"),
        ((), {"runs": 2.5}, "runs must be a whole number, not 2.5"),
        ((), {"quick": "no"}, "quick must be True or False, not 'no'"),
        ((), {"model": "lg_m50"}, "model must be a Model, not 'lg_m50'"),
        ((), {"expose": "a=b.c"}, "expose must be a list in which each item is text, not 'a=b.c'"),
        ((), {"expose": ["a", 1]}, "expose must be a list in which each item is text, not ['a', 1]"),
        ((), {"parameter": {}}, "there is no argument 'parameter'. Did you mean 'parameters'?"),
    ],
)
def test_a_wrong_argument_is_named(positional, keywords, said):
    with pytest.raises(cellfmu.CellfmuError) as caught:
        job(*positional, **keywords)
    assert str(caught.value) == f"job: {said}" and isinstance(caught.value, TypeError)


@pytest.mark.parametrize("name", [*(name for name in cellfmu.__all__ if name.islower()), "Model", "Stepper"])
def test_every_public_function_checks_its_arguments(name):
    with pytest.raises(cellfmu.CellfmuError, match="there is no argument 'nonsense'"):
        getattr(cellfmu, name)(nonsense=1)
