"""Predict observations from draws, and score the predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from srb._core.predictive import Errors, observation_law, predictable
from srb._core.result import BaseFit
from srb._errors import InputError

BOUNDS = {"lower95": 0.025, "lower80": 0.1, "median": 0.5, "upper80": 0.9, "upper95": 0.975}
_SHOWN = ["region", "source", "survey", "survey_year", "reference_date", "year", "srb", "sd"]
_VALUES_AT_ONCE = 1_000_000


def predictive_table(
    rows: pd.DataFrame, log_mean: np.ndarray, sd: np.ndarray | float, *, seed: int = 0
) -> pd.DataFrame:
    """Compare observations with any predictor that is a mixture of log-normal laws.

    Parameters
    ----------
    rows
        Observations, with at least ``region`` and ``srb``.
    log_mean, sd
        The mean and the whole standard deviation of each log ratio. They broadcast to one row
        an observation and one column a draw; a single column is a plain log-normal.
    seed
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        The rows with their predictive ``median`` and 80% and 95% bounds; the ``error`` (observed
        less median); ``pit``, the chance of a lower value; ``log_score``, the log density (higher
        is better); and ``crps`` (lower is better). All are on the scale of the ratio.
    """
    log_mean, sd = np.broadcast_arrays(log_mean, sd)
    if log_mean.ndim != 2 or len(log_mean) != len(rows) or rows.empty:
        raise InputError("log_mean and sd need one row an observation and one column a draw.")
    # Evenly spaced normal scores in random order leave far less Monte Carlo error than noise.
    size = log_mean.shape[1] * -(-2000 // log_mean.shape[1])
    noise = np.random.default_rng(seed).permutation(special.ndtri((np.arange(size) + 0.5) / size))
    observed = rows["srb"].to_numpy(float)
    step = max(_VALUES_AT_ONCE // size, 1)
    blocks = [slice(first, first + step) for first in range(0, len(rows), step)]
    scored = pd.concat(_score(observed[at], log_mean[at], sd[at], noise) for at in blocks)
    table = rows[[name for name in [*_SHOWN, "simulated"] if name in rows]]
    return table.assign(**{str(name): values.to_numpy() for name, values in scored.items()})


def _score(
    observed: np.ndarray, log_mean: np.ndarray, sd: np.ndarray, noise: np.ndarray
) -> pd.DataFrame:
    z = (np.log(observed)[:, None] - log_mean) / sd
    log_density = special.logsumexp(-0.5 * z**2 - np.log(sd), axis=1, b=1 / z.shape[1])
    replicas = np.exp(log_mean[:, None] + sd[:, None] * noise.reshape(-1, z.shape[1]))
    replicas = np.sort(replicas.reshape(len(z), -1), axis=1)
    share = (np.arange(len(noise)) + 0.5) / len(noise)
    table = {
        name: replicas[:, [int(np.floor(at)), int(np.ceil(at))]].mean(axis=1)
        for name, level in BOUNDS.items()
        for at in [level * len(noise) - 0.5]
    }
    half_mean_gap = (replicas * (2 * share - 1)).mean(axis=1)
    return pd.DataFrame(table).assign(
        error=observed - table["median"],
        pit=special.ndtr(z).mean(axis=1),
        log_score=log_density - np.log(observed * np.sqrt(2 * np.pi)),
        crps=np.abs(replicas - observed[:, None]).mean(axis=1) - half_mean_gap,
    )


def predict(
    fit: BaseFit,
    rows: pd.DataFrame | None = None,
    *,
    unseen: bool = False,
    errors: Errors = "quadrature",
    seed: int = 0,
) -> pd.DataFrame:
    """Predict observations from a fit, and compare each with its prediction.

    Parameters
    ----------
    fit
        Any fit.
    rows
        Rows of some fit's ``observations``. The default is those that this fit used.
    unseen
        Predict each region as if it had no data, from the shared parameters alone: the papers'
        one-province simulation.
    errors
        How the sampling and non-sampling errors combine: in ``quadrature``, as in the
        likelihood, or as the plain ``sum`` that one study's validation code takes.
    seed
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        As for ``predictive_table``.
    """
    if rows is None:
        rows = fit.observations[fit.observations["used"] & predictable(fit, fit.observations)]
    if lacking := [name for name in ("region", "year", "srb", "sd") if name not in rows]:
        raise InputError(
            f"The rows lack {', '.join(lacking)}; take them from a fit's observations."
        )
    if rows.empty or not (inside := predictable(fit, rows)).all():
        count = "there are none" if rows.empty else f"{(~inside).sum()} do not"
        raise InputError(f"Rows need a ratio, and a region and year that the fit has; {count}.")
    theta = fit._model.simulate_unseen(fit, np.random.default_rng(seed)) if unseen else None
    return predictive_table(rows, *observation_law(fit, rows, theta, errors), seed=seed)


def outside_intervals(value: pd.Series, bounds: pd.DataFrame) -> pd.DataFrame:
    """Return 100 where a value lies below or above each interval, so that means are per cent."""
    return 100.0 * pd.DataFrame(
        {
            f"{side}{level}": value < bounds[f"lower{level}"]
            if side == "below"
            else value > bounds[f"upper{level}"]
            for level in (95, 80)
            for side in ("below", "above")
        }
    )


def score(
    predictions: pd.DataFrame,
    by: str | Sequence[str] | None = None,
    *,
    sets: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Summarise predictions as the papers do, over random sets of one observation a region.

    Parameters
    ----------
    predictions
        What ``predict`` returns.
    by
        Columns to summarise separately, such as ``year``.
    sets, seed
        The number of sets, and the seed that picks them.

    Returns
    -------
    pandas.DataFrame
        The numbers of ``regions`` and ``observations``, then the means over sets of
        ``median_error``, ``median_absolute_error`` and the percentages ``below95, above95, below80,
        above80``; then ``log_score`` and ``crps``, in which each region counts equally too.
    """
    if by is not None:
        names = [by] if isinstance(by, str) else list(by)
        groups = predictions.groupby(names, sort=False, dropna=False)
        parts = {key: score(rows, sets=sets, seed=seed) for key, rows in groups}
        return pd.concat(parts, names=names).reset_index(names).reset_index(drop=True)
    if predictions.empty or sets < 1:
        raise InputError("Scoring needs at least one prediction and one set.")
    rng = np.random.default_rng(seed)
    places = predictions.groupby("region").indices.values()
    picks = np.column_stack([rng.choice(own, sets) for own in places])
    error = predictions["error"].to_numpy()[picks]
    outside = outside_intervals(predictions["srb"], predictions)
    summary = {
        "regions": picks.shape[1],
        "observations": len(predictions),
        "median_error": np.median(error, axis=1).mean(),
        "median_absolute_error": np.median(np.abs(error), axis=1).mean(),
        **outside.iloc[picks.ravel()].mean(),
        **predictions.groupby("region")[["log_score", "crps"]].mean().mean(),
    }
    return pd.DataFrame([summary])


def score_difference(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Say by how much one set of predictions beats another on the same observations.

    Parameters
    ----------
    first, second
        What ``predict`` or ``regression`` returns.

    Returns
    -------
    pandas.DataFrame
        For each ``score``, the mean ``advantage`` of the first over observations (positive where
        it is better), and its ``standard_error`` with each region as one cluster.
    """
    if not first.index.equals(second.index):
        raise InputError("The two sets of predictions must be of the same observations.")
    gains = pd.DataFrame(
        {
            "log_score": first["log_score"] - second["log_score"],
            "crps": second["crps"] - first["crps"],
            "absolute_error": second["error"].abs() - first["error"].abs(),
        }
    )
    by_region = (gains - gains.mean()).groupby(first["region"]).sum()
    error = np.sqrt(len(by_region) * by_region.var()) / len(gains)
    table = pd.DataFrame({"advantage": gains.mean(), "standard_error": error})
    return table.rename_axis("score").reset_index()
