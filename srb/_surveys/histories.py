"""Birth histories, one row a birth, from a births file or a women's file."""

from typing import Any

import numpy as np
import pandas as pd

from srb._errors import InputError
from srb._files.cells import each_distinct, tidy
from srb._files.tables import Source
from srb._surveys.calendars import cmc_year
from srb._surveys.design import REQUIRED, Design, design_gaps, headers_for, read_design
from srb._surveys.recodes import MISSING_CMC, leading_number, year_imputed
from srb._surveys.survey_file import SurveyFile

_OLDEST_BIRTH_MONTHS = 80 * 12
_CHILDREN_FILE_MONTHS = 72
_IMPUTATION = ["reported_year", "date_flag"]


def read_birth_histories(
    births: Source,
    *,
    sex: str | None = None,
    birth_cmc: str | None = None,
    male: str | int | None = None,
    female: str | int | None = None,
    drop_imputed_years: bool = False,
    **design: Any,
) -> pd.DataFrame:
    """Read one survey's births.

    DHS, MICS and IPUMS-DHS column names are recognised. For any other layout, name the columns.

    Parameters
    ----------
    births
        A file or data frame with one row a birth, or one row a woman and her births side by side.
    sex, birth_cmc
        The columns of the child's sex (1 male, 2 female, or labels) and century month code of
        birth. With births side by side, their stem: ``b4`` for ``b4_01, b4_02, ...``.
    male, female
        The file's labels or codes for the sexes, where they are not known ones.
    drop_imputed_years
        Leave out births whose year the mother did not give, although the survey imputed a date.
        They are known by ``b10`` in DHS, and by ``BH4Y`` or ``BH4F`` in MICS.
    **design
        ``region``, ``cluster``, ``weight``, ``interview_cmc``
            Their columns. ``"none"`` gives one national series, a cluster a row, or equal weights.
        ``fallback_weight``
            The column of weights for regions whose main weights are all zero.
        ``districts``
            A table of ``district, region`` that regroups the ``region`` column, or the name
            of one that ships, as for ``srb prepare --districts``.
        ``cmc_offset``
            Months to add to every date, for another calendar. Known DHS surveys need none.
        ``survey_year``
            A Gregorian year of fieldwork, against which the dates are checked. In a file that
            pools several surveys, it picks one.
        ``one_survey``
            Read the file as one survey, although its columns or a long pause suggest several.
        ``encoding``
            The file's text encoding.

    Returns
    -------
    pandas.DataFrame
        ``region, cluster, weight, interview_cmc, birth_cmc, year, sex``, indexed by the row in
        the file. Clusters are renumbered. ``attrs["notes"]`` counts every birth left out.
    """
    options = Design(**design)
    named = {tidy(x).casefold(): code for x, code in [(male, 1), (female, 2)] if x is not None}
    if len(named) == 1:
        raise InputError("Give both --male and --female, each with a label of its own, or neither.")
    of_a_birth = ["birth_cmc", "sex", *_IMPUTATION * drop_imputed_years]
    file = SurveyFile(
        births,
        "births file",
        headers_for(*of_a_birth),
        options.named() | {"sex": sex, "birth_cmc": birth_cmc},
        required=[*REQUIRED, "birth_cmc", "sex"],
        repeated=of_a_birth,
        encoding=options.encoding,
    )
    rows, offset = read_design(file, options)
    if drop_imputed_years and not any(name in file or name in file.runs for name in _IMPUTATION):
        raise InputError(
            f"The {file.what} does not say which years of birth were imputed: it has no column "
            "b10, BH4Y or BH4F."
        )
    rows = _one_row_a_birth(file, rows, of_a_birth, named)
    rows["birth_cmc"] += offset
    reasons = design_gaps(rows) | date_gaps(rows) | {"unknown sex": rows["sex"].isna()}
    imputed = {"the year of birth was imputed": rows.pop("imputed")}
    rows = file.leave_out(rows, reasons, "births", asked_for=imputed)
    if rows["sex"].nunique() == 1:
        raise InputError(
            f"The {file.what} has one sex only: all {len(rows):,} births were read as "
            f"{'boys' if rows['sex'].iloc[0] == 1 else 'girls'}. If the labels were misread, name "
            f"them with --male and --female. {' '.join(file.left_out)}".strip()
        )
    if (rows["interview_cmc"] - rows["birth_cmc"]).max() < _CHILDREN_FILE_MONTHS:
        file.left_out.append(
            "Every birth is within six years of the interview. A DHS children's file (KR) covers "
            "five years only; the births file (BR) has the full histories."
        )
    rows = rows.astype({"birth_cmc": int, "interview_cmc": int})
    sexes = pd.Categorical.from_codes(rows.pop("sex").astype(int) - 1, ["male", "female"])
    return file.finish(rows.assign(year=cmc_year(rows["birth_cmc"]), sex=sexes))


def date_gaps(births: pd.DataFrame) -> dict[str, pd.Series]:
    """Mark the births whose date cannot be used, by reason."""
    months_ago = births["interview_cmc"] - births["birth_cmc"]
    return {
        "no date of birth": ~np.isfinite(births["birth_cmc"]),
        "born after the interview": months_ago < 0,
        "born over 80 years before the interview": months_ago > _OLDEST_BIRTH_MONTHS,
    }


def _one_row_a_birth(
    file: SurveyFile, rows: pd.DataFrame, names: list[str], sexes: dict[str, int]
) -> pd.DataFrame:
    def with_birth(columns: dict[str, str]) -> pd.DataFrame:
        return rows.assign(
            birth_cmc=file.months(columns["birth_cmc"]),
            sex=file.sexes(columns["sex"], sexes),
            imputed=_imputed(file, columns),
        )

    if not file.runs:
        return with_birth({name: name for name in names if name in file})
    slots = [file.runs.get(name, {}).keys() for name in ("birth_cmc", "sex")]
    if slots[0] != slots[1]:
        raise InputError(
            f"The {file.what} has {len(slots[0]) or 1} columns of birth dates but "
            f"{len(slots[1]) or 1} of sexes. Births side by side need both for each birth, such as "
            "b3_01 and b4_01."
        )
    parts = []
    for order, dates in file.birth_slots().items():
        part = with_birth({name: run[order] for name, run in file.runs.items() if order in run})
        parts.append(part[dates.notna() | part["sex"].notna()])
    return pd.concat(parts).sort_index(kind="stable")


def _imputed(file: SurveyFile, columns: dict[str, str]) -> pd.Series | bool:
    if "reported_year" in columns:
        years = each_distinct(file.raw[columns["reported_year"]], leading_number, float)
        return ~(years < MISSING_CMC)
    return "date_flag" in columns and each_distinct(
        file.raw[columns["date_flag"]], year_imputed, bool
    )
