"""A simulated cluster survey whose true sex ratio and fertility are known."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from srb._errors import InputError
from srb._surveys.fertility import GROUP_STARTS, GROUP_YEARS

# The share of a woman's births in each age group from 15-19 to 45-49.
_SCHEDULE = [0.11, 0.25, 0.25, 0.19, 0.12, 0.06, 0.02]
_FIELDWORK_MONTHS = (4, 10)


def simulate_survey(
    srb: float | Sequence[float] = (1.05, 1.05, 1.05, 1.2),
    *,
    tfr: float = 4.0,
    clusters: int = 60,
    women: int = 35,
    correlation: float = 0.0,
    weight_sd: float = 0.5,
    survey_year: int = 2015,
    layout: Literal["women", "births"] = "women",
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate a survey of women aged 15 to 49 and their births, under DHS column names.

    Parameters
    ----------
    srb
        The true sex ratio at birth of each region, the same in all years.
    tfr
        The true total fertility rate, the same in all regions and years.
    clusters, women
        Clusters in a region, and women in a cluster.
    correlation
        The correlation between the sexes of two births in one cluster. Each cluster's chance of
        a boy comes from a beta distribution whose mean gives the true ratio.
    weight_sd
        The standard deviation of the log of the clusters' weights.
    survey_year
        The year of the interviews.
    layout
        ``women`` has one row a woman, with her births side by side, and ``births`` one row a birth.
    seed
        The same seed gives the same survey in either layout.

    Returns
    -------
    pandas.DataFrame
        With ``simulated`` true. ``v502`` is 0 for never-married women, who have no births.
    """
    ratios = np.atleast_1d(np.asarray(srb, dtype=float))
    if not ((ratios > 0).all() and 0 < tfr <= 15 and min(clusters, women, len(ratios)) >= 1):
        raise InputError("srb, tfr (at most 15), clusters and women must all be above zero.")
    if not (0 <= correlation < 1 and weight_sd >= 0 and layout in ("women", "births")):
        raise InputError(
            "correlation must be in [0, 1), weight_sd at least 0, and layout 'women' or 'births'."
        )
    rng = np.random.default_rng(seed)
    region = np.repeat(np.arange(len(ratios)), clusters)
    chance_of_boy = (ratios / (1 + ratios))[region]
    if correlation:
        size = 1 / correlation - 1
        chance_of_boy = rng.beta(size * chance_of_boy, size * (1 - chance_of_boy))
    weight = rng.lognormal(-(weight_sd**2) / 2, weight_sd, len(region))
    interview = 12 * (survey_year - 1900) + rng.integers(*_FIELDWORK_MONTHS, len(region))

    cluster = np.repeat(np.arange(len(region)), women)
    age = rng.triangular(15 * 12, 15 * 12, 75 * 12, 2 * len(cluster) + 100).astype(int)
    age = age[age < 50 * 12][: len(cluster)]
    # Draw every birth of a woman's life, then keep those that came before the interview.
    mother = np.repeat(np.arange(len(cluster)), rng.poisson(tfr, len(cluster)))
    age_at_birth = 12 * rng.choice(GROUP_STARTS, len(mother), p=_SCHEDULE)
    age_at_birth += rng.integers(0, 12 * GROUP_YEARS, len(mother))
    happened = age_at_birth <= age[mother]
    mother, age_at_birth = mother[happened], age_at_birth[happened]

    married = age / 12 > 15 + rng.gamma(3, 2.5, len(cluster))
    married[mother] = True
    names = np.array([f"Simulated {number + 1}" for number in range(len(ratios))], dtype=object)
    table = pd.DataFrame(
        {
            "caseid": np.arange(len(cluster)) + 1,
            "v001": cluster + 1,
            "v005": np.ceil(1e6 * weight).astype(int)[cluster],
            "v008": interview[cluster],
            "v011": interview[cluster] - age,
            "v012": age // 12,
            "v024": names[region[cluster]],
            "v502": married.astype(int),
            "simulated": True,
        }
    )
    births = pd.DataFrame(
        {
            "b3": table["v011"].to_numpy()[mother] + age_at_birth,
            "b4": np.where(rng.random(len(mother)) < chance_of_boy[cluster[mother]], 1, 2),
        },
        index=mother,
    )
    if layout == "births":
        return table.join(births, how="inner").reset_index(drop=True)
    # Each woman wants a pair, and in a region with a high ratio some want a further son.
    further_son = rng.random(len(cluster)) < 2 * (ratios[region[cluster]] - 1)
    table = table.assign(v627=1 + further_son, v628=1, v629=rng.poisson(0.5, len(cluster)))
    births = births.sort_values("b3", ascending=False, kind="stable")
    wide = births.set_index(births.groupby(level=0).cumcount() + 1, append=True).unstack()
    return table.join(wide.set_axis([f"{stem}_{order:02}" for stem, order in wide], axis="columns"))
