"""Refit under other choices, and measure what moves."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, cast

import pandas as pd

from srb._batches import run_batch
from srb._checks.conclusions import REFERENCE, surviving_conclusions
from srb._checks.counts import Counting, plan_counting, reported_years
from srb._checks.explorer import explorer
from srb._checks.relevance import NO_DATA, mark_counted, regions_tested
from srb._checks.shifts import Summary, condense, shifts
from srb._checks.text import describe_sensitivity
from srb._checks.variants import COUNTING, Knobs, apply_variant, combinations, standard_variants
from srb._checks.words import in_words
from srb._core.missing_births import Formula, Groups, Periods
from srb._core.spec import BaseSpec
from srb._errors import ConvergenceWarning, InputError
from srb._figures.switcher import Switcher
from srb._files.cache import digest
from srb._files.series import read_births
from srb._files.tables import Source
from srb._fitting import fit as api
from srb._fitting.fit import Fit
from srb._models.catalog import MODELS


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """What ``srb.sensitivity`` returns. The first ``variant`` of each table is ``reference``.

    Attributes
    ----------
    variants
        What each variant changed, its engine, draws and observations, and whether it converged.
        ``label`` and ``assumption`` put it in words, and ``not_counted`` gives the reason if it
        is no test of any region.
    regions
        Each variant's ``Fit.regions()``. ``counted`` says whether it is a test of that region.
    estimates
        Each variant's ``Fit.estimates()``.
    natural
        The same as ``estimates`` for the SRB without inflation, b Phi.
    parameters
        The median and 95% interval of each ``parameter`` that all regions share.
    shifts
        By variant, region and ``measure``: the ``reference`` value, the variant's ``value``, the
        ``shift``, its ``mc_error``, and whether it is ``detected``, at over four such errors.
    conclusions
        Each conclusion of the reference fit. It ``holds_in`` so many of the ``variants`` that are
        counted. ``fails_under`` names all that overturn it, and ``not_counted`` those that could
        not matter or have no data.
    missing
        Missing female births by variant, region and period, with a 95% interval and ``counted``.
        The ``quantity`` is the ``cumulative`` count, or the mean yearly rate ``per_1000`` births.
    notes
        Where the births came from, and what they lack.
    knobs
        The knobs that were combined, if any.
    """

    variants: pd.DataFrame
    regions: pd.DataFrame
    estimates: pd.DataFrame
    natural: pd.DataFrame
    parameters: pd.DataFrame
    shifts: pd.DataFrame
    conclusions: pd.DataFrame
    missing: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()
    knobs: Knobs | None = None

    def switcher(self) -> Switcher:
        """Return a chart on which to choose the region and the variant, or to turn the knobs."""
        return explorer({"": self})

    def __repr__(self) -> str:
        return describe_sensitivity(self.shifts, self.conclusions, self.missing, self.notes)


def sensitivity(
    fit: Fit,
    variants: Mapping[str, Mapping[str, Any] | Fit] | None = None,
    *,
    knobs: Knobs | None = None,
    births: Source | float | None = None,
    formula: Formula = "printed",
    periods: Periods | None = None,
    groups: Groups | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | Path | None = None,
    progress: bool = False,
) -> Sensitivity:
    """Refit under other choices, and compare the probabilities and missing births with the fit's.

    Parameters
    ----------
    fit
        The reference: any fit.
    variants
        Changes by name, such as ``{"CV 0.3": {"shape_cv": 0.3}}``. Besides the specification's
        settings, a variant may give ``without_source``, ``without_survey`` (a name or a list),
        ``without_data``, ``seed``, ``draws``, ``births`` and ``formula``. A finished fit can stand
        in place of the changes. A name such as ``"Fertility: lower"`` files the variant under the
        assumption before the colon. The default is ``srb.checks.standard_variants(fit)``.
    knobs
        In place of ``variants``: options to try in every combination, such as
        ``{"Spread": {"as run": {}, "wide": {"shape_cv": 0.5}}, "Baseline": {...}}``.
        One option of each knob changes nothing.
    births
        A table or file with ``region, year, births``. The default is the fit's own table, or
        else its study's. With none, or with 1000, missing births are per 1,000 births only.
    formula
        As for ``srb.missing_births``.
    periods, groups
        As for ``srb.checks.missing_totals``. The defaults are the years with births that every
        variant reports, and the model's own sums or else one over all regions.
    jobs
        The number of processes; -1 uses every core. The results do not depend on it.
    scheduler
        The address of a Dask scheduler, whose workers then run the fits.
    resume
        A folder of your own in which each finished variant is kept, so that a run that was
        interrupted carries on where it stopped.
    progress
        Whether to report progress on standard error.

    Returns
    -------
    :class:`srb.checks.Sensitivity`
        Each variant's results, and the conclusions that hold.
    """
    if knobs is not None:
        if variants is not None:
            raise InputError("Give either variants or knobs.")
        variants = {name: changes for name, changes in combinations(knobs) if changes}
    variants = standard_variants(fit) if variants is None else variants
    if not variants or REFERENCE in variants:
        raise InputError(f"Give at least one variant, and do not call any {REFERENCE!r}.")
    plans = {name: _plan(fit, name, given, births is None) for name, given in variants.items()}
    spans = [plan.years for plan in plans.values()]
    counting, notes = plan_counting(fit, spans, births, formula, periods, groups)

    summaries, tasks = {REFERENCE: condense(fit, counting)}, {}
    included = fit.observations["included"].tolist()
    for name, plan in plans.items():
        own = cast(Counting, counting | plan.counting)
        if isinstance(finished := variants[name], Fit):
            summaries[name] = condense(finished, own)
        else:
            tasks[name] = (name, plan.rows, plan.spec, plan.options, included, own)
    options: dict[str, Any] = {"scheduler": scheduler, "resume": resume, "progress": progress}
    done = run_batch(_refit, list(tasks.values()), jobs=jobs, **options)
    summaries |= dict(zip(tasks, done, strict=True))
    summaries = {name: summaries[name] for name in [REFERENCE, *variants]}

    record = pd.DataFrame(
        _record(name, plans.get(name), summary) for name, summary in summaries.items()
    )
    if len(failed := record.loc[~record["converged"], "variant"]):
        message = f"These variants have NOT converged: {', '.join(failed)}. Try more draws."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)

    def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(tables, names=["variant"]).reset_index("variant")
        return fit._labelled(table.reset_index(drop=True))

    tables = {
        table: stacked({name: getattr(summary, table) for name, summary in summaries.items()})
        for table in ("regions", "estimates", "natural", "parameters", "missing")
    }
    tested = {name: plan.tested for name, plan in plans.items()}
    tables["regions"] = mark_counted(tables["regions"], tested)
    tested = {name: _counts_tested(fit, plan, counting) for name, plan in plans.items()}
    tables["missing"] = mark_counted(tables["missing"], tested)
    return Sensitivity(
        variants=fit._labelled(record),
        **tables,
        shifts=stacked({name: shifts(summaries[REFERENCE], summaries[name]) for name in variants}),
        conclusions=fit._labelled(surviving_conclusions(tables["regions"], tables["missing"])),
        notes=tuple(notes),
        knobs=knobs,
    )


@dataclass(frozen=True)
class _Plan:
    """All that is settled about a variant before it is fitted."""

    changes: Mapping[str, Any]
    rows: pd.DataFrame
    spec: BaseSpec
    options: dict[str, Any]
    counting: dict[str, Any]
    years: tuple[int, int]
    tested: set[str]
    not_counted: str


def _plan(fit: Fit, name: str, given: Mapping[str, Any] | Fit, own_births: bool) -> _Plan:
    options: dict[str, Any] = {}
    counting: dict[str, Any] = {}
    if isinstance(given, Fit):
        rows, spec, years = given.observations, given.spec, reported_years(given)
        changes = fit.spec.differences(spec) if spec.model == fit.spec.model else {}
        if own_births and "births" in given.tables:
            counting["births"] = given.tables["births"]
        # With nothing to tell it from the reference, its draws were changed, as a scenario's are.
        same_run = (given.seed, given.n_draws, given.spec) == (fit.seed, fit.n_draws, fit.spec)
        redrawn = same_run and rows.equals(fit.observations) and given is not fit
        other_inputs = redrawn or digest(dict(given.tables)) != digest(dict(fit.tables))
        recounted = False
    else:
        rows, spec, options = apply_variant(fit, name, given)
        changes, other_inputs = dict(given), False
        years = (spec.first_year or int(rows.loc[rows["used"], "year"].min()), spec.last_year)
        counting = {key: given[key] for key in COUNTING if key in given}
        if "births" in counting and not isinstance(counting["births"], Real):
            counting["births"] = read_births(counting["births"])
        recounted = bool(counting)
        # A variant that needs PyMC takes that engine's own number of draws, not quadrature's.
        draws = fit.n_draws if fit.engine == "pymc" or fit._model.is_quick(spec) else None
        options = {"draws": draws, "seed": fit.seed, **fit._tables_for(spec), **options}
    tested, why = regions_tested(fit, rows, spec, other_inputs=other_inputs, recounted=recounted)
    return _Plan(changes, rows, spec, options, counting, years, tested, why)


def _counts_tested(fit: Fit, plan: _Plan, counting: Counting) -> set[str]:
    """A count is also tested by another way of counting, and a sum by a test of any member."""
    recounted = any(key in plan.changes for key in COUNTING) and plan.not_counted != NO_DATA
    tested = set(fit.posterior.indexes["region"]) if recounted else plan.tested
    groups = counting["groups"] or {}
    return tested | {name for name, members in groups.items() if tested.intersection(members)}


def _record(name: str, plan: _Plan | None, summary: Summary) -> dict[str, Any]:
    changes = plan.changes if plan else {}
    listed = ", ".join(
        f"{key} = {'a table' if isinstance(value, pd.DataFrame) else value}"
        for key, value in changes.items()
    )
    record = {"variant": name, "changes": listed, **summary.record, **in_words(name, changes)}
    return record | {"not_counted": plan.not_counted if plan else "the reference"}


def _refit(
    name: str,
    rows: pd.DataFrame,
    spec: BaseSpec,
    options: dict[str, Any],
    included: list[bool],
    counting: Counting,
) -> Summary:
    def fit_with(settings: BaseSpec, draws: int | None = None) -> Fit:
        return api.fit(rows, settings, **{**options, "draws": draws})

    try:
        draws = options["draws"]
        fit = MODELS[spec.model].shortcut(rows, spec, draws, fit_with) or fit_with(spec, draws)
        # The inflation probability refers to the years of data. Leaving rows out must not change
        # which years those are, or the question would change with the answer.
        whole = fit.observations.assign(included=included)
        whole["used"] = whole["included"] & whole["srb"].notna()
        return condense(fit, counting, whole)
    except InputError as error:
        raise InputError(f"In the variant {name!r}: {error}") from None
