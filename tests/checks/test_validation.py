from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import srb
from srb import checks


def test_scores_match_the_log_normal_closed_forms():
    rows = pd.DataFrame({"region": "A", "srb": [0.9, 1.05, 1.3]})
    law = stats.lognorm(0.08, scale=1.06)
    table = checks.predictive_table(rows, np.full((3, 1), np.log(1.06)), 0.08)
    np.testing.assert_allclose(table["pit"], law.cdf(rows["srb"]))
    np.testing.assert_allclose(table["log_score"], law.logpdf(rows["srb"]))
    bounds = table[["lower95", "lower80", "median", "upper80", "upper95"]].iloc[0]
    np.testing.assert_allclose(bounds, law.ppf([0.025, 0.1, 0.5, 0.9, 0.975]), atol=1e-4)
    for observed, crps in zip(rows["srb"], table["crps"], strict=True):
        below = integrate.quad(lambda x: law.cdf(x) ** 2, 0.5, observed)[0]
        above = integrate.quad(lambda x: law.sf(x) ** 2, observed, 2)[0]
        assert crps == pytest.approx(below + above, abs=1e-4)


def test_a_mixture_is_scored_as_a_mixture():
    rows = pd.DataFrame({"region": ["A"], "srb": [1.1]})
    table = checks.predictive_table(rows, np.log([[1.0, 1.2]]), 0.05)
    laws = stats.lognorm(0.05, scale=[1.0, 1.2])
    assert table["pit"].item() == pytest.approx(laws.cdf(1.1).mean())
    assert table["log_score"].item() == pytest.approx(np.log(laws.pdf(1.1).mean()))


def test_each_region_counts_once_however_many_observations_it_has():
    rows = pd.DataFrame({"region": ["A"] * 50 + ["B", "C"], "srb": [1.0] * 50 + [1.2, 1.5]})
    summary = checks.score(checks.predictive_table(rows, np.zeros((52, 1)), 0.12)).iloc[0]
    assert summary["median_error"] == pytest.approx(0.2)
    assert summary[["above95", "above80", "below80"]].tolist() == pytest.approx(
        [100 / 3, 200 / 3, 0]
    )


def test_the_true_law_beats_a_biased_one():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"region": np.arange(400) % 40, "srb": np.exp(rng.normal(0, 0.05, 400))})
    true, biased = (checks.predictive_table(rows, np.full((400, 1), m), 0.05) for m in (0, 0.05))
    gain = checks.score_difference(true, biased).set_index("score")
    # One standard deviation of bias costs half a unit of log score, with a deviation of one.
    assert gain.loc["log_score", "advantage"] == pytest.approx(0.5, abs=0.15)
    assert gain.loc["log_score", "standard_error"] == pytest.approx(0.05, rel=0.3)
    assert (gain["advantage"] > 0).all()


def test_errors_combine_in_quadrature_or_as_a_sum(with_paths):
    fit = with_paths(1.05, 1.05)
    fit = replace(fit, posterior=fit.posterior.assign(omega=0.02 + 0 * fit.posterior["mu_pi"]))
    for errors, sd in {"quadrature": 0.025, "sum": 0.035}.items():
        upper = checks.predict(fit, errors=errors)["upper95"]
        np.testing.assert_allclose(upper, 1.05 * np.exp(1.96 * sd), atol=1e-4)


def test_a_period_mean_is_predicted_from_its_years(small, with_paths):
    fit = with_paths(np.exp(0.01 * (small.posterior["year"] - 2000)), 1.05)
    fit = replace(fit, spec=fit.spec.replace(observation_time="period_mean"))
    rows = fit.observations.head(2).assign(year=2000, year_from=[2000, np.nan], year_to=2010)
    np.testing.assert_allclose(checks.predict(fit, rows)["median"], np.exp([0.05, 0]), atol=1e-4)


def test_nepal_reproduces_its_table_3(nepal):
    result = srb.validate(nepal)
    assert result.training.observations.query("used")["survey_year"].max() == 2011
    summary = result.summary.set_index("exercise")
    assert summary["observations"].to_dict() == {"out of sample": 21, "unseen region": 92}
    for row in srb.datasets.table("nepal/published_validation").query("table == 3").itertuples():
        tolerance = 0.01 if row.measure.endswith("error") else 2
        assert summary.loc[row.exercise, row.measure] == pytest.approx(row.value, abs=tolerance)
    assert list(result.estimates["year"].unique()) == [1995, 2005, 2015]


def test_left_out_rows_cannot_reach_their_own_predictions(small):
    rows = small.observations
    shifted = small.refit(rows.assign(srb=rows["srb"].mask(rows["survey_year"] == 2016, 1.0)))
    first, second = (srb.validate(fit, 2016) for fit in (small, shifted))
    medians = [
        r.predictions.query("exercise == 'out of sample'")["median"] for r in (first, second)
    ]
    pd.testing.assert_series_equal(*medians)


def test_full_estimates_are_placed_against_training_intervals(small, with_paths):
    theta, free = small.posterior["theta"], small.posterior["theta_free"]
    raised = with_paths(theta + 0.3 * (theta["region"] != "C"), free)
    row = checks.compare_estimates(raised, small, [2005]).iloc[0]
    assert row["median_error"] == pytest.approx(0.3, abs=1e-5)
    assert (row["above95"], row["below80"]) == pytest.approx((200 / 3, 0))


def test_predictive_checks_find_a_biased_source_and_pass_the_true_model(small):
    assert checks.replicate(small)["p_value"].between(0.005, 0.995).all()
    rows = small.observations
    biased = small.refit(
        rows.assign(srb=rows["srb"] * np.where(rows["source"] == "Census", 0.95, 1))
    )
    table = checks.replicate(biased).set_index(["source", "statistic"])
    assert table.loc[("Census", "mean"), "p_value"] > 0.995


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": 2030}, "nothing to predict"),
        ({"since": 1900}, "nothing to fit"),
        ({"left_out": [True]}, "every row"),
        ({"years": [1900]}, "not 1900"),
        ({"errors": "both"}, "quadrature"),
    ],
)
def test_impossible_validations_are_refused(small, options, message):
    with pytest.raises(srb.InputError, match=message):
        srb.validate(small, **options)
