"""How the papers' forecasts fared against what was observed later.

A forecast has not held if the later figure is further from it than that figure's own errors could
explain. Where they could explain a miss, or nothing was observed, the verdict is "cannot tell".
"""

import numpy as np
import pandas as pd
from scipy import stats

from srb._checks.scenarios import missing_births
from srb._checks.scores import predict
from srb._files.shipped import shipped
from srb._fitting.fit import Fit, fit
from srb._ledger.claims import NO, NOT_RUN, YES, Verdict, bounds, with_bounds
from srb._ledger.subnational import BOUNDS
from srb._ledger.world import Fitted
from srb._models.india.later import later_observations

CANNOT_TELL = "cannot_tell"
# Girls' survival over boys', if 74 in 1,000 die and girls die a fifth more than boys.
_MOST_FROM_MORTALITY = (1 - 0.074 / 1.1) / (1 - 1.2 * 0.074 / 1.1)


def _mean(values: pd.Series) -> list[float]:
    """The mean over places, and its 95% interval."""
    return [values.mean(), *stats.t.interval(0.95, len(values) - 1, values.mean(), values.sem())]


def nepal(_: Fit) -> list[Verdict]:
    """Set the forecast for Madhesh beside the census as the press quotes it."""
    curve = shipped("nepal/published_srb.csv").query("region == 'Province 2'").set_index("year")
    forecast = list(curve.loc[2021, BOUNDS])
    quoted = (
        shipped("later/nepal_press.csv").set_index("area")["boys_per_100_girls"]["Madhesh"] / 100
    )
    earlier = shipped("nepal/observations.csv").query(
        "region == 'Province 2' and source == 'Census'"
    )
    excess = earlier["srb"].item() / curve.loc[2010, "median"]
    held = YES if quoted <= forecast[2] else CANNOT_TELL if quoted / excess <= forecast[2] else NO
    basis = f"One rounded figure in one outlet. The 2011 census lay {excess - 1:.0%} above the fit."
    claim = "Madhesh's ratio is still near its natural level in 2021."
    return [Verdict(claim, with_bounds(forecast, 3), f"{quoted:.2f}", "", held, basis)]


def pakistan(fitted: Fit | None) -> list[Verdict]:
    """Set Balochistan's projection beside its children in the census of 2023."""
    claim = "Balochistan's ratio is nearly back at its natural level in 2018-2022."
    if fitted is None:
        return [Verdict(claim, "", "", "", NOT_RUN, "Needs the download pakistan_database.csv.")]
    curve = shipped("pakistan/published_srb.csv").set_index(["region", "year"])
    printed = list(curve.loc[("Balochistan", 2020), BOUNDS])
    cohorts = fitted.posterior["theta"].sel(region="Balochistan", year=slice(2018, 2022))
    upper = bounds(cohorts.mean("year"))[2]
    children = shipped("later/pakistan_census_under5.csv").set_index(["province", "census", "age"])
    counted = children.loc["Balochistan"].loc[2023].sum()
    ratio = counted["male"] / counted["female"]
    undercount = 1 - _MOST_FROM_MORTALITY * upper / ratio
    by_age = np.log(children["male"] / children["female"]).unstack("age")
    # Islamabad is so small that chance alone would make its ratios jump.
    jump = by_age.drop(["Balochistan", "Islamabad"], level=0).diff(axis=1).abs().max().max()
    held = YES if undercount <= 0 else CANNOT_TELL if undercount <= jump else NO
    basis = (
        f"The census of 2023 counts survivors under five. Mortality and an undercount of "
        f"{undercount:.1%} of girls would explain it, and elsewhere its ratios jump by up to "
        f"{jump:.1%} between ages."
    )
    return [Verdict(claim, with_bounds(printed, 3), f"{ratio:.3f}", "", held, basis)]


def india(_: Fit) -> list[Verdict]:
    """Score the published projection on the Sample Registration System, and update its total."""
    seen = later_observations("SRS").query("year_from == 2022").set_index("region")["srb"]
    paper = shipped("india/published_projection.csv").query("year == 2023").set_index("region")
    last = shipped("india/srb_estimates.csv").query("year == 2016").set_index("region")["srb"]
    error = seen - paper["median"]
    bias, gain = _mean(error), _mean((seen - last).abs() - error.abs())
    missing = missing_births(fit(None, "india-2024")).sel(
        region=list(seen.index), year=slice(2017, 2030)
    )
    total = bounds(missing.sum(["region", "year"]) / 1e6)
    counts = shipped("india/published_missing_births.csv").set_index(
        ["region", "quantity", "year_from", "year_to"]
    )
    printed = list(counts.loc[("India", "cmfb_thousands", 2017, 2030), BOUNDS] / 1000)
    source = f"The Sample Registration System in {len(seen)} states, read second-hand."
    return [
        Verdict(
            "The states' ratios follow the projection to 2022-24.",
            "mean error 0",
            f"mean error {with_bounds(bias, 3)}",
            "",
            YES if bias[1] <= 0 <= bias[2] else NO,
            f"{source} The interval does not cover an error that all states share.",
        ),
        Verdict(
            "The projection for 2022-24 beats repeating 2016 (our test).",
            "a gain above 0",
            f"a gain of {with_bounds(gain, 4)}",
            "",
            YES if gain[1] > 0 else NO if gain[2] < 0 else CANNOT_TELL,
            f"{source} The gain is in mean absolute error.",
        ),
        Verdict(
            "The deficit of 2017-2030 comes to 6.8 million.",
            with_bounds(printed, 1),
            with_bounds(total, 1),
            "",
            CANNOT_TELL if total[1] <= printed[0] <= total[2] else NO,
            f"The preset india-2024 in those {len(seen)} states. Six of the years are still to be "
            "observed, so this can fail but not yet hold.",
            tolerance=0.1,
        ),
    ]


def world(fitted: Fitted) -> list[Verdict]:
    """Score our reproduction on the WHO's counts after 2017."""
    natural = "Ratios in countries not at risk stay within their intervals after 2017."
    largest = "China's ratio falls as projected after 2017."
    rows = fitted.whole.observations
    rows = rows[rows["reason"].str.startswith("after 2017")]
    if rows.empty:
        reason = "Needs the download who_mort_pop.zip."
        return [Verdict(claim, "", "", "", NOT_RUN, reason) for claim in (natural, largest)]
    scored = predict(fitted.whole, rows)
    missed = ~scored["srb"].between(scored["lower95"], scored["upper95"])
    at_risk = fitted.whole.tables["countries"].query("at_risk")["region"]
    shares = 100 * missed.groupby(scored["region"]).mean()
    misses = _mean(shares.drop(at_risk, errors="ignore"))
    theirs = missed[scored["region"] == "CHN"]
    return [
        Verdict(
            natural,
            "5% outside",
            with_bounds(misses, 0, "%"),
            "",
            YES if misses[1] <= 5 else NO,
            "Our fit, on the WHO's screened counts for 2018-2023, with each country counting once.",
            tolerance=1,
        ),
        Verdict(
            largest,
            "a fall",
            f"{len(theirs) or 'no'} counts",
            "",
            CANNOT_TELL if theirs.empty else NO if theirs.mean() > 0.5 else YES,
            "The WHO's registered births by sex, which is the source that we have for the world.",
        ),
    ]
