"""The three stages in PyMC: the check on the integration, and the way out where that fails."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from srb._core.kalman import filter_step
from srb._core.nuts import sample_nuts
from srb._core.result import Sampled
from srb._models.india import stage1_srb, stage2_dsrb
from srb._models.india.design import Problem
from srb._models.india.priors import path_parameters, pc_sd
from srb._models.india.stage3_projection import Series

# Roughly how each term moves the desired ratio at the time of the surveys. Any values give the
# same posterior; good ones let NUTS explore it in a quarter of the steps.
_LEVERAGE = {True: [1.0, 2.0, 0.8], False: [1.0, 1.0, 0.4]}
_SCAFFOLDING = ["shift", "offset", "total", "raw", "scores", "effect_score"]


def sample(data: Any, draws: int, seed: int, progress: bool) -> Sampled:
    """Draw the parameters of the stage that ``data`` belongs to."""
    build: Any = {stage1_srb.Surveys: srb_model, stage2_dsrb.Wishes: dsrb_model}
    model = build.get(type(data), projection_model)(data)
    sampled = sample_nuts(model, draws=draws, seed=seed, progress=progress, tune=400)
    return replace(sampled, posterior=sampled.posterior.drop_vars(_SCAFFOLDING, errors="ignore"))


def srb_model(data: stage1_srb.Surveys) -> Any:
    """Return stage 1, with the paths integrated out by the Kalman filter."""
    limits, shape = stage1_srb.LIMITS, (len(data.years), len(data.regions))
    with pm.Model(coords={"region": data.regions, "source": data.sources}) as model:
        rho, sigma, scale = (
            pm.Deterministic(name, pt.constant(data.known[name], dtype="float64"))
            if name in data.known
            else pm.Uniform(name, 0, limits[name])
            for name in ("rho", "sigma_eps", "offset_scale")
        )
        national = np.log(data.baseline) + stage1_srb.NATIONAL_SD * pm.Normal("shift")
        offset = scale * pm.StudentT("offset", 3, dims="region")
        pm.Deterministic("log_national", national)
        level = pm.Deterministic("log_level", national + offset, dims="region")
        variance = pt.as_tensor(data.sd**2)
        if data.sources:
            omega = pm.Uniform("omega", 0, limits["omega"], dims="source")
            variance += pt.concatenate([omega, [0.0]])[data.source] ** 2

        def by_cell(values: Any) -> Any:
            return pt.zeros(shape[0] * shape[1])[data.cell].inc(values)

        precision = by_cell(1 / variance)
        mean = by_cell(data.log_ratio / variance) / (precision + 1e-12)
        scatter = (data.log_ratio - mean[data.cell]) ** 2 / variance + pt.log(2 * np.pi * variance)

        def year(residual: Any, weight: Any, x: Any, spread: Any, rho: Any, sigma: Any) -> tuple:
            x, spread, ratio, squared = filter_step(x, spread, residual, 1.0, weight)
            return rho * x, rho**2 * spread + sigma**2, pt.log(ratio) + squared

        start = pt.zeros(shape[1])
        _, _, penalty = pytensor.scan(
            year,
            sequences=[mean.reshape(shape) - level, precision.reshape(shape)],
            outputs_info=[start, start + sigma**2 / (1 - rho**2), None],
            non_sequences=[rho, sigma],
            return_updates=False,
        )
        pm.Potential("likelihood", -(penalty.sum() + scatter.sum()) / 2)
    return model


def dsrb_model(data: stage2_dsrb.Wishes) -> Any:
    """Return stage 2."""
    with pm.Model(coords={"region": data.regions, "term": stage2_dsrb.TERMS}) as model:
        mean = pm.Uniform("mean", -stage2_dsrb.MEAN_LIMIT, stage2_dsrb.MEAN_LIMIT, dims="term")
        sd = pm.Uniform("sd", 0, stage2_dsrb.SD_LIMIT, dims="term")
        omega = pm.Uniform("omega", data.omega_min, stage2_dsrb.OMEGA_LIMIT)
        terms = regional_terms(mean, sd, np.array(_LEVERAGE[data.log_normal]))
        if data.log_normal:
            terms = terms[:, 0].set(pt.exp(terms[:, 0]))
        height, slope, intercept = (terms[data.region, term] for term in range(3))
        pm.Deterministic("curve", terms, dims=("region", "term"))
        curve = pt.log1p(height * pt.sigmoid(slope * data.log_time + intercept))
        pm.Normal("log_dsrb", curve, pt.sqrt(data.sd**2 + omega**2), observed=data.log_dsrb)
    return model


def regional_terms(mean: Any, sd: Any, leverage: Any) -> Any:
    """Declare independent N(mean, sd^2) terms for each region, in a form that NUTS finds easy.

    Surveys fix one weighted sum of the terms well and the rest hardly at all. So that sum is
    sampled directly, and non-centred terms are then conditioned on it, which leaves their
    prior unchanged.
    """
    variance = ((leverage * sd) ** 2).sum()
    total = pm.Normal("total", (leverage * mean).sum(), pm.math.sqrt(variance), dims="region")
    free = mean + sd * pm.Normal("raw", dims=("region", "term"))
    gap = total - (leverage * free).sum(axis=1)
    return free + gap[:, None] * leverage * sd**2 / variance


def projection_model(problem: Problem) -> Any:
    """Return stage 3, with all but its hyperparameters integrated out."""
    spec, fitted = problem.spec, np.flatnonzero(problem.used.any(axis=1))
    series, size = [Series.of(problem, int(p)) for p in fitted], problem.used.sum(axis=1).max()

    def stacked(parts: list[np.ndarray]) -> np.ndarray:
        return np.stack([np.pad(part, [(0, size - n) for n in part.shape]) for part in parts])

    lags, fixed, walk, values = (
        stacked([getattr(each, name) for each in series])
        for name in ("lags", "fixed", "walk", "values")
    )
    desire = stacked([np.outer(each.desire, each.desire) for each in series])
    real = stacked([np.ones(each.lags.shape) for each in series])
    dims = ("region",) if spec.hyperparameters == "by_region" else ()
    with pm.Model(coords={"region": problem.regions, "score": range(3)}) as model:
        # Normal scores spare NUTS the long tail that a deviation near zero has on the log scale.
        above = pt.erfc(pm.Normal("scores", dims=("score", *dims)) / np.sqrt(2)) / 2
        named = [
            pm.Deterministic(*item, dims=dims) for item in path_parameters(above, spec).items()
        ]
        rho, sigma, fertility_sd = (each[fitted, None, None] if dims else each for each in named)
        effect_sd = pc_sd(pt.erfc(pm.Normal("effect_score") / np.sqrt(2)) / 2, spec.effect_sd_limit)
        pm.Deterministic("effect_sd", effect_sd)

        ar1 = sigma**2 / (1 - rho**2) * rho ** np.arange(lags.max() + 1.0)
        ar1 = ar1[np.arange(len(fitted))[:, None, None], 0, lags] if dims else ar1[lags]
        covariance = real * ar1 + effect_sd**2 * desire + fertility_sd**2 * walk + fixed
        # Shorter series are padded with zeros of variance 1, which change nothing.
        covariance += (1 - real) * np.eye(size)
        rows = max(len(each.values) for each in series)
        factor = pt.linalg.cholesky(covariance)
        scores = pt.linalg.solve_triangular(factor, values[:, :rows].mT, lower=True)
        spread = pt.log(pt.diagonal(factor, axis1=1, axis2=2)).sum()
        pm.Potential("likelihood", -spread - (scores**2).sum() / 2)
    return model
