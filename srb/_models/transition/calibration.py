"""Fit simulated data, to test the computation and the rule that flags a region."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads its slow `stats` on first use, which a worker never reaches
import xarray as xr

from srb._batches import run_batch
from srb._core.result import BaseFit
from srb._core.summaries import flat
from srb._core.transitions import FLAG_PROBABILITY, raised_between
from srb._core.trapezoid import SHAPE
from srb._errors import ConvergenceWarning, InputError
from srb._models.reading import own_spec
from srb._models.transition import quadrature
from srb._models.transition.integral import NotAccurateError
from srb._models.transition.model import TRANSITION
from srb._models.transition.prior import draw_prior, observe
from srb._models.transition.problem import Problem, arrange
from srb._models.transition.spec import Spec

_PARAMETERS = ("delta", "start", "xi", "lambda1", "mu_pi", "sigma_start", "omega", "baseline")


def calibrate(
    fit: BaseFit,
    datasets: int = 200,
    *,
    truth: Spec | None = None,
    error_scale: float = 1.0,
    draws: int = 1000,
    check_misfit: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | Path | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Draw parameters from the prior, simulate data from them, fit, and locate the truth.

    If the computation is right, the truth is like one more posterior draw: its rank is uniform.

    Parameters
    ----------
    fit
        A fit of the transition model. Its settings, regions, dates and errors are used, and its
        ratios are not.
    datasets
        The number of data sets to simulate and fit.
    truth
        The specification to simulate from, if it is to differ from the one that is fitted.
    error_scale
        Multiplies every sampling error: 0.5 stands for four times as many births.
    draws
        Posterior draws for each data set.
    check_misfit
        Whether to add the column ``warned``: true where ``Fit.misfit`` finds anything.
    seed, jobs, scheduler, resume, progress
        As for ``srb.sensitivity``.

    Returns
    -------
    pandas.DataFrame
        One row a ``dataset`` and ``region``: the true ``delta``, whether the region was truly
        ``inflated`` in its years of data, the fit's ``p_delta`` and ``p_inflation``, and a column
        ``rank_*`` between 0 and 1 for each quantity tested.
    """
    own_spec(TRANSITION, fit.spec)
    if datasets < 1 or not error_scale > 0:
        raise InputError("datasets must be at least 1, and error_scale above zero.")
    design = fit.observations.assign(sd=fit.observations["sd"] * error_scale)
    true_spec = fit.spec if truth is None else truth
    if true_spec.start_prior == "student_t" and "tfr" not in fit.tables:
        raise InputError("To simulate Student-t start years, the fit must have a TFR table.")
    problem = arrange(design, true_spec, fit.tables)
    shared = (design, fit.spec, problem, dict(fit.tables), draws, check_misfit and type(fit))
    tasks = [(*shared, (seed, index)) for index in range(datasets)]
    options: dict[str, Any] = {"scheduler": scheduler, "resume": resume, "progress": progress}
    tables = run_batch(_one_dataset, tasks, jobs=jobs, **options)
    table = pd.concat(tables, keys=range(datasets), names=["dataset"]).reset_index()
    if failed := table.loc[~table["converged"], "dataset"].nunique():
        message = f"The fits of {failed} data sets have NOT converged. Try more draws."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return table.assign(simulated=True)


def _one_dataset(
    design: pd.DataFrame,
    spec: Spec,
    problem: Problem,
    tables: dict[str, Any],
    draws: int,
    fit_class: Any,
    seed: tuple[int, int],
) -> pd.DataFrame:
    # The design has been read and checked once already, which takes longer than a fit.
    rng = np.random.default_rng(seed)
    truth = draw_prior(problem, 1, rng, {})
    ratios = observe(problem, truth.squeeze(("chain", "draw"), drop=True), rng)
    rows = design.assign(srb=pd.Series(ratios, problem.labels))
    problem = replace(problem, log_ratio=np.log(ratios))
    options: dict[str, Any] = {"draws": draws, "seed": int(rng.integers(2**62)), "progress": False}
    sampled = None
    if problem.spec == spec and TRANSITION.is_quick(spec):  # its arrays then serve the fit too
        with suppress(NotAccurateError):
            sampled = quadrature.sample(problem, **options)
    sampled = sampled or TRANSITION.sample(rows, spec, tables, engine="auto", **options)
    drawn, true = (_quantities(problem, values) for values in (sampled.posterior, truth))
    table = {name: true[name][:, 0] == 1 for name in ("delta", "inflated")}
    table |= {"p_delta": drawn["delta"].mean(1), "p_inflation": drawn.pop("inflated").mean(1)}
    for name in [name for name in drawn if name in true]:
        below, tied = (drawn[name] < true[name]).sum(1), (drawn[name] == true[name]).sum(1)
        # Breaking ties at random makes the rank of a discrete quantity uniform too.
        rank = (below + rng.random(len(below)) * (tied + 1)) / (drawn[name].shape[1] + 1)
        table[f"rank_{name}"] = np.broadcast_to(rank, len(problem.regions))
    result = pd.DataFrame(table, pd.Index(problem.regions, name="region"))
    if fit_class:
        drawn_fit = fit_class(
            spec, rows, tables, sampled.posterior, None, sampled.engine, 0, sampled.diagnostics
        )
        result["warned"] = bool(drawn_fit.misfit)
    return result.assign(engine=sampled.engine, converged=not sampled.diagnostics["problems"])


def _quantities(problem: Problem, values: xr.Dataset) -> dict[str, np.ndarray]:
    """Each quantity tested, with a row for each region (or one for all) and a column a draw."""
    names = [name for name in _PARAMETERS if name in values.data_vars]
    quantities = {name: np.atleast_2d(flat(values[name])) for name in names}
    if "omega" in quantities:  # of several sources, the one with the most observations
        commonest = int(np.bincount(problem.source_index, minlength=1).argmax())
        quantities["omega"] = quantities["omega"][[min(commonest, len(quantities["omega"]) - 1)]]
    theta = flat(values["theta"].transpose("region", "year", ...))[:, : problem.n_data_years]
    start, span = quantities["start"], (problem.first_observed, problem.last_observed)
    end = start + sum(flat(values[name]) for name in SHAPE[1:])
    raised = raised_between(start, end, *(years[:, None] for years in span))
    # An engine that ignored the data would rank every parameter uniformly, but not the residuals.
    residual = problem.log_ratio[:, None] - np.log(theta[problem.region_index, problem.last_index])
    return quantities | {
        "srb": theta[:, -1],
        "misfit": ((residual / problem.sd[:, None]) ** 2).sum(axis=0, keepdims=True),
        "inflated": raised & (quantities["delta"] == 1),
    }


def independent_ranks(calibration: pd.DataFrame) -> pd.DataFrame:
    """Keep one region of each data set, in rotation, as regions share their hyperparameters."""
    place = calibration.groupby("dataset").cumcount()
    kept = calibration[place == calibration["dataset"] % (place.max() + 1)]
    return kept.filter(like="rank_").rename(columns=lambda name: name.removeprefix("rank_"))


def rank_tests(calibration: pd.DataFrame) -> pd.DataFrame:
    """Test whether each quantity's ranks are uniform, with one region from each data set.

    Parameters
    ----------
    calibration
        What ``calibrate`` returns.

    Returns
    -------
    pandas.DataFrame
        By ``quantity``: how often the 50% and 95% intervals hold the truth, the ``p_value`` of a
        Kolmogorov-Smirnov test, and whether it ``passes`` at 1% shared among the quantities.
    """
    ranks = independent_ranks(calibration)
    table = pd.DataFrame(
        {
            "datasets": len(ranks),
            "covered50": ((ranks - 0.5).abs() < 0.25).mean(),
            "covered95": ((ranks - 0.5).abs() < 0.475).mean(),
            "p_value": ranks.apply(lambda values: scipy.stats.kstest(values, "uniform").pvalue),
        }
    )
    table["passes"] = table["p_value"] > 0.01 / len(table)
    return table.rename_axis("quantity").reset_index()


def flag_rates(calibration: pd.DataFrame, threshold: float = FLAG_PROBABILITY) -> pd.DataFrame:
    """Count how often a region is flagged, by what was true of it.

    Parameters
    ----------
    calibration
        What ``calibrate`` returns, or some of its rows.
    threshold
        A region is flagged when ``p_delta`` is above this.

    Returns
    -------
    pandas.DataFrame
        By ``truth``: the ``cases``, how many were ``flagged``, and that ``rate`` with its exact
        95% interval, which treats the cases as independent.
    """
    kinds = {
        "inflated in the years of data": calibration["inflated"],
        "a transition in other years": calibration["delta"] & ~calibration["inflated"],
        "no transition": ~calibration["delta"],
    }
    records = []
    for truth, chosen in kinds.items():
        cases, count = int(chosen.sum()), int((calibration["p_delta"][chosen] > threshold).sum())
        if cases:
            bounds = scipy.stats.binomtest(count, cases).proportion_ci()
            records.append((truth, cases, count, count / cases, bounds.low, bounds.high))
    return pd.DataFrame(
        records, columns=["truth", "cases", "flagged", "rate", "lower95", "upper95"]
    )
