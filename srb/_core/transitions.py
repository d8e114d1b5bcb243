"""What the draws of delta and the trapezoid say about each region."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from srb._core.summaries import QUANTILES, flat, summarise
from srb._core.trapezoid import SHAPE

FLAG_PROBABILITY = 0.95
_ENDS = ["first_observed", "last_observed"]
_NORMAL_NODES, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


def end_year(posterior: xr.Dataset) -> xr.DataArray:
    """Return the year in which each draw's inflation is back at zero."""
    # Bare variables, here and below, spare xarray from aligning the same labels at every step.
    start, rise, plateau, fall = (posterior.variables[name] for name in ("start", *SHAPE[1:]))
    return xr.DataArray(start + rise + plateau + fall, posterior["start"].coords)


def inflated_in_span(posterior: xr.Dataset, spans: pd.DataFrame) -> xr.DataArray:
    """Mark the draws with delta = 1 and alpha > 0 in some whole year of the region's data span."""
    span = spans[_ENDS].reindex(posterior.indexes["region"]).astype(float)
    first, last = (xr.Variable("region", span[end].to_numpy()) for end in _ENDS)
    inside = raised_between(posterior.variables["start"], end_year(posterior).variable, first, last)
    return xr.DataArray((posterior.variables["delta"] == 1) & inside, posterior["delta"].coords)


def raised_between(start: Any, end: Any, first: Any, last: Any) -> Any:
    """Say whether a trapezoid is above zero in some whole year from ``first`` to ``last``."""
    first_raised = np.maximum(np.floor(start) + 1, first)
    return (first_raised <= last) & (first_raised < end)


def with_integrals(posterior: xr.Dataset, rows: Sequence[Sequence[float]]) -> xr.Dataset:
    """Attach probabilities that were integrated, and so are more exact than shares of the draws.

    Each region's row has its first and last year of data, ``p_delta`` and ``p_inflation``.
    """
    regions = dict(zip(posterior.indexes["region"], np.round(rows, 6).tolist(), strict=True))
    record = {"draws": posterior.sizes["draw"], "regions": regions}
    return posterior.assign_attrs(integrals=json.dumps(record))


def _probabilities(posterior: xr.Dataset, spans: pd.DataFrame) -> dict[str, np.ndarray]:
    """Take the attached probabilities if they still describe these draws and spans, or count."""
    record = json.loads(posterior.attrs.get("integrals", "{}"))
    regions = posterior.indexes["region"]
    rows = record["regions"] if record.get("draws") == posterior.sizes["draw"] else {}
    exact = np.array([rows.get(region, [np.nan] * 4) for region in regions], float).reshape(-1, 4)
    same_span = (exact[:, :2] == spans[_ENDS].reindex(regions).astype(float).to_numpy()).all(axis=1)
    if same_span.all():
        return {"p_delta": exact[:, 2], "p_inflation": exact[:, 3]}
    present, inflated = flat(posterior["delta"]), flat(inflated_in_span(posterior, spans))
    return {
        "p_delta": np.where(np.isnan(exact[:, 2]), present.mean(axis=-1), exact[:, 2]),
        "p_inflation": np.where(same_span, exact[:, 3], inflated.mean(axis=-1)),
    }


def describe_transitions(posterior: xr.Dataset, spans: pd.DataFrame) -> pd.DataFrame:
    """Return one row a region.

    Years and shapes are over all draws, those with delta = 0 too, as in the papers. A fit that sets
    later transitions aside describes only those that have begun, where it has any.
    """
    columns = _probabilities(posterior, spans)
    begun = flat(posterior["delta"]) == 1
    quantities = {"start": posterior["start"], "end": end_year(posterior), "xi": posterior["xi"]}
    for name, values in quantities.items():
        summary = summarise(values)[list(QUANTILES)].to_numpy(copy=True)
        if "delta_later" in posterior:
            for row, draws, chosen in zip(summary, flat(values), begun, strict=True):
                if chosen.any():
                    row[:] = np.quantile(draws[chosen], list(QUANTILES.values()))
        columns |= {f"{name}_{part}": own for part, own in zip(QUANTILES, summary.T, strict=True)}
    columns["flagged"] = columns["p_delta"] > FLAG_PROBABILITY
    return pd.DataFrame(columns, posterior.indexes["region"]).join(spans).reset_index()


def transition_chance(mu_pi: np.ndarray, sigma_pi: np.ndarray) -> np.ndarray:
    """P(delta = 1) given the hyperparameters, with the region's own pi integrated out."""
    total = np.zeros(np.broadcast_shapes(mu_pi.shape, sigma_pi.shape))
    # Node by node the arrays stay small. Odds in single precision keep six digits in both tails.
    mu, sigma = mu_pi.astype(np.float32), sigma_pi.astype(np.float32)
    for node, weight in zip(_NORMAL_NODES.tolist(), _NORMAL_WEIGHTS, strict=True):
        total += weight / np.add(1, np.exp(np.minimum(-node * sigma - mu, 80)), dtype=float)
    return total / _NORMAL_WEIGHTS.sum()


def mu_pi_quantile(uniform: np.ndarray, prior: str) -> np.ndarray:
    """The printed prior and the one that was run apply opposite functions to a uniform number."""
    return special.logit(uniform) if prior == "printed" else special.expit(uniform)
