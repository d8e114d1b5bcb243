"""The integrator against closed forms, and each stage's likelihood against dense densities."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import srb
from srb._models.india import integration, stage1_srb, stage2_dsrb, stage3_projection, stages


def ar1_covariance(years, rho, sigma):
    return sigma**2 / (1 - rho**2) * rho ** np.abs(years[:, None] - years)


def test_finds_a_narrow_correlated_posterior_far_out_in_the_prior():
    observed, noise = np.array([3.0, -2.5, 0.5]), np.array([[4, 5.4, 0], [5.4, 9, 0], [0, 0, 1e4]])
    law = stats.multivariate_normal(observed, noise / 1e4)
    scores, log_weight = integration.integrate(lambda scores: law.logpdf(scores.T), 3, 2000)
    covariance = np.linalg.inv(np.eye(3) + np.linalg.inv(law.cov))
    mean, sd = covariance @ np.linalg.solve(law.cov, observed), np.sqrt(np.diag(covariance))
    weights = softmax(log_weight)
    assert np.abs((scores @ weights - mean) / sd).max() < 0.01
    assert np.abs((np.cov(scores, aweights=weights) - covariance) / np.outer(sd, sd)).max() < 0.02


def test_rounding_errors_do_not_grow(problem):
    nudged = replace(problem, response=problem.response * (1 + 1e-13))
    run = stages.Run.of("quadrature", 400, 0, False)
    first, second = (stages.projection(each, run).posterior for each in (problem, nudged))
    np.testing.assert_allclose(first["rho"], second["rho"], rtol=1e-8)
    np.testing.assert_allclose(first["theta"], second["theta"], rtol=1e-6)


def test_stage_1_is_the_dense_density_integrated_over_a_t():
    rng = np.random.default_rng(1)
    # Region B has no data, C lies far out in the t's tail, and years repeat and have gaps.
    rows = pd.DataFrame({"region": rng.choice(["A", "C"], 20), "year": rng.integers(0, 9, 20)})
    rows["source"], rows["sd"] = rng.choice(["SRS", "DHS"], 20), rng.uniform(0.02, 0.05, 20)
    rows["srb"] = np.exp(rng.normal(0.05, 0.03, 20) + 0.15 * (rows["region"] == "C"))
    data = stage1_srb.Surveys.of(rows, ["A", "B", "C"], 0, 1.05, ["SRS"])
    at = {"rho": [0.7], "sigma_eps": [0.008], "offset_scale": [0.01], "log_national": [0.05]}
    at = {name: np.array(value) for name, value in (at | {"omega": [[0.02]]}).items()}

    expected, levels = 0.0, np.linspace(-0.5, 0.5, 4001)
    for _, own in rows.groupby("region"):
        noise = np.diag(own["sd"] ** 2 + 0.02**2 * (own["source"] == "DHS"))
        law = stats.multivariate_normal(cov=ar1_covariance(own["year"].values, 0.7, 0.008) + noise)
        density = law.pdf(np.log(own["srb"].to_numpy()) - levels[:, None])
        expected += np.log(np.trapezoid(density * stats.t.pdf(levels, 3, 0.05, 0.01), levels))
    assert stage1_srb.log_likelihood(data, at).item() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("scale", ["log_normal", "normal"])
def test_stage_2_estimates_the_papers_likelihood_without_bias(scale):
    table = pd.DataFrame({"region": ["A", "A", "B"], "year": [1993, 2006, 2006], "included": True})
    table["dsrb"], table["se_log"] = [1.5, 1.3, 1.1], [0.01, 0.03, 0.02]
    mean, sd, rng = [0.4, -0.4, -0.2], [0.3, 0.1, 0.5], np.random.default_rng(3)
    height, slope, intercept = rng.normal(mean, sd, (400_000, 3)).T
    odds = np.exp(slope * np.log(table[["year"]].to_numpy() - 1989) + intercept)
    curve = 1 + (np.exp(height) if scale == "log_normal" else height) * odds / (1 + odds)
    error = np.hypot(table[["se_log"]].to_numpy(), 0.06)
    density = stats.norm.pdf(np.log(table[["dsrb"]].to_numpy()), np.log(curve.clip(1e-9)), error)

    at = {"mean": np.tile(mean, (200, 1)), "sd": np.tile(sd, (200, 1)), "omega": np.full(200, 0.06)}
    found = stage2_dsrb.log_likelihood(stage2_dsrb.Wishes.of(table, scale, 1989, 0, 2030), at, rng)
    expected = (density[0] * density[1]).mean() * density[2].mean()
    assert np.exp(found).mean() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("rho", "draws"), [(0.95, 1), (-0.3, 50)])
def test_stage_3_is_the_mean_dense_density(problem, covariance, rho, draws):
    used = problem.used[0]
    responses = problem.response + np.random.default_rng(2).normal(0, 0.02, (draws, 1, 10))
    series = stage3_projection.Series.of(replace(problem, response=responses), 0)
    at = {"rho": np.array([rho]), "sigma_eps": np.array([0.01]), "fertility_sd": np.array([0.02])}
    found = stage3_projection.log_likelihood(series, at, np.array([0.0, 0.3]))
    for effect_sd, value in zip([0.0, 0.3], found[:, 0], strict=True):
        dense = covariance(rho, 0.01, effect_sd, 0.02)[used][:, used] + 0.005**2 * np.eye(5)
        law = stats.multivariate_normal(cov=dense)
        assert value == pytest.approx(np.mean(law.logpdf(responses[:, 0, used])))


@pytest.mark.parametrize("hyperparameters", ["shared", "by_region"])
def test_stage_3_agrees_with_pymc(problem, hyperparameters):
    """PyMC's density at draws from its prior gives the posterior without a sampler."""
    import pytensor
    from pytensor.graph import vectorize_graph

    from srb._models.india.pymc_models import projection_model

    # Two series of unequal length, so that one is padded.
    two = replace(
        problem,
        regions=["A", "B"],
        response=np.hstack([problem.response, 2 * problem.response]),
        log_dsrb=np.hstack([problem.log_dsrb] * 2),
        log_tfr=np.vstack([problem.log_tfr] * 2),
        used=np.vstack([problem.used, problem.used & (problem.years > 2003)]),
        spec=problem.spec.replace(hyperparameters=hyperparameters, sigma_eps_limit=0.15),
    )
    model, rng, names = projection_model(two), np.random.default_rng(4), ["likelihood"]
    names += stage3_projection.HYPERPARAMETERS
    shape = (3, 2) if hyperparameters == "by_region" else (3,)
    prior = rng.normal(size=(20_000, *shape)), rng.normal(size=20_000)
    inputs = [pytensor.tensor.tensor(shape=part.shape) for part in prior]
    batched = dict(zip(model.free_RVs, inputs, strict=True))
    outputs = vectorize_graph([model[name] for name in names], batched)
    plain = pytensor.compile.Mode(linker="py", optimizer=None)
    log_weight, *values = pytensor.function(inputs, outputs, mode=plain)(*prior)

    posterior = stage3_projection.integrate(two, 8000, rng).posterior
    for name, value in zip(names[1:], values, strict=True):
        ours = posterior[name]
        gap = (ours.mean(("chain", "draw")) - softmax(log_weight) @ value) / ours.std()
        assert abs(gap).max() < 0.08, name


def test_an_integral_that_fails_is_handed_over_or_reported(own_tables, monkeypatch):
    from srb._models.india import pymc_models

    def stand_in(problem, draws, *_):
        good = real(problem, draws, np.random.default_rng(0))
        return replace(good, engine="pymc")

    def failing(*arguments):
        sampled = real(*arguments)
        poor = integration.as_sampled({"x": ((), np.zeros(4))}, {}, effective=12.0)
        return replace(sampled, diagnostics=poor.diagnostics)

    real = stage3_projection.integrate
    monkeypatch.setattr(stage3_projection, "integrate", failing)
    monkeypatch.setattr(pymc_models, "sample", stand_in)
    monkeypatch.delenv("SRB_FIT_CACHE", raising=False)
    tables = {name: table.query("region < 'State 02'") for name, table in own_tables.items()}
    fit = srb.fit(spec=srb.IndiaSpec(), draws=16, **tables)
    assert fit.engine == "pymc" and "PyMC took over, because the integral" in fit.notes[-1]
    with pytest.warns(srb.ConvergenceWarning, match="in stage 3, .* worth 12 draws"):
        srb.fit(spec=srb.IndiaSpec(), draws=16, engine="quadrature", **tables)
