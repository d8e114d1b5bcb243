"""The verbs that take a survey file to a table: each reads, computes and reports."""

import warnings
from collections.abc import Callable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from srb._errors import InputError
from srb._files.tables import Source, check_spellings
from srb._surveys import fertility, merging, ratios
from srb._surveys import women as people
from srb._surveys.counts.options import Parts
from srb._surveys.counts.reading import read_counts
from srb._surveys.histories import read_birth_histories
from srb._surveys.survey_file import NATIONAL

_LONGEST_WINDOW_MONTHS = 180
_ROSTER_REGIONS = {"v024": "hv024", "v101": "hv024", "v025": "hv025", "v102": "hv025"}


class SurveyWarning(UserWarning):
    """Records that were left out, or a result that could not be computed."""


def prepare(
    births: Source | Sequence[Source],
    *,
    cv: float = 0.1,
    max_years: int = 5,
    recall_years: float = 25,
    source: str | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Turn birth histories into observations that ``srb.fit`` reads.

    Parameters
    ----------
    births
        One survey as a file or data frame, or a list of surveys, each prepared on its own.
    cv, max_years
        Years are merged backwards until the error of the log ratio is below ``cv`` or the period
        is ``max_years`` long. The papers used 0.1 and 5, or 0.05 and 10.
    recall_years
        Periods centred more than this many years before the survey year are not included.
    source
        The name of the kind of survey. The default is DHS, MICS or Survey, by the column names.
    **reading
        Options of ``read_birth_histories``, such as ``region="v025"`` or ``region="none"``.

    Returns
    -------
    pandas.DataFrame
        ``region, source, survey_year, year_from, year_to, reference_date, srb, se_log, n_births,
        n_clusters, included``. ``attrs["notes"]`` says what was read and left out.

    Warns
    -----
    SurveyWarning
        If births were left out.
    """
    merging.check_rule(cv, max_years, recall_years)

    def observe(survey: Source) -> pd.DataFrame:
        rows = read_birth_histories(survey, **reading)
        label = source or rows.attrs["source"]
        table, remarks = merging.observations_from(rows, cv, max_years, recall_years, label)
        table = table.assign(simulated=True) if "simulated" in rows else table
        table.attrs = rows.attrs | {"notes": rows.attrs["notes"] + remarks}
        return table

    return _stacked(births, observe, "survey")


def ratios_from_counts(
    counts: Source | Sequence[Source],
    *,
    source: str | None = None,
    encoding: str | None = None,
    **parts: Any,
) -> pd.DataFrame:
    """Turn a published table of births by sex into observations that ``srb.fit`` reads.

    Sexes, years and regions may run down or across. Months are added up, and totals never count
    twice. The error of the log ratio is ``sqrt(1 / boys + 1 / girls)``. That is right for a census
    or for registration, and too small for a weighted or clustered sample.

    Parameters
    ----------
    counts
        A file or data frame, or a list of them. The plainest has ``region, year, boys, girls``.
    source
        A name such as Census, in place of the table's own.
    encoding
        The file's text encoding.
    **parts
        Needed only where the table is refused as unclear; the refusal says which to give.

        ``region``, ``year``, ``sex``, ``count``
            Their columns, or ``"header"`` for labels that run across. ``region="none"`` gives one
            national series, and ``year=2011`` dates a table that has no years.
        ``male``, ``female``
            The table's labels for the sexes.
        ``keep``, ``drop``
            Labels whose figures alone are used, or are left out.
        ``add``
            Columns whose parts may be added up.
        ``ratio``, ``count``, ``error``
            The labels of a published ratio, and of its births or its standard error.
        ``unit``
            ``"births"`` or ``"thousands"``; for a ratio, such as ``"boys-per-100-girls"`` or
            ``"girls-per-1000-boys"``.
        ``sheet``
            The sheet of a workbook.

    Returns
    -------
    pandas.DataFrame
        The columns of ``prepare``. A row with no boys or no girls is not included.
        ``attrs["notes"]`` says how the table was read.
    """
    named = Parts(**parts)

    def observe(file: Source) -> pd.DataFrame:
        rows = read_counts(file, named, encoding)
        own = rows["source"].replace("", "Counts") if "source" in rows else "Counts"
        table = ratios.counted_ratios(rows.assign(source=source or own))
        table.attrs = rows.attrs
        if lacking := (~table["included"]).sum():
            note = f"Kept with included = false: {lacking} rows with no boys or no girls."
            table.attrs["notes"].append(note)
        return table

    return _stacked(counts, observe, "table")


def _stacked(
    files: Source | Sequence[Source], observe: Callable[[Source], pd.DataFrame], kind: str
) -> pd.DataFrame:
    """Put the observations of several files together, naming the file in whatever is said."""
    files = list(files) if isinstance(files, list | tuple) else [files]
    if not files:
        raise InputError(f"Give at least one {kind}.")
    tables, notes, faults = [], [], []
    for number, file in enumerate(files, 1):
        name = Path(file).name if isinstance(file, str | Path) else f"{kind.title()} {number}"
        prefix = f"{name}: " if len(files) > 1 else ""
        try:
            tables.append(observe(file))
        except InputError as error:
            raise InputError(f"{prefix}{error}") from error.__cause__
        notes += [prefix + note for note in tables[-1].attrs["notes"]]
        faults += [prefix + fault for fault in tables[-1].attrs["warnings"]]
    table = pd.concat(tables, keys=range(len(tables)))
    keys = table[["region", "source", "survey_year", "year_to"]].reset_index(level=0)
    table = table.reset_index(drop=True)
    check_spellings(table["region"].set_axis(table.index + 2), f"{kind}s' combined output")
    if keys.drop_duplicates().iloc[:, 1:].duplicated().any():
        raise InputError(
            f"Two of the files cover the same region, source and year, so they look like one "
            f"{kind}. If they are not, prepare them apart under different --source names."
        )
    return _reported(table, notes, faults)


def tfr(
    women: Source,
    *,
    months: int = 36,
    roster: Source | None = None,
    roster_region: str | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Compute the total fertility rate and its jackknife error.

    Parameters
    ----------
    women
        A file or data frame with one row a woman, childless women included.
    months
        The window: this many whole months before each interview.
    roster, roster_region
        For a sample of ever-married women, a household roster to compute all-women factors from,
        and its region column where that is not the usual one.
    **reading
        The design options of ``read_birth_histories``, and:

        ``births``
            A separate file of births, as in MICS, linked by ``caseid`` or ``HH1, HH2, LN``.
        ``woman_cmc``, ``birth_cmc``
            The column of the woman's date of birth, and the stem of her births' dates.
        ``factor``
            The column of all-women factors, or ``"none"``. The default is the DHS factor that
            matches the breakdown. It multiplies exposure and never births.

    Returns
    -------
    pandas.DataFrame
        ``region, tfr, se``.
    """
    rows, births = _women(women, months, roster, roster_region, reading)
    table = fertility.total_fertility(rows, births, months)
    faults = [
        f"No {name} for {', '.join(table['region'][mask])}: some age group from 15-19 to 45-49 "
        f"has {cause}."
        for name, mask, cause in [
            ("TFR", table["tfr"].isna(), "no women"),
            ("error", table["tfr"].notna() & table["se"].isna(), "women in one cluster only"),
        ]
        if mask.any()
    ]
    return _reported_from(table, rows, faults)


def age_specific_rates(
    women: Source,
    *,
    months: int = 36,
    roster: Source | None = None,
    roster_region: str | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Compute fertility rates by five-year age group. The arguments are those of ``tfr``.

    Returns
    -------
    pandas.DataFrame
        ``region, age``, the ``rate`` in births per woman-year and its jackknife ``se``, the
        weighted ``births`` and ``years``, and ``years_unweighted``.
    """
    rows, births = _women(women, months, roster, roster_region, reading)
    return _reported_from(fertility.rates_by_age(rows, births, months), rows)


def all_women_factors(roster: Source, *, weighted: bool = False, **reading: Any) -> pd.DataFrame:
    """Compute how many women of each age there are for each ever-married one.

    An age with no ever-married woman is pooled with older ages until there is one.

    Parameters
    ----------
    roster
        A DHS household members' file (PR), or a table of ``sex, age, slept_here, ever_married``.
    weighted
        Whether to weight the members.
    **reading
        ``region``, ``districts`` and ``encoding``, as for ``read_birth_histories``.

    Returns
    -------
    pandas.DataFrame
        ``region, age, women, ever_married, factor`` for ages 15 to 49.
    """
    rows = people.read_roster(roster, weighted=weighted, **reading)
    return _reported_from(fertility.factors_by_age(rows), rows)


def desired_ratio(
    respondents: Source,
    *,
    below_age: float = 35,
    rule: Literal["split_either", "split_only_if_no_preference", "ignore_either"] = "split_either",
    **design: Any,
) -> pd.DataFrame:
    """Compute the desired sex ratio at birth and the jackknife error of its logarithm.

    Parameters
    ----------
    respondents
        A DHS women's or men's file, or a table with ``age, ideal_boys, ideal_girls,
        ideal_either`` and the design's columns. Answers that are not numbers are left out.
    below_age
        Only people younger than this count.
    rule
        Children wanted of either sex count as half a boy and half a girl: always
        (``split_either``), only for people who name no boys and no girls
        (``split_only_if_no_preference``), or never (``ignore_either``).
    **design
        As for ``read_birth_histories``.

    Returns
    -------
    pandas.DataFrame
        ``region``, ``reference_date`` (the middle of fieldwork), ``dsrb, se_log, n_clusters``,
        the weighted wanted ``boys`` and ``girls``, and the number of people ``n``.
    """
    rows = people.read_ideals(respondents, below_age, **design)
    return _reported_from(ratios.desired_ratios(rows, rule), rows)


def _women(
    women: Source,
    months: int,
    roster: Source | None,
    roster_region: str | None,
    reading: dict[str, Any],
) -> tuple[pd.DataFrame, pd.Series]:
    if not (isinstance(months, Integral) and 1 <= months <= _LONGEST_WINDOW_MONTHS):
        raise InputError(
            f"months must be a whole number from 1 to {_LONGEST_WINDOW_MONTHS}, not {months!r}."
        )
    if roster is None:
        if roster_region is not None:
            raise InputError("A roster's region column was named, but no roster was given.")
        return people.read_women(women, **reading)
    if reading.get("factor") is not None:
        raise InputError("Give all-women factors as a column or by a roster, not both.")
    rows, births = people.read_women(women, **reading | {"factor": "none"})
    if "never_married" in rows and rows["never_married"].any():
        raise InputError(
            "The women's file has never-married women (v502), so factors from a roster would "
            "count them twice. Leave the roster out."
        )
    region = "none" if (rows["region"] == NATIONAL).all() else reading.get("region")
    members = people.read_roster(
        roster,
        region=roster_region or _ROSTER_REGIONS.get(str(region).lower(), region),
        districts=reading.get("districts"),
        encoding=reading.get("encoding"),
    )
    adjusted = fertility.with_factors(rows, fertility.factors_by_age(members))
    adjusted.attrs = {key: rows.attrs[key] + members.attrs[key] for key in ("notes", "warnings")}
    return adjusted, births


def _reported_from(
    table: pd.DataFrame, rows: pd.DataFrame, faults: Sequence[str] = ()
) -> pd.DataFrame:
    table = table.assign(simulated=True) if "simulated" in rows else table
    return _reported(table, [*rows.attrs["notes"], *faults], [*rows.attrs["warnings"], *faults])


def _reported(table: pd.DataFrame, notes: list[str], faults: list[str]) -> pd.DataFrame:
    table.attrs = {"notes": notes}
    for fault in faults:
        warnings.warn(fault, SurveyWarning, stacklevel=4)
    return table
