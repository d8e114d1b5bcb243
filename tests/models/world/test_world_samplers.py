"""Each fast route against a slow one that shares none of its algebra."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytensor
import pytest
import xarray as xr
from scipy import integrate, special, stats

import srb
from srb._core.kalman import log_likelihood
from srb._core.trapezoid import trapezoid
from srb._models.reading import read_inputs
from srb._models.world import baselines, moves, transitions
from srb._models.world.hierarchy import LOCAL, draw_transitions
from srb._models.world.model import WORLD
from srb._models.world.problem import arrange_baselines, arrange_transitions
from srb._models.world.pymc_models import baseline_model, transition_model
from srb._models.world.spec import PUBLISHED, TRANSITION_RANGES
from srb._models.world.transitions import Kernel, _chain, as_vector, pack, sample_transitions


def evaluator(model, term):
    with pytensor.config.change_flags(cxx=""):
        return model.compile_fn(
            term, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
        )


@pytest.fixture
def few_baselines(simulated_world):
    observations, tables, _ = simulated_world
    rows = observations.query("region in ['N00', 'N02', 'N04'] and reference_date < 1968")
    rows = rows.sample(frac=0.7, random_state=0)
    spec = srb.GlobalSpec(min_source_rows=2)
    rows, tables, _ = read_inputs(WORLD, spec, rows, tables)
    return arrange_baselines(rows, spec, tables["countries"])


def dense_covariance(rows, rho, sigma_eps, sigma_baseline, omega):
    year, region = rows["year"].to_numpy(), rows["region"].to_numpy(str)
    series = sigma_eps**2 / (1 - rho**2) * rho ** np.abs(year[:, None] - year)
    noise = rows["sd"] ** 2 + (rows["source"] == "DHS") * omega**2
    return (region[:, None] == region) * (series + sigma_baseline**2) + np.diag(noise)


@pytest.mark.parametrize("point", [(0.8, 0.004, 0.01, 0.02), (0.2, 0.02, 0.045, 0.1)])
def test_the_first_stage_integral_matches_a_dense_normal(few_baselines, point):
    rows = few_baselines.panel.rows
    law = stats.multivariate_normal(cov=dense_covariance(rows, *point))
    levels = np.linspace(1, 1.1, 2001)
    density = law.pdf(np.log(rows["srb"].to_numpy() / levels[:, None]))
    found = baselines.evidence(few_baselines, np.array(point)[:, None]).log_likelihood
    assert found[0] == pytest.approx(np.log(integrate.simpson(density, x=levels) / 0.1), abs=1e-6)


def test_the_first_stage_in_pymc_matches_a_dense_normal(few_baselines):
    model, rows = baseline_model(few_baselines), few_baselines.panel.rows
    level = pd.Series([0.05, 0.06, 0.04], few_baselines.panel.regions)
    point = {
        "rho_interval__": special.logit(0.7),
        "sigma_eps_interval__": special.logit(0.1),
        "sigma_baseline_interval__": 0.0,
        "omega_2_interval__": special.logit(0.04),
        "regional_baseline_interval__": np.zeros(2),
        "log_baseline": level.to_numpy(),
    }
    covariance = dense_covariance(rows, 0.7, 0.005, 0, 0.02)
    expected = stats.multivariate_normal(level[rows["region"]], covariance)
    found = evaluator(model, model.potentiallogp)(point)
    assert found == pytest.approx(expected.logpdf(np.log(rows["srb"])))


@pytest.fixture
def inflated(no_downloads):
    spec = srb.preset("global")
    rows, tables, _ = read_inputs(WORLD, spec, None, {})
    return arrange_transitions(rows, spec, tables, xr.Dataset())


def test_the_printed_prior_gives_an_even_chance_at_its_middle():
    hyper = as_vector({**PUBLISHED, "mu_pi": 0})
    assert moves._chance(hyper, False) == pytest.approx(0.5)
    assert moves._chance(hyper, True) == pytest.approx(0.635, abs=0.002)


def filtered_afresh(data, states):
    room = np.empty((2, len(data.year), 4))
    return np.array(
        [moves.log_present(data, c, s, data.edges[c], room) for c, s in enumerate(states)]
    )


def test_moves_that_filter_only_the_changed_years_keep_the_whole_likelihood(inflated):
    rng = np.random.default_rng(0)
    data = pack(inflated, rng)
    chain = _chain(data, data.landmarks[:, 21].copy(), PUBLISHED)
    for kinds in [moves.SWEEP, *moves.SWEEP[:, None]]:
        before = chain.states.copy()
        moves.advance(data, chain, np.empty((0, 2)), True, 20, kinds, 20.0, rng)
        assert (chain.states != before).any()
        assert chain.present == pytest.approx(filtered_afresh(data, chain.states), abs=1e-8)


def test_the_moves_aim_at_the_pymc_models_density(inflated):
    problem = inflated.only(pd.Index(["MNE", "VNM"]))
    model, rng = transition_model(problem, default_transform=None), np.random.default_rng(0)
    logp, data = evaluator(model, model.logp()), pack(problem, rng)

    def pymc(states, hyper):
        return logp(dict(zip([*TRANSITION_RANGES, *LOCAL], [*hyper, *states.T], strict=True)))

    def ours(states, hyper, at):
        return moves.log_conditional(data, states, filtered_afresh(data, states), hyper, at, True)

    states, hyper = (
        np.array([[1983, 0.02, 9, 7, 12], [2001.3, 0.1, 4, 9, 20]]),
        as_vector(PUBLISHED),
    )
    here = pymc(states, hyper)
    for at in range(len(hyper)):
        moved = np.where(np.arange(len(hyper)) == at, 0.6 * hyper, hyper)
        change = ours(states, moved, at) - ours(states, hyper, at)
        assert change == pytest.approx(pymc(states, moved) - here, abs=1e-6)
    other = states * [1.002, 1.4, 0.8, 1.3, 0.7]
    change = sum(ours(other, hyper, at) - ours(states, hyper, at) for at in (0, 1, 2, 3, 8, 9))
    assert change == pytest.approx(pymc(other, hyper) - here, abs=1e-6)


@pytest.mark.parametrize("prior", ["as_run", "printed"])
def test_with_free_hyperparameters_and_no_information_the_moves_keep_the_prior(inflated, prior):
    """Chains that start as exact draws from the prior must end as such, having moved."""
    problem = inflated.only(pd.Index(["CHN", "IND", "VNM"]))
    spec = problem.spec.replace(mu_pi_prior=prior)
    problem = replace(problem, rows=problem.rows.assign(sd=1e4), spec=spec)
    rng, n = np.random.default_rng(0), 1500
    kernel = Kernel(problem, pack(problem, rng), sweeps=10)

    def from_prior(size):
        hyper = {name: rng.uniform(*limits, size) for name, limits in TRANSITION_RANGES.items()}
        local = draw_transitions(problem.countries, hyper | {"mu_pi": 0.0}, size, rng)
        return hyper | {name: local[name] for name in LOCAL}

    def measures(draws):
        centre = problem.countries["tfr_year"].to_numpy()[:, None]
        found = {name: draws[name] for name in TRANSITION_RANGES}
        found["start"] = ((draws["start"] - centre) / draws["sigma_start"])[-1]
        for name in LOCAL[1:]:
            found[name] = ((draws[name] - draws[f"mu_{name}"]) / draws[f"sigma_{name}"])[0]
        return found

    begun = from_prior(n)
    points = [kernel({name: own[..., i] for name, own in begun.items()}, rng) for i in range(n)]
    ended = measures({name: np.stack([point[name] for point in points], -1) for name in begun})
    exact, begun = measures(from_prior(50_000)), measures(begun)
    for name, values in ended.items():
        assert stats.ks_2samp(values, exact[name]).pvalue > 0.01 / len(ended), name
        assert (values != begun[name]).mean() > 0.9, name


def test_chains_that_fail_go_on_for_longer(inflated, monkeypatch):
    problem = replace(inflated.only(pd.Index(["ALB"])), held=PUBLISHED)
    monkeypatch.setattr(transitions, "_SWEEPS_IF_HELD", 1)

    def runs():  # the ESS of one short run is itself very noisy
        return [sample_transitions(problem, 250, np.random.default_rng(n), False) for n in range(5)]

    longer = runs()
    monkeypatch.setattr(transitions, "_DOUBLINGS", 0)
    first = runs()
    assert all(diagnostics["problems"] for *_, diagnostics in first)
    after, before = ([run[2]["min_ess_bulk"] for run in each] for each in (longer, first))
    assert np.median(np.divide(after, before)) > 2
    assert longer[0][1]["start"].shape == (1, 1000)


def test_pymc_can_run_the_same_moves(inflated):
    problem = replace(inflated.only(pd.Index(["HKG", "VNM"])), held=PUBLISHED)
    direct, driven = (
        sample_transitions(problem, 150, np.random.default_rng(0), False, engine)[1]
        for engine in ("auto", "pymc")
    )
    for name in LOCAL:
        gap = np.abs(direct[name].mean(axis=1) - driven[name].mean(axis=1))
        assert (gap < 0.3 * direct[name].std(axis=1)).all()


def test_the_chains_match_importance_sampling_across_modes(inflated):
    """Albania's start year has three modes, and Montenegro before 1995 leaves delta in doubt."""
    rows = inflated.rows.query("region != 'MNE' or year < 1995")
    problem = replace(inflated.only(pd.Index(["ALB", "MNE"])), rows=rows, held=PUBLISHED)
    rng = np.random.default_rng(0)
    _, chains, diagnostics = sample_transitions(problem, 1000, rng, progress=False)
    assert not diagnostics["problems"]

    prior = draw_transitions(problem.countries, PUBLISHED, 300_000, rng)
    years, log_ratio, precision, _ = problem.yearly()
    for c, baseline in enumerate(problem.countries["baseline"]):
        alpha = prior["delta"][c] * trapezoid(years[:, None], *(prior[name][c] for name in LOCAL))
        series = log_ratio[:, [c]], precision[:, [c]]
        weights = special.softmax(
            log_likelihood(*series, alpha, baseline, problem.rho, problem.sigma_eps)
        )
        for name, cut in [
            ("delta", 0.5),
            ("start", 1982),
            ("start", 1991),
            ("xi", 0.06),
            ("lambda2", 8),
            ("lambda3", 15),
        ]:
            expected = weights @ (prior[name][c] > cut)
            assert (chains[name][c] > cut).mean() == pytest.approx(expected, abs=0.04)
    by_chain = np.digitize(chains["start"][0], [1982, 1991]).reshape(4, -1)
    assert (np.count_nonzero(np.diff(by_chain), axis=1) > 100).all()
