"""Fertility rates from birth histories, and all-women factors from a household roster."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srb._errors import InputError, name_some
from srb._surveys.jackknife import jackknife_error, leave_one_out

GROUP_YEARS = 5
GROUP_STARTS = np.arange(15, 50, GROUP_YEARS)
AGE_GROUPS = [f"{start}-{start + GROUP_YEARS - 1}" for start in GROUP_STARTS]
AGES = range(15, 50)
_ENOUGH_WOMEN = 50
_STRAY_SHARE = 0.005


def _years_lived(women: pd.DataFrame, months: int) -> np.ndarray:
    """Return each woman's years in each age group, over the whole months before her interview."""
    age = (women["interview_cmc"] - women["woman_cmc"]).to_numpy()[:, None]
    enters = np.maximum(age - months, 12 * GROUP_STARTS)
    leaves = np.minimum(age, 12 * (GROUP_STARTS + GROUP_YEARS))
    return np.maximum(leaves - enters, 0) / 12


def _births_had(women: pd.DataFrame, births: pd.Series, months: int) -> np.ndarray:
    mother = women.index.get_indexer(births.index)
    months_ago = women["interview_cmc"].to_numpy()[mother] - births.to_numpy()
    age = (births.to_numpy() - women["woman_cmc"].to_numpy()[mother]) / 12
    group = ((age - AGES.start) // GROUP_YEARS).astype(int)
    counted = (months_ago >= 1) & (months_ago <= months) & (age >= AGES.start) & (age < AGES.stop)
    counts = np.zeros((len(women), len(AGE_GROUPS)))
    np.add.at(counts, (mother[counted], group[counted]), 1)
    return counts


def _check_window(women: pd.DataFrame, births: pd.Series, months: int) -> None:
    """Refuse histories that do not cover the window, whose rates would be too low."""
    months_ago = women["interview_cmc"][births.index].to_numpy() - births.to_numpy()
    age_then = (women["interview_cmc"] - months - women["woman_cmc"]) / 12
    # With this many women of childbearing age at both ends, each end must have births.
    if (age_then > 20).sum() < _ENOUGH_WOMEN:
        return
    if not (months_ago <= min(months, 24)).any() and months >= 12:
        raise InputError(
            "No woman has a recent birth, so the births seem not to be those of this survey."
        )
    if (months_ago >= months).mean() < _STRAY_SHARE:
        reach = int(np.quantile(months_ago, 1 - _STRAY_SHARE, method="lower"))
        raise InputError(
            f"The birth histories go back only {reach} months, so a window of {months} would miss "
            "births. Give a shorter one with --months."
        )


def _rates_by_region(
    women: pd.DataFrame, births: pd.Series, months: int
) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Yield each region's rates by age, and their replicates without each cluster."""
    _check_window(women, births, months)
    weight = women["weight"].to_numpy()[:, None]
    # Never-married women add years of exposure but no births, so the factor is on exposure alone.
    years = _years_lived(women, months) * women["factor"].to_numpy()[:, None]
    amounts = np.hstack([_births_had(women, births, months) * weight, years * weight, years])
    totals = pd.DataFrame(amounts, women.index).groupby([women["region"], women["cluster"]]).sum()
    for region, clusters in totals.groupby(level="region"):
        born, exposure, unweighted = np.hsplit(clusters.to_numpy(), 3)
        table = pd.DataFrame({"region": region, "age": AGE_GROUPS, "births": born.sum(axis=0)})
        table["years"], table["years_unweighted"] = exposure.sum(axis=0), unweighted.sum(axis=0)
        table.insert(2, "rate", table["births"] / table["years"])
        replicates = leave_one_out(born, exposure)
        yield table, np.where(np.isfinite(replicates), replicates, np.nan)


def rates_by_age(women: pd.DataFrame, births: pd.Series, months: int) -> pd.DataFrame:
    """Return births per woman-year by region and age group, with jackknife errors."""
    tables = []
    for table, replicates in _rates_by_region(women, births, months):
        table.insert(3, "se", jackknife_error(replicates, table["rate"].to_numpy()))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def total_fertility(women: pd.DataFrame, births: pd.Series, months: int) -> pd.DataFrame:
    """Return ``region, tfr, se``. As in DHS reports, the error is centred on the estimate."""
    rows = []
    for table, replicates in _rates_by_region(women, births, months):
        tfr = GROUP_YEARS * table["rate"].sum(skipna=False)
        error = jackknife_error(GROUP_YEARS * replicates.sum(axis=1), tfr)
        rows.append({"region": table["region"].iloc[0], "tfr": tfr, "se": float(error)})
    return pd.DataFrame(rows)


def factors_by_age(roster: pd.DataFrame) -> pd.DataFrame:
    """Return all women over ever-married women, by region and single year of age."""
    counts = roster.assign(
        women=roster["weight"], ever_married=roster["weight"] * roster["ever_married"]
    )
    grid = pd.MultiIndex.from_product(
        [sorted(roster["region"].unique()), AGES], names=["region", "age"]
    )
    table = counts.groupby(["region", "age"])[["women", "ever_married"]].sum()
    table = table.reindex(grid, fill_value=0).reset_index()
    # An age with nobody ever married joins the next older age that has somebody, or else the last.
    anchor = table["age"].where(table["ever_married"] > 0)
    anchor = anchor.groupby(table["region"]).bfill().groupby(table["region"]).ffill()
    if anchor.isna().any():
        names = ", ".join(table["region"][anchor.isna()].unique())
        raise InputError(f"The household roster has no ever-married woman in {names}.")
    pooled = table.groupby(["region", anchor.rename("pool")])[["women", "ever_married"]].transform(
        "sum"
    )
    return table.assign(factor=pooled["women"] / pooled["ever_married"])


def with_factors(women: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """Give each woman the factor of her region and her age at interview."""
    if lacking := sorted(set(women["region"]) - set(factors["region"])):
        raise InputError(
            f"The household roster has no region {name_some(lacking, 5)}; it has "
            f"{name_some(sorted(set(factors['region'])), 5)}. Name its column with --roster-region."
        )
    age = ((women["interview_cmc"] - women["woman_cmc"]) // 12).clip(AGES.start, AGES.stop - 1)
    keys = pd.MultiIndex.from_arrays([women["region"], age.astype(int)])
    return women.assign(factor=factors.set_index(["region", "age"])["factor"][keys].to_numpy())
