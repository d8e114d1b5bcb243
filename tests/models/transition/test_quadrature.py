import numpy as np
import pandas as pd
import pytest
from scipy import stats

import srb
from srb._models.transition import integral
from srb._models.transition.api import problem_of
from srb._models.transition.prior import draw_prior, mu_pi_quantile, transition_chance


def register(se_log, regions=("A",)):
    rows = [(region, year + 0.5) for region in regions for year in range(1980, 2020)]
    return pd.DataFrame(rows, columns=["region", "reference_date"]).assign(srb=1.05, se_log=se_log)


def test_it_agrees_with_brute_force_on_the_exact_nonlinear_model(small):
    spec = srb.Spec(omega_max=0.06, last_year=2012, start_earliest=1970, start_latest=2020)
    problem, _ = problem_of(small, spec, {})
    prior = draw_prior(problem, 400_000, np.random.default_rng(1), {}).isel(chain=0)
    log_theta = np.log(prior["theta"].to_numpy()[:, problem.region_index, problem.first_index])
    sd = np.hypot(problem.sd, prior["omega"].to_numpy()[:, None])
    weight = stats.norm.pdf(problem.log_ratio, log_theta, sd).prod(axis=1)

    posterior = srb.fit(small, spec, engine="quadrature", draws=25_000).posterior
    tolerances = {"delta": 0.01, "start": 0.3, "omega": 4e-4, "mu_pi": 0.05, "theta": 7e-4}
    for name, tolerance in tolerances.items():
        expected = np.average(prior[name], axis=0, weights=weight)
        ours = posterior[name].astype(float).mean(("chain", "draw"))
        np.testing.assert_allclose(ours, expected, atol=tolerance, err_msg=name)


def test_with_no_data_it_returns_the_prior(small):
    spec = srb.Spec(shape_cv=0.8)
    fit = srb.fit(small.assign(included=False), spec, draws=25_000)
    north = fit.posterior.sel(region="North", chain=0)
    assert float(north["delta"].mean()) == pytest.approx(0.5, abs=0.01)
    assert stats.kstest(north["start"], stats.uniform(1980, 70).cdf).statistic < 0.01
    assert stats.kstest(north["omega"], stats.uniform(0, 0.5).cdf).statistic < 0.01
    assert (
        stats.kstest(north["xi"], stats.truncnorm(-1.25, np.inf, 0.06, 0.048).cdf).statistic < 0.03
    )
    log_phi = np.log(north["theta_free"].astype(float) / 1.05)
    np.testing.assert_allclose(log_phi.std("draw"), 0.004 / np.sqrt(1 - 0.81), rtol=0.03)


def test_the_prior_that_was_run_favours_a_transition():
    uniform = np.random.default_rng(0).random((2, 100_000))
    chance = transition_chance(mu_pi_quantile(uniform[0], "as_run"), 2 * uniform[1])
    assert chance.mean() == pytest.approx(0.623, abs=0.005)


def test_it_refines_for_precise_data_and_recovers_the_truth():
    spec = srb.Spec(non_sampling_error=False)
    truth = {"delta": [1, 0], "start": 1988, "xi": 0.06}
    rows, true = srb.simulate(register(0.002, "AB"), spec, truth=truth, seed=3)
    fit = srb.fit(rows, spec, draws=2000)
    found = fit.regions().set_index("region")
    assert fit.engine == "quadrature"
    assert fit.diagnostics["max_points_per_cell"] > 32
    assert list(found["flagged"]) == [True, False]
    assert found.loc["A", "start_lower95"] < 1988 < found.loc["A", "start_upper95"]
    error = (fit.posterior["theta"].median(("chain", "draw")) - true["theta"]).sel(year=slice(2019))
    assert float(abs(error).max()) < 0.008


def test_it_refuses_data_that_its_points_cannot_reach(monkeypatch):
    monkeypatch.setattr(integral, "_MOST_POINTS", 4096)
    spec = srb.Spec(non_sampling_error=False)
    rows, _ = srb.simulate(register(0.002), spec, truth={"delta": 1, "start": 1988, "xi": 0.15})
    with pytest.raises(srb.InputError, match="data of A are too precise"):
        srb.fit(rows, spec, engine="quadrature")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fluctuation": "ar2_estimated"}, "to be fixed"),
        ({"observation_time": "period_mean"}, "a single year"),
        ({"sigma_eps": 0.1, "rho": 0.99}, "too large"),
    ],
)
def test_it_names_what_it_does_not_cover(small, changes, cause):
    rows = small.assign(year_from=np.nan, year_to=np.nan)
    with pytest.raises(srb.InputError, match=cause):
        srb.fit(rows, srb.Spec(**changes), engine="quadrature")


def test_many_regions_pin_down_the_shared_parameters():
    names = [f"R{n:02d}" for n in range(40)]
    truth = {"omega": 0.03, "delta": [1] * 8 + [0] * 32, "start": 1990}
    rows, _ = srb.simulate(register(0.02, names), truth=truth, seed=1)
    fit = srb.fit(rows, srb.Spec(), draws=500)
    omega = srb.summarise(fit.posterior["omega"]).iloc[0]
    assert omega["lower95"] < 0.03 < omega["upper95"] < 0.034
    assert list(fit.regions()["flagged"]) == [bool(flag) for flag in truth["delta"]]


def test_draws_are_seeded_and_uncorrelated(small):
    first, again, other = (srb.fit(small, draws=5000, seed=seed).posterior for seed in (1, 1, 2))
    assert first.identical(again)
    assert not first.identical(other)
    start = first["start"].isel(chain=0, region=0).to_numpy()
    assert abs(np.corrcoef(start[1:], start[:-1])[0, 1]) < 0.05


def test_a_single_observation_is_enough():
    rows = pd.DataFrame({"region": ["A"], "reference_date": [2050.2], "srb": 1.1, "se_log": 0.05})
    assert np.isfinite(srb.fit(rows, draws=1).estimates()["median"]).all()


@pytest.mark.parametrize("n_rows", [1, 2, 3, 6, 40])
@pytest.mark.parametrize("se_log", [0.003, 0.08])
def test_omegas_grid_settles_on_the_right_posterior_whatever_its_shape(n_rows, se_log):
    # A transition that can start only after the data leaves a plain normal likelihood.
    spec = srb.Spec(start_earliest=2030)
    rows, _ = srb.simulate(register(se_log)[:n_rows], spec, truth={"omega": 0.01})
    lag = np.abs(np.subtract.outer(range(n_rows), range(n_rows)))
    variances, axes = np.linalg.eigh(0.004**2 * 0.9**lag / (1 - 0.81))
    omega = np.linspace(0, 0.5, 20_001)
    sd = np.sqrt(variances + se_log**2 + omega[:, None] ** 2)
    density = stats.norm.pdf(np.log(rows["srb"] / 1.05) @ axes, scale=sd).prod(axis=1)
    draws = srb.fit(rows, spec, engine="quadrature", draws=40_000).posterior["omega"][0]
    exact = np.interp(draws, omega, density.cumsum() / density.sum())
    assert stats.kstest(exact, "uniform").statistic < 0.02
