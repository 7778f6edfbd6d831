"""Our SSPs in libcosim and ecos."""

import pytest

from needs import need_module
from validation import masters


@pytest.fixture(params=masters.MASTERS)
def master(request):
    need_module(request.param)
    return request.param


@pytest.mark.parametrize("observer", ["Observer", "KalmanObserver"])
def test_the_bench_matches_ours_but_for_a_step_on_each_wire(master, observer, tmp_path):
    found = masters.compare(master, masters.bench(observer, tmp_path), tmp_path, masters.DELAYS)
    assert found.from_delayed <= 1e-9
    assert found.from_shifted <= 1e-9
    assert found.soc_rmse == pytest.approx(found.our_soc_rmse, abs=0.2)


def test_the_car_runs(master, tmp_path):
    found = masters.compare(master, masters.ROOT / "build" / "car.toml", tmp_path)
    assert found.holds, found
