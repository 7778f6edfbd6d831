"""The cells that a pack is tested with."""

from functools import cache

import pytest

from cellfmu.model.model import Model
from validation.vehicle import M50

_model = cache(Model)


@pytest.fixture(scope="session")
def paper():
    return _model("paper")


@pytest.fixture(scope="session")
def m50():
    return _model(M50)


@pytest.fixture(scope="session", params=["paper", "m50", "nmc", "lfp"])
def model(request):
    if request.param in ("paper", "m50"):
        return request.getfixturevalue(request.param)
    return _model(request.getfixturevalue(f"{request.param}_file"))
