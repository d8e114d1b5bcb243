"""Integrate the AR(1) out of the model, and draw it back afterwards.

With x = log Phi, log Theta = log(b exp(x) + alpha) is log(b + alpha) + x b / (b + alpha) but for
a term in x squared. Given alpha, each year's data are then a noisy reading of x.

Arrays have consecutive years on their first axis and broadcast over the rest. A year without
data has precision zero.
"""

from typing import Any

import numpy as np


def filter_step(
    mean: Any, variance: Any, residual: Any, slope: Any, precision: Any
) -> tuple[Any, Any, Any, Any]:
    """Condition x ~ N(mean, variance) on residual = slope * x + noise of that precision.

    Returns the new mean and variance, the ratio of the forecast variance to the noise variance,
    and the squared standardised forecast error. The year adds -(log(ratio) + squared) / 2 to the
    log likelihood. This is plain arithmetic, so it serves NumPy and PyTensor alike.
    """
    surprise = residual - slope * mean
    ratio = 1 + variance * (slope * slope) * precision
    variance = variance / ratio
    weighted = surprise * precision
    return mean + variance * slope * weighted, variance, ratio, surprise * weighted / ratio


def log_likelihood(
    log_ratio: np.ndarray,
    precision: np.ndarray,
    inflation: np.ndarray,
    baseline: Any,
    rho: Any,
    sigma: Any,
) -> np.ndarray:
    """Return the log density of yearly mean log ratios, with a stationary AR(1) integrated out.

    It leaves out the sum of log(precision / 2 pi) / 2, which depends on none of the other
    arguments.
    """
    mean: Any = 0.0
    variance = sigma**2 / (1 - rho**2)
    penalty: Any = np.zeros(
        np.broadcast_shapes(log_ratio.shape[1:], precision.shape[1:], inflation.shape[1:]),
        inflation.dtype,
    )
    for observed, weight, alpha in zip(log_ratio, precision, inflation, strict=True):
        if np.any(weight):
            level = baseline + alpha
            mean, variance, ratio, squared = filter_step(
                mean, variance, observed - np.log(level), baseline / level, weight
            )
            penalty = penalty + (np.log(ratio) + squared)
        mean, variance = rho * mean, rho**2 * variance + sigma**2
    return -0.5 * penalty


def filtered(
    log_ratio: np.ndarray,
    precision: np.ndarray,
    inflation: np.ndarray,
    baseline: Any,
    rho: Any,
    sigma: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each year's mean and variance of log Phi, given the data up to that year."""
    shape = np.broadcast_shapes(log_ratio.shape, precision.shape, inflation.shape)
    means, variances = np.empty(shape, np.float32), np.empty(shape, np.float32)
    mean: Any = 0.0
    variance = sigma**2 / (1 - rho**2)
    for year, weight in enumerate(precision):
        if np.any(weight):
            level = baseline + inflation[year]
            mean, variance, _, _ = filter_step(
                mean, variance, log_ratio[year] - np.log(level), baseline / level, weight
            )
        means[year], variances[year] = mean, variance
        mean, variance = rho * mean, rho**2 * variance + sigma**2
    return means, variances


def _step_back(mean: Any, variance: Any, later: Any, rho: Any, sigma: Any) -> tuple[Any, Any]:
    """Return a year's mean given the next year's value, and its variance as a share of sigma^2."""
    share = variance / (rho**2 * variance + sigma**2)
    return mean + rho * share * (later - rho * mean), share


def draw_paths(
    means: np.ndarray, variances: np.ndarray, rho: Any, sigma: Any, rng: np.random.Generator
) -> np.ndarray:
    """Draw log Phi given all the data, by sampling backwards from the result of ``filtered``."""
    path = rng.standard_normal(means.shape, dtype=np.float32)
    path[-1] = means[-1] + np.sqrt(variances[-1]) * path[-1]
    for year in range(len(path) - 2, -1, -1):
        centre, share = _step_back(means[year], variances[year], path[year + 1], rho, sigma)
        path[year] = centre + sigma * np.sqrt(share) * path[year]
    return path


def smooth(means: np.ndarray, variances: np.ndarray, rho: Any, sigma: Any) -> None:
    """Turn the result of ``filtered``, in place, into means and variances given all the data."""
    for year in range(len(means) - 2, -1, -1):
        means[year], share = _step_back(means[year], variances[year], means[year + 1], rho, sigma)
        variances[year] = share * sigma**2 + (rho * share) ** 2 * variances[year + 1]


def pool_by_year(
    year_index: np.ndarray, log_ratio: np.ndarray, variance: np.ndarray, n_years: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Reduce observations to one precision-weighted mean a year.

    ``variance`` has observations on its first axis and alternatives on its second. Returns the
    yearly means and precisions, and the term that completes ``log_likelihood`` into the log
    density of the observations themselves.
    """
    weight = 1 / variance
    shape = n_years, variance.shape[1]
    cell = (year_index[:, None] * shape[1] + np.arange(shape[1])).ravel()
    precision, total = (
        np.bincount(cell, terms.ravel(), shape[0] * shape[1]).astype(float).reshape(shape)
        for terms in (weight, weight * log_ratio[:, None])
    )
    mean = np.divide(total, precision, out=np.zeros_like(total), where=precision > 0)
    scatter = weight * (log_ratio[:, None] - mean[year_index]) ** 2
    return mean, precision, -0.5 * (scatter + np.log(2 * np.pi * variance)).sum(axis=0)
