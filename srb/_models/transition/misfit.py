"""Check a fit against its own assumptions, and say in plain words where they fail.

Most checks rest on one fact. Take a quantity that is standard normal under the model, such as a
parameter's score under its prior or an observation's error over its standard deviation. Over data
sets from the model, its posterior mean has the variance one less its posterior variance. So the
mean over the root of that is again about standard normal, and a large value is a conflict between
the data and the assumption.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from srb._core.predictive import observation_law
from srb._core.result import BaseFit
from srb._core.summaries import flat
from srb._core.trapezoid import SHAPE
from srb._errors import name_some
from srb._models.transition.errors import omega_by_row, wild_chances
from srb._models.transition.prior import start_cdf
from srb._models.transition.problem import Problem, arrange

# Each of about ten kinds of check has this chance of a false alarm, shared among all its instances.
_FALSE_ALARM = 0.005
_MOST_DRAWS, _LEAST_DRAWS = 1000, 100
_EDGE = 0.03  # the share of the start year's prior that counts as its edge
_MOST_NAMED = 6
_NAMES = {
    "xi": ("height", "xi_mean"),
    "lambda1": ("length of the rise", "lambda1_mean"),
    "lambda2": ("length of the plateau", "lambda2_mean"),
    "lambda3": ("length of the fall", "lambda3_mean"),
}


def misfit(fit: BaseFit) -> list[str]:
    """Return one sentence for each assumption that the data contradict."""
    if not fit.observations["used"].any() or fit.n_draws < _LEAST_DRAWS:
        return []
    step = -(-fit.n_draws // _MOST_DRAWS)
    fit = replace(fit, posterior=fit.posterior.isel(draw=slice(None, None, step)))
    problem = arrange(fit.observations, fit.spec, fit.tables)
    if problem.regions != list(fit.posterior.indexes["region"]):
        return []  # a part of a fit, cut out for a figure
    checks = (_shapes, _starts, _natural_level, _fluctuation, _observations, _wild_years)
    return [finding for check in checks for finding in check(fit, problem)]


def _conflict(scores: np.ndarray) -> np.ndarray:
    """Standardise the posterior means of quantities whose draws lie on the last axis."""
    # Where the data have removed little variance, the draws cannot tell how little.
    least = 0.1 + 3 / np.sqrt(scores.shape[-1])
    return scores.mean(axis=-1) / np.sqrt(np.maximum(1 - scores.var(axis=-1), least))


def _limit(instances: int) -> float:
    return -special.ndtri(_FALSE_ALARM / 2 / max(instances, 1))


def _listed(names: list[str]) -> str:
    return name_some(names, _MOST_NAMED, " and ")


def _regions(problem: Problem, chosen: np.ndarray) -> str:
    return _listed([name for name, found in zip(problem.regions, chosen, strict=True) if found])


def _try(problem: Problem, advice: str) -> str:
    """Point to the general preset, unless the priors are already as wide."""
    wide = problem.spec.baseline_sd and problem.spec.shape_cv >= 0.5
    return f"Try {advice}." if wide else f'Try the preset "general", or {advice}.'


def _shapes(fit: BaseFit, problem: Problem) -> Iterator[str]:
    cv = problem.spec.shape_cv
    for name, mean in zip(SHAPE, problem.shape_means, strict=True):
        plain = (flat(fit.posterior[name]) / mean - 1) / cv
        above = special.ndtr(-plain) / special.ndtr(1 / cv)  # the prior is cut at zero
        scores = np.where(plain < -5, plain, -special.ndtri(above.clip(1e-300, 1 - 1e-9)))
        conflict = _conflict(scores)
        what, setting = _NAMES[name]
        # The height decides the count of missing births, so it has a check's whole allowance.
        limit = _limit(len(conflict) * (1 if name == "xi" else 3))
        for sign, size in ((1, "greater"), (-1, "smaller")):
            if (found := sign * conflict > limit).any():
                yield (
                    f"In {_regions(problem, found)}, the data ask for a {size} {what} than its "
                    f"prior allows, which is centred on {mean:.3g}. "
                    + _try(problem, f"a {size} {setting}")
                )


def _starts(fit: BaseFit, problem: Problem) -> Iterator[str]:
    spec, posterior = problem.spec, fit.posterior
    scale = flat(posterior["sigma_start"]) if "sigma_start" in posterior else None
    df = flat(posterior["start_df"]) if "start_df" in posterior else spec.start_df
    centre = problem.start_centre[:, None]
    share = start_cdf(flat(posterior["start"]), spec, centre, scale, df)
    for tail, when in ((share, "earlier"), (1 - share, "later")):
        pressed = ((tail < _EDGE) & (flat(posterior["delta"]) == 1)).mean(axis=1)
        # The draws are a sample from the prior if the model holds, so few regions lie at an edge.
        crowded = special.bdtrc(np.floor(pressed.sum()) - 1, len(pressed), _EDGE) < _FALSE_ALARM
        found = pressed > (0.2 if crowded else 1 - 0.25 / len(pressed))
        if found.any():
            setting = "start_earliest" if when == "earlier" else "start_latest"
            advice = f"a change of {setting if spec.start_prior == 'uniform' else 'start_shift'}"
            yield (
                f"In {_regions(problem, found)}, the start year is pressed against the edge of its "
                f"prior: the data ask for {'an' if when == 'earlier' else 'a'} {when} one. "
                + _try(problem, advice)
            )


def _log_phi(fit: BaseFit, problem: Problem, region: int) -> tuple[np.ndarray, np.ndarray]:
    """A region's years with data, and log Phi in them by year and draw."""
    years = np.unique(problem.year_index[problem.region_index == region])
    free = fit.posterior["theta_free"].variable.transpose("region", "year", "chain", "draw")
    baseline = fit.posterior["baseline"].variable.isel(region=region, missing_dims="ignore")
    own = free.values[region, years].reshape(len(years), fit.n_draws)
    return years, np.log(own / baseline.values.ravel())


def _natural_level(fit: BaseFit, problem: Problem) -> Iterator[str]:
    """Is the ratio without inflation, averaged over the years of data, far from the baseline?"""
    spec = problem.spec
    if spec.fluctuation != "ar1_fixed":
        return
    free = flat(fit.posterior["theta_free"].transpose("region", "year", ...))
    levels, conflict = np.zeros((2, len(free)))
    for region in np.unique(problem.region_index):
        years = np.unique(problem.year_index[problem.region_index == region])
        level = np.log(free[region, years] / spec.baseline).mean(axis=0)
        correlation = (spec.rho ** np.abs(years[:, None] - years)).mean()
        variance = correlation * spec.sigma_eps**2 / (1 - spec.rho**2) + spec.baseline_sd**2
        levels[region], conflict[region] = level.mean(), _conflict(level / np.sqrt(variance))
    for sign, side in ((1, "above"), (-1, "below")):
        if (found := sign * conflict > _limit(len(conflict))).any():
            furthest = spec.baseline * np.exp(sign * (sign * levels[found]).max())
            yield (
                f"In {_regions(problem, found)}, the natural ratio is pushed far {side} the "
                f"baseline of {spec.baseline:.3f}, to as {'much' if sign > 0 else 'little'} as "
                f"{furthest:.3f} over the years of data, so the inflation is not to be trusted. "
                + _try(problem, "another baseline")
            )


def _fluctuation(fit: BaseFit, problem: Problem) -> Iterator[str]:
    """Does log Phi stray further in some year than its own law allows?"""
    spec = problem.spec
    if spec.fluctuation != "ar1_fixed":
        return
    limit = _limit(len(set(zip(problem.region_index, problem.year_index, strict=True))))
    found = []
    for region in np.unique(problem.region_index):
        years, log_phi = _log_phi(fit, problem, region)
        conflict = np.abs(_conflict(log_phi * np.sqrt(1 - spec.rho**2) / spec.sigma_eps))
        if conflict.max() > limit:
            worst = problem.years[years[conflict.argmax()]]
            found.append(f"{problem.regions[region]} (around {worst})")
    if found:
        yield (
            f"In {_listed(found)}, the natural fluctuation is far larger than its own law allows: "
            "it is taking up something that the transition cannot. "
            + _try(problem, "a greater sigma_eps, after checking the data of those years")
        )


def _observations(fit: BaseFit, problem: Problem) -> Iterator[str]:
    """Set each observation, and each source's run of them, against its prediction."""
    used = fit.observations[fit.observations["used"]]
    log_mean, sd = observation_law(fit, used)
    errors = (np.log(used["srb"].to_numpy(np.float32))[:, None] - log_mean) / sd
    conflict = _conflict(errors)
    if (far := np.abs(conflict) > _limit(len(used))).any():
        rows = used[far].iloc[np.argsort(-np.abs(conflict[far]))]
        names = [f"{row.region} in {row.year} ({row.srb:.3f})" for row in rows.itertuples()]
        yield (
            f"Some observations lie far from what the others predict: {_listed(names)}. Check "
            "them and their errors. " + _try(problem, "a greater wild_chance or wild_sd")
        )
    yield from _runs(fit, problem, used, errors)


def _runs(fit: BaseFit, problem: Problem, used: pd.DataFrame, errors: np.ndarray) -> Iterator[str]:
    """Judge the level and the scatter of each source, in each region and in all together."""
    named = {
        region if used["source"].nunique() == 1 else f"{region} ({source})": at
        for (region, source), at in used.groupby(["region", "source"]).indices.items()
    }
    sources = used.groupby("source").indices
    together = {f"the regions together ({source})": at for source, at in sources.items()}

    def beyond(measure: Callable[[np.ndarray], float]) -> dict[str, np.ndarray]:
        for runs in (named, together):
            limit = _limit(len(runs))
            if found := {name: at for name, at in runs.items() if measure(errors[at]) > limit}:
                break
        return found

    if shifted := beyond(_level):
        yield (
            f"In {_listed(list(shifted))}, the observations lie on one side of the estimate more "
            "than chance explains. " + _try(problem, "leaving out a source that may be biased")
        )

    # A run that lies to one side has large errors too, which need not be said twice.
    if scattered := {name: at for name, at in beyond(_scatter).items() if name not in shifted}:
        omega = omega_by_row(fit, used.iloc[np.concatenate(list(scattered.values()))])
        advice = "fitting them apart from the rest"
        if not problem.spec.non_sampling_error:
            advice = "non_sampling_error = true"
        elif omega.mean(axis=1).max() > 0.8 * problem.spec.omega_max:
            advice = "a greater omega_max, as the non-sampling error is at its limit"
        yield (
            f"In {_listed(list(scattered))}, the observations scatter more than their errors "
            "allow, so the intervals are too narrow. " + _try(problem, advice)
        )


def _level(errors: np.ndarray) -> float:
    return abs(float(_conflict(errors.sum(axis=0) / np.sqrt(len(errors)))))


def _scatter(errors: np.ndarray) -> float:
    """The cube root of a mean square is nearly normal (Wilson and Hilferty)."""
    variance = 2 / (9 * len(errors))
    root = np.cbrt((errors**2).mean(axis=0))
    return float(_conflict((root - 1 + variance) / np.sqrt(variance)))


def _wild_years(fit: BaseFit, problem: Problem) -> Iterator[str]:
    if not problem.spec.wild_chance:
        return
    chance = wild_chances(fit).mean(axis=1)
    counts = chance.groupby(level=0).agg(["sum", "size"])
    rarity = special.bdtrc(counts["sum"].round() - 1, counts["size"], problem.spec.wild_chance)
    found = []
    for region in counts.index[rarity < _FALSE_ALARM / len(counts)]:
        own: pd.Series = chance[region]
        years = ", ".join(map(str, sorted(own.nlargest(round(own.sum())).index)))
        found.append(f"{region} ({years})")
    if found:
        yield (
            f"In {_listed(found)}, more years are set aside as wild than chance explains, and the "
            "estimate does not follow them. Check those years; if real, try wild_chance = 0."
        )
