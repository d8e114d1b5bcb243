from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import srb
from srb import checks


def births(regions="ABC", years=range(2000, 2041), count=2150):
    return pd.DataFrame(
        [(region, year, count) for region in regions for year in years],
        columns=["region", "year", "births"],
    )


def test_missing_births_by_hand(with_paths):
    # 2,150 births at 1.15 are 1,150 boys and 1,000 girls.
    fit = with_paths(1.15, 1.06)
    expected = {
        ("printed", "female"): 1000,
        ("printed", "expected"): 1150 / 1.06,
        ("printed", "missing"): 1150 / 1.06 - 1000,
        ("as_run", "missing"): 1150 / 1.05 - 1000,
    }
    for (formula, quantity), value in expected.items():
        found = srb.missing_births(fit, births(), formula=formula, quantity=quantity)
        np.testing.assert_allclose(found, value, rtol=1e-5)


def test_only_the_formula_as_run_finds_a_deficit_in_natural_fluctuation(small, with_paths):
    free = small.posterior["theta_free"]
    fit = with_paths(free, free)
    assert (srb.missing_births(fit, 1000) == 0).all()
    as_run = srb.missing_births(fit, 1000, formula="as_run")
    assert as_run.min() == 0
    assert as_run.mean() > 1


def test_totals_come_from_whole_trajectories(small, with_paths):
    # Years alternate between two values, in opposite phase in odd and even draws, so every
    # trajectory has the same total although each year is uncertain.
    phase = (small.posterior["draw"] + small.posterior["year"]) % 2
    missing = srb.missing_births(with_paths(1.05 + 0.1 * phase, 1.05), births())
    table = checks.missing_totals(missing, [(2001, 2010)], groups={"AB": ["A", "B"]})
    table = table.set_index(["region", "quantity"])[["median", "lower95", "upper95"]]
    one_year = 1150 / 1.05 - 1000
    np.testing.assert_allclose(table.loc["A", "cumulative"], 5 * one_year, rtol=1e-4)
    np.testing.assert_allclose(table.loc["AB", "annual"], one_year, rtol=1e-4)


def test_births_that_cover_part_of_a_fit_are_noted_and_never_summed_as_zero(small):
    table = pd.concat([births("A"), births("B", range(2020, 2046)), births("Z")])
    missing = srb.missing_births(small, table)
    notes = " ".join(missing.attrs["notes"])
    assert "No births were given for C" in notes and "lacks: Z" in notes and "5 rows" in notes
    period = checks.missing_totals(missing, [(2010, 2030)]).groupby("region")["median"].count()
    assert period.to_dict() == {"A": 2, "B": 0}
    grouped = checks.missing_totals(missing, groups={"Both": ["A", "b"]})
    assert grouped.attrs["notes"] == ["The sum for Both lacks b."]
    assert checks.missing_totals(missing).groupby("region")["from_year"].min()["B"] == 2020


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "no births"),
        (-5, "above zero"),
        (births("Z"), "no row for the fit's regions"),
        (births(years=[2000, 2005]), "skips years"),
        (births(count=-1), "negative"),
    ],
)
def test_bad_births_are_refused(small, given, message):
    with pytest.raises(srb.InputError, match=message):
        srb.missing_births(small, given)


def test_a_period_outside_the_births_is_refused(small):
    with pytest.raises(srb.InputError, match="2000-2040"):
        checks.missing_totals(srb.missing_births(small, births()), [(1990, 2010)])


def test_scenarios(small):
    result = srb.project(small, births())
    none, likely, certain = (fit.posterior for fit in result.scenarios.values())
    xr.testing.assert_equal(likely["theta"], small.posterior["theta"])
    past = {"year": slice(None, 2015)}
    np.testing.assert_array_equal(none["theta"].sel(past), likely["theta"].sel(past))

    def inflation(draws):
        return (draws["theta"] - draws["theta_free"]).sel(region="B", year=2040)

    new = small.posterior["start"].sel(region="B") >= 2015
    assert (inflation(none).where(new, 0) == 0).all() and (inflation(likely).where(new) > 0).any()
    # Conditioning on delta = 1 divides the mean inflation by its probability.
    chance = small.posterior["delta"].sel(region="B").mean()
    expected = float(inflation(likely).mean() / chance)
    assert float(inflation(certain).mean()) == pytest.approx(expected, rel=0.1)
    totals = result.totals.query("quantity == 'cumulative'")
    np.testing.assert_allclose(
        result.cumulative.query("year == 2040")["upper95"], totals["upper95"], rtol=1e-4
    )
    assert result.totals["simulated"].all() and "SIMULATED" in repr(result)


def test_a_region_with_no_transition_in_any_draw_is_blank_when_it_is_certain(small):
    never = small.posterior["delta"].where(small.posterior["region"] != "C", 0)
    result = srb.project(replace(small, posterior=small.posterior.assign(delta=never)))
    assert result.annual is None and "C has a transition in 0 draws" in result.notes[0]
    assert (
        result.estimates.query("scenario == 'for certain' and region == 'C'")["median"].isna().all()
    )


def test_start_year_scenarios_follow_the_trapezoid(with_paths):
    fit = with_paths(1.05, 1.05)
    shape = {"xi": 0.1, "lambda1": 4, "lambda2": 2, "lambda3": 5}
    held = {name: xr.full_like(fit.posterior[name], value) for name, value in shape.items()}
    fit = replace(fit, posterior=fit.posterior.assign(held))
    table = checks.start_year_scenarios(fit, births(), [2020, 2025])
    assert set(table["region"]) == {"B", "C"}  # A is flagged
    own = table.query("region == 'B' and start_year == 2025").set_index("year")["median"]
    assert (own.loc[:2025] == 0).all() and (own.loc[2036:] == 0).all()
    np.testing.assert_allclose(own.loc[2029:2031], 1150 / 1.05 - 1000, rtol=1e-4)


def test_the_recipe_as_run_leaves_some_draws_without_inflation(small):
    table = checks.start_year_scenarios(small, 1000, [2020], recipe="as_run", formula="as_run")
    certain = checks.start_year_scenarios(small, 1000, [2020])
    assert (table.query("year == 2034")["lower95"] == 0).all()
    assert (certain.query("year == 2034")["lower95"] > 15).all()


def test_provincial_births_add_up_to_the_nation(download):
    national = pd.read_csv(download("wpp2019_births_annual.csv")).set_index(["country", "time"])
    for study, code in {"nepal": 524, "pakistan": 586}.items():
        totals = checks.provincial_births(study).groupby("year")["births"].sum()
        expected = 1000 * national.loc[code, "births"].loc[1980:2050]
        np.testing.assert_allclose(totals, expected, atol=5)


def test_balochistans_deficit(download):
    fit = srb.fit(download("pakistan_database.csv"), "pakistan", draws=2000)
    missing = srb.missing_births(
        fit, checks.provincial_births("pakistan", "implied"), formula="as_run"
    )
    total = missing.sel(region="Balochistan", year=slice(1980, 2020)).sum("year").median()
    assert total == pytest.approx(194_600, rel=0.05)
