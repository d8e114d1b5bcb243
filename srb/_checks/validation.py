"""Test a model on data that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from srb._checks.later import drift, later_rows
from srb._checks.regressions import regression
from srb._checks.scores import BOUNDS, outside_intervals, predict, score, score_difference
from srb._checks.text import describe_validation
from srb._core.predictive import Errors, observation_law, predictable
from srb._core.result import any_simulated
from srb._errors import InputError
from srb._files.tables import Source
from srb._fitting.fit import Fit, load

OUT_OF_SAMPLE, UNSEEN, RIVAL = "out of sample", "unseen region", "regression"
LATER = "later data"
_SHARE_LEFT_OUT = 0.2
_PRECISE_ERROR = 0.005
# Precise data fix each region's line, which leaves a shared line on a ridge that slows NUTS.
_PRECISE_RIVAL: dict[str, Any] = {"terms": "0 + region + (0 + decade | region)", "centred": True}


@dataclass(frozen=True, repr=False, eq=False)
class Validation:
    """What ``srb.validate`` returns.

    Attributes
    ----------
    training
        The fit without the left-out observations.
    predictions
        Each observation against its prediction, by ``exercise``: ``out of sample``, ``unseen
        region`` (the one-province simulation), ``regression`` (the rival) and ``later data``.
    summary
        Errors, coverage and scores for each exercise, as ``srb.checks.score`` gives them.
    estimates
        The full fit's medians against the training fit's intervals.
    replications
        Posterior predictive checks of the full fit.
    contest
        The model's advantage over the rival, if that ran.
    notes
        What was left out.
    drift
        Against later data: how far they lie above the predictions on average, by ``region``, with
        a 95% interval. ``training`` is then the fit itself, and ``estimates`` and
        ``replications`` are empty.
    """

    training: Fit
    predictions: pd.DataFrame
    summary: pd.DataFrame
    estimates: pd.DataFrame
    replications: pd.DataFrame
    contest: pd.DataFrame | None
    notes: tuple[str, ...]
    drift: pd.DataFrame | None = None

    def __repr__(self) -> str:
        estimates = None if self.estimates.empty else self.estimates
        return describe_validation(self.summary, estimates, self.contest, self.notes)


def validate(
    fit: Fit | str | Path,
    since: int | None = None,
    *,
    against: Source | None = None,
    left_out: pd.Series | None = None,
    years: Sequence[int] | None = None,
    rival: bool = False,
    errors: Errors = "quadrature",
    seed: int = 0,
    progress: bool = False,
) -> Validation:
    """Score predictions of unseen data: the latest, left out of a refit, or ones that came later.

    Parameters
    ----------
    fit
        Any fit, or the folder of a saved one.
    since
        Data collected in this year or later are left out. A row with no ``survey_year`` counts as
        collected in its reference year. The default leaves out as near to 20% as it can.
    against
        Later observations, in the usual columns. The fit predicts them as it stands, with no
        refit. The notes name the regions that do not match, and count every row that is not scored.
    left_out
        In place of ``since``, true or false for each row of ``fit.observations``.
    years
        The years in which to compare the full and training estimates. The default is the last
        three years of data that end in 5, as in the papers, unless the model chooses its own.
    rival
        Whether to fit a multilevel regression to the same training data.
    errors
        As for ``srb.checks.predict``.
    seed
        The seed of the predictions. The training fit keeps the fit's own.
    progress
        Whether to report progress on standard error.

    Returns
    -------
    :class:`srb.checks.Validation`
        The predictions, their scores and the training fit.
    """
    fit = fit if isinstance(fit, Fit) else load(fit)
    if against is not None:
        if not (since is None and left_out is None and years is None):
            raise InputError("Later observations test the fit as it stands; leave nothing out.")
        return _against(fit, against, rival, errors, seed, progress)
    model = fit._model
    if left_out is None:
        fit, usual_years = model.for_validation(fit)
        years = usual_years if years is None else years
    rows = fit.observations
    training, how = hold_out(fit, since, left_out, progress)
    held = rows["used"] & ~training.observations["used"].to_numpy()
    test = rows[held & predictable(training, rows)]
    notes = [
        f"{held.sum()} of {rows['used'].sum()} observations ({held[rows['used']].mean():.0%}) "
        f"were left out: {how}."
    ]
    if unscored := held.sum() - len(test):
        notes.append(f"{unscored} of them lie outside the years estimated, and are not scored.")

    parts = {OUT_OF_SAMPLE: predict(training, test, errors=errors, seed=seed)}
    if model.simulates_unseen:
        parts[UNSEEN] = predict(fit, unseen=True, errors=errors, seed=seed)
    contest = None
    if rival:
        parts[RIVAL] = _rival(rows[rows["used"] & ~held], test, seed, progress)
        contest = fit._labelled(score_difference(parts[OUT_OF_SAMPLE], parts[RIVAL]))
    predictions = pd.concat(parts, names=["exercise", "row"]).reset_index("exercise")
    return Validation(
        training=training,
        predictions=predictions,
        summary=fit._labelled(score(predictions, "exercise", seed=seed)),
        estimates=fit._labelled(compare_estimates(fit, training, years)),
        replications=fit._labelled(replicate(fit, seed=seed)),
        contest=contest,
        notes=tuple(notes),
    )


def _against(
    fit: Fit, later: Source, rival: bool, errors: Errors, seed: int, progress: bool
) -> Validation:
    test, notes = later_rows(fit, later)
    simulated = fit.simulated or any_simulated(test)
    label = {"simulated": True} if simulated else {}
    parts = {LATER: predict(fit, test, errors=errors, seed=seed)}
    contest = None
    if rival:
        parts[RIVAL] = _rival(fit.observations.query("used"), test, seed, progress)
        contest = score_difference(parts[LATER], parts[RIVAL]).assign(**label)
    predictions = pd.concat(parts, names=["exercise", "row"]).reset_index("exercise")
    gaps = drift(fit, test, errors, seed)
    notes.append(
        "Observed less predicted, on average: {median:+.4f} boys per girl (95% interval "
        "{lower95:+.4f} to {upper95:+.4f}).".format(**gaps.iloc[-1])
    )
    return Validation(
        training=fit,
        predictions=predictions.assign(**label),
        summary=score(predictions, "exercise", seed=seed).assign(**label),
        estimates=pd.DataFrame(),
        replications=pd.DataFrame(),
        contest=contest,
        notes=(*["SIMULATED DATA: these scores describe no real forecast."] * simulated, *notes),
        drift=gaps.assign(**label),
    )


def _rival(kept: pd.DataFrame, test: pd.DataFrame, seed: int, progress: bool) -> pd.DataFrame:
    options = _PRECISE_RIVAL if kept["sd"].median() < _PRECISE_ERROR else {}
    return regression(kept, test, **options, seed=seed, progress=progress)


def hold_out(
    fit: Fit, since: int | None, left_out: pd.Series | None = None, progress: bool = False
) -> tuple[Fit, str]:
    """Return the training fit, and a phrase that says which rows it lacks."""
    rows = fit.observations
    held, how = _left_out(rows, since, left_out)
    kept = rows.assign(
        included=rows["included"] & ~held, reason=rows["reason"].mask(held, "left out for testing")
    )
    # Where PyMC ran although the fit should be quick, the quick engine failed or was not wanted.
    engine = "pymc" if fit.engine == "pymc" and fit._model.is_quick(fit.spec) else "auto"
    return fit.refit(kept, engine=engine, progress=progress), how


def _left_out(
    rows: pd.DataFrame, since: int | None, chosen: pd.Series | None
) -> tuple[pd.Series, str]:
    used = rows["used"]
    if chosen is not None:
        flags = np.asarray(chosen.reindex(rows.index) if isinstance(chosen, pd.Series) else chosen)
        if since is not None or flags.shape != used.shape or flags.dtype != bool:
            raise InputError("Give either since, or left_out with true or false for every row.")
        held, how = pd.Series(flags, rows.index), "the rows chosen"
    else:
        collected = rows["survey_year"].fillna(rows["year"].astype(float))
        options = np.unique(collected[used])
        if len(options) < 2:
            raise InputError(
                "Validation needs data collected in at least two different years. To split one "
                "survey by the dates of its births, remove the column survey_year."
            )
        if since is None:
            shares = np.array([(collected[used] >= year).mean() for year in options[1:]])
            since = int(options[1:][np.abs(shares - _SHARE_LEFT_OUT).argmin()])
        held = collected >= since
        how = f"those collected from {since} on, of {options[0]:.0f} to {options[-1]:.0f}"
    if held[used].all() or not held[used].any():
        raise InputError(
            f"Leaving out {how} leaves nothing to {'fit' if held[used].all() else 'predict'}."
        )
    return held & rows["included"], how


def compare_estimates(full: Fit, training: Fit, years: Sequence[int] | None = None) -> pd.DataFrame:
    """Compare the full fit's medians with the training fit's medians and intervals.

    Parameters
    ----------
    full, training
        Fits with and without the left-out observations. Regions with no data do not count.
    years
        As for ``srb.validate``.

    Returns
    -------
    pandas.DataFrame
        By ``quantity`` (``srb`` or ``inflation``) and ``year``: the median error and absolute
        error over regions, and the percentages of regions outside the intervals.
    """
    used = full.observations[full.observations["used"]]
    shared = full.posterior.indexes["year"].intersection(training.posterior.indexes["year"])
    if years is None:
        past = shared[shared <= used[["year", "survey_year"]].max().max()]
        years = list(past[past % 10 == 5][-3:]) or list(past[-1:])
    if outside := [year for year in years if year not in shared]:
        raise InputError(f"The fits cover {shared[0]}-{shared[-1]}, and not {outside[0]}.")
    regions = training.posterior.indexes["region"].intersection(used["region"].unique())

    def quantiles(fit: Fit) -> pd.DataFrame:
        draws = fit.posterior[["theta", "theta_free"]].sel(region=regions, year=list(years))
        quantities = {"srb": draws["theta"]}
        if fit._model.has_transitions:
            quantities["inflation"] = draws["theta"] - draws["theta_free"]
        both = xr.Dataset(quantities).to_dataarray("quantity")
        found = both.quantile(list(BOUNDS.values()), ("chain", "draw"), skipna=False)
        return found.to_series().unstack("quantile").set_axis(list(BOUNDS), axis=1)

    earlier, later = quantiles(training).align(quantiles(full), join="inner", axis=0)
    error = (later["median"] - earlier["median"]).dropna()
    keys = ["quantity", "year"]
    errors = pd.DataFrame({"median_error": error, "median_absolute_error": error.abs()})
    shares = outside_intervals(later["median"], earlier).loc[error.index]
    table = errors.groupby(keys).median().join(shares.groupby(keys).mean())
    return table.sort_index(ascending=[False, True]).reset_index()


def replicate(fit: Fit, *, seed: int = 0) -> pd.DataFrame:
    """Check a fit against data simulated from its own posterior, overall and by source.

    In each draw, the residuals of the log ratios are divided by their standard deviations. Their
    mean, spread and largest size are set against those of replicated data.

    Parameters
    ----------
    fit
        Any fit.
    seed
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        By ``source`` and ``statistic``: the median ``observed`` value, the replicas' 95% range,
        and ``p_value``, the share of replicas that exceed the data. Near 0 or 1 it shows misfit.
    """
    rows = fit.observations[fit.observations["used"] & predictable(fit, fit.observations)]
    log_mean, sd = observation_law(fit, rows)
    residual = (np.log(rows["srb"].to_numpy(np.float32))[:, None] - log_mean) / sd
    replica = np.random.default_rng(seed).standard_normal(residual.shape, dtype=np.float32)
    statistics = {
        "mean": lambda z: z.mean(axis=0),
        "spread": lambda z: np.sqrt((z**2).mean(axis=0)),
        "largest": lambda z: np.abs(z).max(axis=0),
    }
    sources = rows.groupby("source").indices
    records = []
    for source, at in {
        "all": np.arange(len(rows)),
        **(sources if len(sources) > 1 else {}),
    }.items():
        for name, statistic in statistics.items():
            seen, simulated = statistic(residual[at]), statistic(replica[at])
            bounds = np.quantile(simulated, [0.025, 0.975])
            records.append(
                (source, name, len(at), np.median(seen), *bounds, (simulated > seen).mean())
            )
    columns = ["source", "statistic", "observations", "observed", "lower95", "upper95", "p_value"]
    return pd.DataFrame(records, columns=columns)
