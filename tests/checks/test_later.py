import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srb
from srb._cli import main

STORED = Path(__file__).parents[1] / "stored"
SPEC = srb.Spec(last_year=2030, non_sampling_error=False, start_latest=1985)


@pytest.fixture(scope="module")
def series():
    """SIMULATED counts in twelve regions, whose last five years the fit does not see."""
    years = pd.MultiIndex.from_product([list("ABCDEFGHIJKL"), np.arange(2000, 2025) + 0.5])
    design = years.to_frame(False, ["region", "reference_date"]).assign(srb=1.0, se_log=0.008)
    rows, _ = srb.simulate(design, SPEC, truth={"delta": 0})
    past = rows["reference_date"] < 2020
    return srb.fit(rows[past], SPEC, draws=2000), rows[~past], rows


@pytest.mark.parametrize("shift", [0, 0.02])
def test_a_known_drift_is_recovered(series, shift):
    fit, later, _ = series
    result = srb.validate(fit, against=later.assign(srb=later["srb"] + shift))
    overall = result.drift.iloc[-1]
    assert overall["lower95"] < shift < overall["upper95"] < overall["lower95"] + 0.01
    assert result.summary["median_error"].item() == pytest.approx(shift, abs=0.004)
    assert (result.summary["above95"].item() > 25) == (shift > 0)
    assert "SIMULATED" in repr(result)


def test_every_row_that_is_not_scored_is_accounted_for(series):
    fit, later, whole = series
    rows = whole.replace({"region": {"A": "a", "B": "Atlantis"}}).reset_index(drop=True)
    rows.loc[rows.index[-1], "reference_date"] = 2040.5
    result = srb.validate(fit, against=rows)
    assert len(result.predictions) == len(later) - 5 - 1
    notes = " ".join(result.notes)
    for part in ("region: Atlantis", "observations: 220 of", "2030: 1 of", "observation for B."):
        assert part in notes
    with pytest.raises(srb.InputError, match=r"no such region: Mu.*regions are A, B"):
        srb.validate(fit, against=later.assign(region="Mu"))
    with pytest.raises(srb.InputError, match="leave nothing out"):
        srb.validate(fit, 2015, against=later)


def test_a_blank_row_is_counted_although_the_fit_had_one_too(series):
    fit, later, _ = series
    first, second = (
        rows.assign(srb=rows["srb"].mask(rows.index == rows.index[0]))
        for rows in (fit.observations, later)
    )
    result = srb.validate(fit.refit(first, draws=100), against=second)
    assert "1 row left out: no ratio." in result.notes


def test_overlapping_periods_are_pointed_out(series):
    fit, later, _ = series
    windows = later.assign(year_from=lambda t: t["reference_date"] // 1 - 1)
    windows["year_to"] = windows["year_from"] + 2
    assert "overlap in A, B" in " ".join(srb.validate(fit, against=windows).notes)
    assert "overlap" not in " ".join(srb.validate(fit, against=windows[::5]).notes)


@pytest.mark.parametrize(
    ("saved", "region", "source"),
    [("india-v1", "Punjab", "SRS"), ("global-v1", "Armenia", "Registration")],
)
def test_the_command_scores_a_saved_fit_of_any_model(saved, region, source, tmp_path, capsys):
    table = tmp_path / "later.csv"
    table.write_text(
        "region,reference_date,srb,se_log,source\n"
        f"Mu,2021.5,1.1,0.02,{source}\n{region},2021.5,1.1,0.02,{source}\n"
    )
    words = ["validate", str(STORED / saved), "--against", str(table), "--out", str(tmp_path)]
    assert main(words) == 0
    assert "no such region: Mu" in capsys.readouterr().out
    (row,) = pd.read_csv(tmp_path / "predictions.csv").itertuples()
    own = srb.load(STORED / saved).estimates().set_index(["region", "year"])
    assert (row.row, row.exercise) == (3, "later data")
    assert row.median == pytest.approx(own.loc[(row.region, 2021), "median"], abs=0.01)
    assert "later.csv" in json.loads((tmp_path / "validate.json").read_text())["input_files"]
    assert main([*words, "--preset", "nepal"]) == 2
