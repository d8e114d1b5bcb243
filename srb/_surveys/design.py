"""What every survey has: regions, clusters, weights and dates of interview."""

import unicodedata
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srb._errors import InputError, name_some
from srb._files.cells import each_distinct
from srb._files.tables import Source
from srb._surveys.calendars import choose_offset, cmc_year
from srb._surveys.recodes import HEADERS
from srb._surveys.rounds import NAMING_COLUMNS, fieldwork_spells, named_surveys
from srb._surveys.survey_file import SurveyFile
from srb._surveys.words import is_unknown

REQUIRED = ["interview_cmc", "cluster", "weight"]
_LONGEST_FIELDWORK_MONTHS = 60
_STRAY_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class Design:
    """How to read a survey's design; ``read_birth_histories`` describes each option."""

    region: str | None = None
    cluster: str | None = None
    weight: str | None = None
    fallback_weight: str | None = None
    interview_cmc: str | None = None
    districts: Source | None = None
    cmc_offset: int | None = None
    survey_year: int | None = None
    one_survey: bool = False
    encoding: str | None = None

    def named(self) -> dict[str, str | None]:
        """Return the columns that the user may have named."""
        names = ["region", "cluster", "weight", "fallback_weight", "interview_cmc"]
        return {name: getattr(self, name) for name in names}


def headers_for(*names: str) -> dict[str, list[str]]:
    """Return the usual headers of the design's columns and of those named."""
    every = [*REQUIRED, "region", "psu", *NAMING_COLUMNS, "simulated", *names]
    return {name: HEADERS[name] for name in every}


def read_design(file: SurveyFile, design: Design) -> tuple[pd.DataFrame, int]:
    """Return every row's ``region, cluster, weight, interview_cmc``, and the calendar's offset."""
    interview = file.months("interview_cmc").replace(np.inf, np.nan)
    if interview.isna().all():
        file.refuse(interview.isna(), "interview_cmc", "there is no date of interview")
    if not design.one_survey:
        interview = _one_survey(file, interview, design)
    offset, notes = _calendar(file, interview, design)
    file.notes += notes
    if design.cluster is None and "psu" in file:
        _prefer_sampling_units(file)
    regions = file.regions(design.districts)
    return pd.DataFrame(
        {
            "region": regions,
            "cluster": _clusters(file),
            "weight": _weights(file, regions),
            "interview_cmc": interview + offset,
        }
    ), offset


def design_gaps(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Mark the rows whose place in the design is unknown, by reason."""
    return {
        "no date of interview": rows["interview_cmc"].isna(),
        "no region": rows["region"].isna(),
        "no cluster": rows["cluster"] < 0,
        "a weight that is zero or missing": ~(rows["weight"] > 0),
    }


def _one_survey(file: SurveyFile, interview: pd.Series, design: Design) -> pd.Series:
    """Refuse a pooled file, unless ``survey_year`` picks one survey, whose rows alone are kept."""
    names = named_surveys(file)
    surveys = [dates for _, dates in interview.groupby([names, fieldwork_spells(file, interview)])]
    chosen = surveys if len(surveys) == 1 else []
    for dates in surveys if len(surveys) > 1 and design.survey_year else []:
        with suppress(InputError):
            _calendar(file, dates, design)
            chosen.append(dates)
    if len(chosen) != 1:
        spells = dict.fromkeys(_fieldwork(dates) for dates in surveys if dates.notna().any())
        found = f"the surveys {name_some(sorted(names.unique()), 5)}"
        if names.nunique() == 1:
            found = f"{len(surveys)} surveys, to judge by its dates ({', '.join(spells)})"
        raise InputError(
            f"The {file.what} pools {found}: {_run(interview)}. Split the file, or pick a survey "
            "by a year of its own with --survey-year. If it is all one, give --one-survey."
        )
    if len(surveys) > 1:
        file.notes.append(
            f"Of the {len(surveys)} surveys in the file, only that of {design.survey_year} was "
            f"read ({len(chosen[0]):,} of {len(interview):,} rows)."
        )
        file.raw = file.raw.loc[chosen[0].index].copy()
    interview = chosen[0]
    if interview.max() - interview.min() > _LONGEST_FIELDWORK_MONTHS:
        far = (interview - interview.median()).abs() > _LONGEST_FIELDWORK_MONTHS / 2
        file.refuse(far, "interview_cmc", _run(interview))
    return interview


def _fieldwork(interview: pd.Series) -> str:
    years = dict.fromkeys(f"{cmc_year(month):.0f}" for month in (interview.min(), interview.max()))
    return " to ".join(years)


def _run(interview: pd.Series) -> str:
    return (
        f"the interviews run from {_fieldwork(interview)}. Prepare one survey at a time, since "
        "cluster numbers and weights do not carry over"
    )


def _calendar(file: SurveyFile, interview: pd.Series, design: Design) -> tuple[int, list[str]]:
    if interview.isna().all():
        raise InputError(f"A survey in the {file.what} has no date of interview.")
    codes = file.text("survey_code")[interview.index].dropna() if "survey_code" in file else []
    code = next(iter(codes), "").upper().rstrip(".")
    first, last = int(interview.min()), int(interview.max())
    return choose_offset(first, last, code, design.cmc_offset, design.survey_year)


def _prefer_sampling_units(file: SurveyFile) -> None:
    """Where clusters were not the units first drawn, the jackknife must leave out those units."""
    clusters, units = (file.text(name, labelled=False) for name in ("cluster", "psu"))
    pairs = pd.DataFrame({"cluster": clusters, "unit": units}).dropna().drop_duplicates()
    if units.nunique() < 2 or (pairs["cluster"].is_unique and pairs["unit"].is_unique):
        return
    used, other = ("cluster", "psu") if units[clusters.notna()].isna().any() else ("psu", "cluster")
    file.notes.append(
        f"{file.header('cluster')} has {clusters.nunique():,} clusters, but {file.header('psu')} "
        f"has {units.nunique():,} sampling units{' and blanks' * (used == 'cluster')}. The errors "
        f"are over {file.header(used)}; --cluster {file.header(other)} would use the other."
    )
    file.use(used, instead_of="cluster")


def _cluster_label(label: str | None) -> str | None:
    if label is None or (not label.isdigit() and is_unknown(label)):
        return None
    return unicodedata.normalize("NFKC", label)


def _numbered_labels(file: SurveyFile) -> np.ndarray:
    raw = file.raw["cluster"]
    if pd.api.types.is_integer_dtype(raw) and not (raw < 0).any():  # these need no tidying
        return pd.factorize(raw)[0]
    labels = each_distinct(file.text("cluster", labelled=False), _cluster_label)
    numbers, distinct = pd.factorize(labels)
    # Clusters may have names, but a stray word among numbers would become a cluster of its own.
    words = distinct[~distinct.astype(str).str.fullmatch(r"[\d\s.,'/_-]+")]
    stray = labels.isin(words)
    if 0 < stray.mean() < _STRAY_SHARE:
        problem = f"{words[0]!r} is not a number, unlike the other clusters. Correct or rename it"
        file.refuse(stray, "cluster", problem)
    return numbers


def _clusters(file: SurveyFile) -> np.ndarray:
    """Number the clusters, with -1 for none. Some surveys restart the numbers in each region."""
    if "cluster" not in file:
        return np.arange(len(file.raw))
    numbers = _numbered_labels(file)
    known = numbers >= 0
    for name in ("usual_region", "region"):
        if name in file:
            areas, _ = pd.factorize(file.text(name))
            numbers, _ = pd.factorize(numbers * (areas.max() + 2) + areas + 1)
    return np.where(known, numbers, -1)


def _weights(file: SurveyFile, regions: pd.Series) -> pd.Series:
    weights = file.weights()
    unweighted = weights.fillna(0).groupby(regions).transform("max") == 0
    if unweighted.any() and "fallback_weight" in file:
        weights = weights.mask(unweighted, file.weights("fallback_weight"))
        names = ", ".join(sorted(regions[unweighted].unique()))
        file.notes.append(f"The weights of {names} come from {file.header('fallback_weight')}.")
        unweighted = weights.fillna(0).groupby(regions).transform("max") == 0
    if unweighted.any():
        file.left_out.append(
            f"Every weight is zero or missing in {', '.join(sorted(regions[unweighted].unique()))}"
            ", so there is no result there. If another column holds those weights, name it with "
            "--fallback-weight."
        )
    return weights
