from dataclasses import replace

import pandas as pd
import pytest

import srb
from srb import checks


@pytest.fixture(scope="module")
def design(small):
    """One region with errors like a survey's keeps each fit quick."""
    rows = small.observations.query("region == 'A'").assign(sd=0.03)
    return replace(small, observations=rows, spec=small.spec.replace(last_year=2016))


def test_quadrature_is_calibrated(design):
    table = checks.calibrate(design, 40, draws=200)
    assert (table["engine"] == "quadrature").all()
    assert checks.rank_tests(table)["passes"].all()


def test_a_wrong_baseline_fails_calibration(design):
    table = checks.calibrate(design, 15, truth=design.spec.replace(baseline=1.0), draws=200)
    assert not checks.rank_tests(table).set_index("quantity").loc["srb", "passes"]


def test_flag_rates_by_hand():
    table = pd.DataFrame(
        {
            "delta": [True, True, True, False, False],
            "inflated": [True, True, False, False, False],
            "p_delta": [0.99, 0.5, 0.95, 0.96, 0.1],
        }
    )
    rates = checks.flag_rates(table)
    assert rates[["cases", "flagged"]].to_numpy().tolist() == [[2, 1], [1, 0], [2, 1]]
    assert rates["upper95"][1] == pytest.approx(0.975)


def test_no_data_sets_is_refused(design):
    with pytest.raises(srb.InputError, match="at least 1"):
        checks.calibrate(design, 0)
