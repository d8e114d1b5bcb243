"""From survey records to observations: the jackknife, merging, fertility and desired ratios."""

from pathlib import Path
from typing import Literal

import pandas as pd

from srb._errors import InputError
from srb._files.downloads import available, fetch
from srb._files.shipped import shipped
from srb._surveys.api import (
    SurveyWarning,
    age_specific_rates,
    all_women_factors,
    desired_ratio,
    prepare,
    ratios_from_counts,
    tfr,
)
from srb._surveys.histories import read_birth_histories
from srb._surveys.jackknife import jackknife
from srb._surveys.merging import merge_years
from srb._surveys.simulator import simulate_survey

__all__ = [
    "SurveyWarning",
    "age_specific_rates",
    "all_women_factors",
    "desired_ratio",
    "jackknife",
    "merge_years",
    "model_survey",
    "nepal_districts",
    "prepare",
    "ratios_from_counts",
    "read_birth_histories",
    "simulate_survey",
    "tfr",
]

_MODEL_FILES = {
    "births": "zzbr.rda",
    "women": "zzir.rda",
    "men": "ZZMR61FL.DTA",
    "roster": "zzpr62fl.rda",
}


def model_survey(file: Literal["births", "women", "men", "roster"] = "births") -> Path | None:
    """Find or download a file of the DHS model survey, which describes no real country.

    Parameters
    ----------
    file
        ``births``, ``women``, ``men`` or the households' ``roster``.

    Returns
    -------
    pathlib.Path or None
        The file, or ``None`` if it is neither on this machine nor to be downloaded.
    """
    if file not in _MODEL_FILES:
        raise InputError(f"The model survey has {', '.join(_MODEL_FILES)}, not {file!r}.")
    return fetch(_MODEL_FILES[file]) if available(_MODEL_FILES[file]) else None


def nepal_districts() -> pd.DataFrame:
    """Return Nepal's 75 former districts and their provinces.

    Nawalparasi and Rukum were later split; they go whole to Provinces 5 and 6.

    Returns
    -------
    pandas.DataFrame
        ``district, region, other_spellings``.
    """
    return shipped("nepal/districts.csv")
