"""Named changes to a fit's settings or data."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from srb._errors import InputError
from srb._fit.result import Fit
from srb._read.shipped import shipped
from srb._specify.base import BaseSpec
from srb._specify.presets import preset

Variants = dict[str, dict[str, Any]]

# Half the width of the baselines' published intervals for Nepal and Pakistan.
_BASELINE_MARGIN = 0.02
_MOST_SURVEYS = 60


def apply_variant(fit: Fit, name: str, changes: Any) -> tuple[pd.DataFrame, BaseSpec, dict]:
    """Return a variant's observations, specification, and seed and draws, or say what is wrong."""
    if not isinstance(changes, Mapping):
        raise InputError(
            f"The variant {name!r} must be a table of settings, such as {{shape_cv = 0.3}}."
        )
    settings = {key: None if value == "none" else value for key, value in changes.items()}
    rows = fit.observations
    without_data = settings.pop("without_data", False)
    if not isinstance(without_data, bool):
        raise InputError(f"In the variant {name!r}, without_data must be true or false.")
    out = pd.Series(without_data, rows.index)
    for column in ("source", "survey"):
        given = settings.pop(f"without_{column}", [])
        labels = list(given) if isinstance(given, list | tuple) else [given]
        known = sorted(rows.loc[rows["used"], column].unique())
        if unknown := [label for label in labels if label not in known]:
            raise InputError(
                f"In the variant {name!r}, there is no {column} {unknown[0]!r}; choose from "
                f"{', '.join(known)}."
            )
        out |= rows[column].isin(labels)
    options = {option: settings.pop(option) for option in ("seed", "draws") if option in settings}
    if not all(isinstance(value, Integral) and int(value) >= 0 for value in options.values()):
        raise InputError(f"In the variant {name!r}, seed and draws must be whole numbers.")
    try:
        spec = fit.spec.replace(**settings)
    except InputError as error:
        raise InputError(f"In the variant {name!r}: {error}") from None
    if out.any() and spec.first_year is None:
        spec = spec.replace(first_year=int(fit.posterior["year"][0]))
    if out.any() and not {"error_column", "missing_error"} & set(settings):
        # An error filled in from other rows keeps its value, so that only the data change.
        rows = rows.assign(**{spec.error_column: rows["sd"]})
    return rows.assign(included=rows["included"] & ~out), spec, options


def _seed(fit: Fit) -> Variants:
    return {"another seed": {"seed": fit.seed + 1}}


def _shape(fit: Fit) -> Variants:
    variants: Variants = {f"CV {cv}": {"shape_cv": cv} for cv in (0.1, 0.2, 0.5)}
    if fit.spec.start_prior == "student_t":
        variants = {"degrees of freedom estimated": {"start_df": "estimated"}, **variants}
    return variants


def _fluctuation(fit: Fit) -> Variants:
    return {f"AR({n}) estimated": {"fluctuation": f"ar{n}_estimated"} for n in (1, 2)}


def _without_each(column: str) -> Callable[[Fit], Variants]:
    def variants(fit: Fit) -> Variants:
        labels = sorted(fit.observations.loc[fit.observations["used"], column].unique())
        if not 1 < len(labels) <= _MOST_SURVEYS:
            return {}
        return {f"without {label}": {f"without_{column}": label} for label in labels}

    return variants


def _baseline(fit: Fit) -> Variants:
    centre = fit.spec.baseline
    bounds = np.array([centre - _BASELINE_MARGIN, centre + _BASELINE_MARGIN])
    if fit.spec.study:
        published = shipped("global/published_national_baselines.csv").set_index("country")
        own = published.loc[fit.spec.study.capitalize()]
        centre, bounds = own["baseline"], own[["baseline_lo", "baseline_hi"]].to_numpy(float)
    values = sorted([*bounds, *(bounds + centre) / 2])
    return {f"baseline {value:.3f}": {"baseline": round(float(value), 4)} for value in values}


def _printed(fit: Fit) -> Variants:
    if fit.spec.study is None:
        return {}
    differences = preset(fit.spec.study).differences(preset(f"{fit.spec.study}-printed"))
    variants = {f"printed {name}": {name: value} for name, value in differences.items()}
    return variants | {"all as printed": differences}


def _errors(fit: Fit) -> Variants:
    if fit.spec.error_column != "se_log_modeling" or "se_log_modeling" not in fit.observations:
        return {}
    return {"jackknife errors": {"error_column": "se_log", "missing_error": "modeling"}}


def _period(fit: Fit) -> Variants:
    if not {"year_from", "year_to"} <= set(fit.observations):
        return {}
    return {"period means": {"observation_time": "period_mean"}}


def _prior(fit: Fit) -> Variants:
    return {"no data": {"without_data": True}}


# Each set, and whether it is only for the transition model.
_SETS: dict[str, tuple[Callable[[Fit], Variants], bool]] = {
    "seed": (_seed, False),
    "shape": (_shape, True),
    "fluctuation": (_fluctuation, True),
    "sources": (_without_each("source"), False),
    "surveys": (_without_each("survey"), False),
    "baseline": (_baseline, True),
    "printed": (_printed, False),
    "errors": (_errors, True),
    "period": (_period, True),
    "prior": (_prior, True),
}
SET_NAMES = tuple(_SETS)
_QUICK = tuple(name for name in _SETS if name != "fluctuation")
_SLOW_MODELS_DEFAULT = ("seed", "sources")


def standard_variants(fit: Fit, *sets: str) -> Variants:
    """Return ready-made variants by name, for ``srb.sensitivity``.

    Parameters
    ----------
    fit
        The reference fit.
    *sets
        Any of ``seed, shape, fluctuation, sources, surveys, baseline, printed, errors, period,
        prior``. By default, the transition model takes all that apply except ``fluctuation``,
        which needs PyMC; the other models take ``seed`` and ``sources``.
    """
    transition = fit.spec.model == "transition"
    variants: Variants = {}
    for name in sets or (_QUICK if transition else _SLOW_MODELS_DEFAULT):
        if name not in _SETS:
            raise InputError(
                f"There is no set of variants {name!r}; choose from {', '.join(_SETS)}."
            )
        build, transition_only = _SETS[name]
        built = build(fit) if transition or not transition_only else {}
        built = {label: changes for label, changes in built.items() if _changes(fit, changes)}
        if sets and not built:
            raise InputError(f"The variants {name!r} do not apply to this fit or its data.")
        variants |= built
    # Leaving out a source's only survey would repeat the variant without that source.
    surveys = fit.observations[fit.observations["used"]].groupby("source")["survey"].unique()
    for source, (first, *others) in surveys.items():
        if not others and first != source and f"without {source}" in variants:
            variants.pop(f"without {first}", None)
    return variants


def _changes(fit: Fit, changes: dict[str, Any]) -> bool:
    current = fit.spec.model_dump()
    return any(name not in current or current[name] != value for name, value in changes.items())
