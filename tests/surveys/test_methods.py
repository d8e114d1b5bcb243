"""The estimators against brute force, closed forms, invariances and a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import srb
from srb import InputError, surveys

SEEDS = range(3)


def histories(years_and_sexes):
    """Births from {year: ["mf", "m", ...]}, one string a cluster."""
    return pd.DataFrame(
        {"cluster": cluster, "birth_cmc": 12 * (year - 1900) + 1, "sex": sex}
        for year, clusters in years_and_sexes.items()
        for cluster, sexes in enumerate(clusters)
        for sex in sexes
    ).assign(weight=1, interview_cmc=12 * 115 + 6)


def random_survey(seed):
    rng = np.random.default_rng(seed)
    rows = surveys.simulate_survey([1.05, 1.3], clusters=15, women=25, layout="births", seed=seed)
    return rows.assign(v005=rng.uniform(1e5, 3e6, len(rows))), rng


def test_the_jackknife_equals_the_papers_pseudo_values():
    births = surveys.read_birth_histories(random_survey(0)[0])

    def log_ratio(rows):
        totals = rows.groupby("sex", observed=True)["weight"].sum()
        return np.log(totals["male"] / totals["female"])

    clusters = births["cluster"].unique()
    count = len(clusters)
    pseudo = [
        count * log_ratio(births) - (count - 1) * log_ratio(births[births["cluster"] != cluster])
        for cluster in clusters
    ]
    expected = [np.exp(log_ratio(births)), np.std(pseudo, ddof=1) / np.sqrt(count)]
    assert_allclose(surveys.jackknife(births).iloc[0][["srb", "se_log"]], expected, rtol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_row_order_weight_scale_and_cluster_labels_change_nothing(seed):
    rows, rng = random_survey(seed)
    names = {cluster: f"c{rng.random()}" for cluster in rows["v001"].unique()}
    changed = rows.assign(
        v005=rows["v005"] * 10 ** rng.uniform(-9, 9), v001=rows["v001"].map(names)
    )
    changed = changed.sample(frac=1, random_state=seed)
    assert_frame_equal(srb.prepare(changed), srb.prepare(rows), rtol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_swapping_the_sexes_inverts_the_ratio(seed):
    rows, _ = random_survey(seed)
    swapped = srb.prepare(rows.assign(b4=3 - rows["b4"]))
    assert_frame_equal(swapped.assign(srb=1 / swapped["srb"]), srb.prepare(rows), rtol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_merged_periods_use_each_birth_once_and_stop_at_the_first_chance(seed):
    rows, rng = random_survey(seed)
    births = surveys.read_birth_histories(rows, region="none")
    cv, longest = rng.uniform(0.1, 0.25), int(rng.integers(3, 9))
    periods = surveys.merge_years(births, cv, longest)
    spans = [births["year"].between(*span) for span in periods[["year_from", "year_to"]].to_numpy()]
    assert (sum(spans) == 1).all()
    assert [span.sum() for span in spans] == list(periods["n_births"])
    assert (periods["year_to"] - periods["year_from"] < longest).all()
    for period, span in zip(periods.itertuples(), spans, strict=True):
        if period.year_from < period.year_to:
            shorter = births[span & (births["year"] > period.year_from)]
            assert not surveys.jackknife(shorter)["se_log"].item() < cv


def test_a_gap_closes_a_period_and_rows_without_an_error_stay():
    mixed = ["mmf", "mff", "mf"]
    table = srb.prepare(histories({2015: mixed, 2014: mixed, 2012: ["mm", "f"], 1989: mixed}))
    assert list(table["reference_date"]) == [1989.5, 2012.5, 2015]
    assert list(table["included"]) == [False, False, True]
    assert table["srb"][1] == 2
    assert np.isnan(table["se_log"][1])


def test_the_recall_window_is_measured_to_the_reference_date():
    mixed = ["mmf", "mff", "mf"]
    rows = histories({1990: mixed, 1989: mixed})
    assert list(srb.prepare(rows)["included"]) == [True]
    assert list(srb.prepare(rows, max_years=1)["included"]) == [False, True]
    assert not srb.prepare(rows, recall_years=20)["included"].any()


def test_identical_clusters_give_no_error_rather_than_zero():
    table = srb.prepare(histories({2000: ["mf", "mf", "mf"]}))
    assert table["se_log"].isna().all()
    assert not table["included"].any()


def test_jackknife_intervals_cover_where_binomial_ones_fail():
    rows = surveys.simulate_survey(
        [1.05] * 600, clusters=50, women=6, correlation=0.05, layout="births", seed=1
    )
    found = surveys.jackknife(surveys.read_birth_histories(rows), "region")
    miss = np.abs(np.log(found["srb"] / 1.05))
    binomial = (1 + found["srb"]) / np.sqrt(found["srb"] * found["n_births"])
    # Three Monte Carlo standard errors are 0.027.
    assert (miss < 1.96 * found["se_log"]).mean() == pytest.approx(0.95, abs=0.027)
    assert (miss < 1.96 * binomial).mean() < 0.88


def test_counts_give_the_binomial_error():
    counts = pd.DataFrame({"Year": [2010, 2011], "Males": [5250, 3], "Females": [5000, 0]})
    table = surveys.ratios_from_counts(counts, source="Census")
    boys = np.random.default_rng(0).binomial(10250, 5250 / 10250, 100_000)
    assert table["se_log"][0] == pytest.approx(np.log(boys / (10250 - boys)).std(), rel=0.01)
    assert table.loc[0, ["srb", "reference_date", "source"]].tolist() == [1.05, 2010.5, "Census"]
    assert list(srb.read_observations(table)["included"]) == [True, False]


def test_exposure_and_births_by_hand():
    # She turns 20 a year before her interview. Births 0 and 37 months back are outside the window.
    interview = 1386
    dates = {f"b3_0{at}": interview - ago for at, ago in enumerate([0, 12, 13, 36, 37], 1)}
    woman = pd.DataFrame(
        [{"v001": 1, "v005": 2e6, "v008": interview, "v011": interview - 252} | dates]
    )
    rates = surveys.age_specific_rates(woman).set_index("age")
    assert rates.loc[["15-19", "20-24"], ["births", "years"]].to_numpy().tolist() == [
        [4, 4],
        [2, 2],
    ]
    with pytest.warns(surveys.SurveyWarning, match="No TFR for National"):
        assert srb.tfr(woman)["tfr"].isna().all()


def roster_of(women):
    members = {"hv024": women["v024"], "hv105": women["v012"], "hv116": women["v502"]}
    return pd.DataFrame(members).assign(hv103=1, hv104=2)


def test_the_true_tfr_is_recovered_from_all_women_or_from_ever_married_women():
    women = surveys.simulate_survey(1.05, tfr=3, clusters=300, women=40, seed=2)
    married = women[women["v502"] == 1]
    for found in (srb.tfr(women), srb.tfr(married, roster=roster_of(women))):
        assert abs(found["tfr"].item() - 3) < 3 * found["se"].item() < 0.3
    assert srb.tfr(married)["tfr"].item() > 3.5
    with pytest.raises(InputError, match="count them twice"):
        srb.tfr(women, roster=roster_of(women))


def test_the_factor_multiplies_exposure_only(women):
    plain, doubled = srb.tfr(women), srb.tfr(women.assign(awfactt=300, awfactr=200))
    assert_allclose(doubled[["tfr", "se"]], plain[["tfr", "se"]] / 2)


@pytest.mark.parametrize("marks", [{"v020": 1}, {"v020": "Ever-married sample"}, {"awfactt": 150}])
def test_an_ever_married_sample_needs_a_matching_factor(women, marks):
    with pytest.raises(InputError, match=r"ever-married women only.*--roster"):
        srb.tfr(women.assign(**marks))
    assert_frame_equal(srb.tfr(women.assign(**marks), factor="none"), srb.tfr(women))


def test_ages_with_nobody_ever_married_are_pooled():
    people = [(15, 0)] * 5 + [(16, 0)] * 4 + [(17, 0), (17, 1), (17, 1), (30, 1), (49, 0)]
    roster = pd.DataFrame(people, columns=["age", "ever_married"]).assign(sex=2, slept_here=1)
    others = pd.DataFrame({"age": 17, "ever_married": 1, "sex": [1, 2], "slept_here": [1, 0]})
    factors = surveys.all_women_factors(pd.concat([roster, others])).set_index("age")["factor"]
    assert factors[[15, 16, 17, 30, 49]].tolist() == [6, 6, 6, 2, 2]
    with pytest.raises(InputError, match="no ever-married woman in National"):
        surveys.all_women_factors(roster.assign(ever_married=0))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("split_either", 5 / 3), ("split_only_if_no_preference", 2), ("ignore_either", 3)],
)
def test_desired_ratio_by_hand(rule, expected):
    answers = [(20, 2, 1, 0), (20, 1, 0, 2), (34, 0, 0, 2), (35, 9, 0, 0), (20, 96, 96, 96)]
    people = pd.DataFrame(answers, columns=["v012", "v627", "v628", "v629"])
    table = surveys.desired_ratio(people.assign(v001=range(5), v005=1e6, v008=1386), rule=rule)
    assert table[["dsrb", "n"]].iloc[0].tolist() == pytest.approx([expected, 3])
    assert "Left out 1 of 5 respondents: no numeric answer (row 5)." in table.attrs["notes"]


@pytest.mark.parametrize(
    "setting", [{"cv": 0}, {"cv": 10}, {"cv": np.nan}, {"max_years": 0}, {"recall_years": -1}]
)
def test_impossible_settings_are_refused(births, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        srb.prepare(births, **setting)
