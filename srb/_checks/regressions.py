"""Multilevel regressions in Bambi's formulas, with each observation's sampling error known."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from srb._checks.linear import LinearModel
from srb._checks.scores import predictive_table
from srb._core.diagnostics import chain_diagnostics, warn_if_failed
from srb._core.nuts import CHAINS, sample_nuts
from srb._core.result import Sampled, any_simulated
from srb._core.summaries import summarise
from srb._errors import InputError
from srb._files.cache import remembered

DRAWS = 4000
_USUAL_RATIO = 1.05
_MOST_COEFFICIENTS = 500  # past this, factorising for every draw is slower than NUTS
_NO_INFORMATION = 1e4  # an error so large that its row cannot move the fit
# On the log scale. Human SRBs differ by a few per cent, and seldom by more than fifteen.
_LEVEL_SD, _EFFECT_SD, _GROUP_SD, _OMEGA_SD = 0.1, 0.05, 0.05, 0.05


def bambi_model(rows: pd.DataFrame, terms: str, *, centred: bool = False) -> Any:
    """Return a Bambi model of the log ratio whose variance is sd squared plus omega squared.

    Parameters
    ----------
    rows
        Observations with ``srb``, ``sd`` and the columns that the terms name.
    terms
        The right-hand side of a formula, such as ``"decade + (1 | region)"``.
    centred
        Whether to sample the group effects themselves, which suits precise data.
    """
    import bambi as bmb
    import pymc as pm

    def with_known_error(name: str, mu: Any, omega: Any, **options: Any) -> Any:
        # Data, not a constant: PyTensor 2 fails to rewrite a constant whose values are all equal.
        variance = pm.Data("sampling_variance", rows["sd"].to_numpy() ** 2)
        return pm.Normal(name, mu, pm.math.sqrt(variance + omega**2), **options)

    likelihood = bmb.Likelihood("KnownError", ["mu", "omega"], parent="mu", dist=with_known_error)
    priors = {
        "Intercept": bmb.Prior("Normal", mu=np.log(_USUAL_RATIO), sigma=_LEVEL_SD),
        "common": bmb.Prior("Normal", mu=0, sigma=_EFFECT_SD),
        "group_specific": bmb.Prior("Normal", mu=0, sigma=bmb.Prior("HalfNormal", sigma=_GROUP_SD)),
        "omega": bmb.Prior("HalfNormal", sigma=_OMEGA_SD),
    }
    if terms.startswith("0 +"):
        del priors["Intercept"]
    data = rows.assign(log_ratio=np.log(rows["srb"]))
    labels = [name for name, values in data.items() if pd.api.types.is_string_dtype(values)]
    return bmb.Model(
        f"log_ratio ~ {terms}",
        data.astype(dict.fromkeys(labels, "category")),
        family=bmb.Family("known_error", likelihood, "identity"),
        priors=priors,
        auto_scale=False,
        noncentered=not centred,
        center_predictors=False,
    )


def _integrated(rows: pd.DataFrame, terms: str, draws: int, seed: int) -> Sampled | None:
    """The posterior of ``bambi_model`` without compiling it, if its terms are plain and few."""
    from formulae import design_matrices

    try:
        matrices = design_matrices(f"srb ~ {terms}", rows, na_action="error")
    except Exception:  # Bambi knows more kinds of term, and names the fault if there is one
        return None
    common, grouped = matrices.common, matrices.group
    if common is None or any(term.kind == "offset" for term in common.terms.values()):
        return None
    design = sparse.hstack(
        [sparse.csr_array(part.design_matrix) for part in (common, grouped) if part is not None],
        format="csr",
    ).astype(float)
    if design.shape[1] > _MOST_COEFFICIENTS:
        return None
    known_sd, level = np.full(common.design_matrix.shape[1], _EFFECT_SD), 0.0
    if "Intercept" in common.slices:
        known_sd[common.slices["Intercept"]], level = _LEVEL_SD, np.log(_USUAL_RATIO)
    group: list[int] = []
    for term in grouped.terms.values() if grouped is not None else ():
        # A term with several effects a group, as a categorical one has, has a deviation for each.
        first, effects = max(group, default=-1) + 1, term.data.shape[1] // len(term.groups)
        group += [*range(first, first + effects)] * len(term.groups)
    scales = np.array([_GROUP_SD] * len(set(group)) + [_OMEGA_SD])
    response, error = np.log(rows["srb"].to_numpy(float)) - level, rows["sd"].to_numpy(float)
    model = LinearModel(design, response, error, known_sd, np.array(group, int), scales)

    per_chain = max(-(-draws // CHAINS), 4)
    sd, coefficients = model.sample(CHAINS * per_chain, np.random.default_rng(seed))

    def chains(values: np.ndarray, *dims: str) -> tuple[tuple[str, ...], np.ndarray]:
        return ("chain", "draw", *dims), values.reshape(CHAINS, per_chain, *values.shape[1:])

    judged = xr.Dataset({"sd": chains(sd, "term"), "coefficient": chains(coefficients, "column")})
    named = {
        name: chains(coefficients[:, at.start])
        for name, at in common.slices.items()
        if common.terms[name].kind == "numeric" and at.stop - at.start == 1
    }
    mean = chains(level + (design @ coefficients.T).T, "row")
    posterior = xr.Dataset({**named, "mu": mean, "omega": chains(sd[:, -1])})
    return Sampled(posterior, "integrated", chain_diagnostics(judged, 0))


def _sample(
    rows: pd.DataFrame, terms: str, centred: bool, draws: int, seed: int, progress: bool
) -> xr.Dataset:
    def compute() -> Sampled:
        quick = _integrated(rows, terms, draws, seed)
        if quick is not None and not quick.diagnostics["problems"]:
            return quick
        try:
            model = bambi_model(rows, terms, centred=centred)
        except Exception as error:  # the formula parser's errors share no base class
            raise InputError(f"Bambi cannot use the terms {terms!r}: {error}") from error
        model.build()
        built = model.backend.model
        judged = [variable.name for variable in built.free_RVs]
        return sample_nuts(
            built,
            draws=draws,
            seed=seed,
            progress=progress,
            tune=500,
            target_accept=0.95,
            judge=judged,
        )

    sampled = remembered(["regression", rows, terms, centred, draws, seed], compute)
    warn_if_failed("The regression has", sampled.diagnostics)
    return sampled.posterior


def regression(
    training: pd.DataFrame,
    test: pd.DataFrame,
    *,
    covariates: Sequence[str] = (),
    terms: str = "decade + (1 + decade | region)",
    centred: bool = False,
    draws: int = DRAWS,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit a multilevel regression to some observations, and predict others.

    By default each region has its own level and linear trend, drawn from a common law. The
    regression knows nothing of baselines or transitions, which makes it a fair rival.

    The model is that of ``bambi_model``. Its coefficients are integrated out exactly where that is
    possible, and otherwise it is sampled with NUTS.

    Parameters
    ----------
    training, test
        Rows with ``region, year, srb, sd``, as in a fit's ``observations``.
    covariates
        Numeric columns of both tables. Each is standardised on the training rows and added to the
        terms, unless they name it already.
    terms, centred
        As for ``bambi_model``. ``decade`` is time in decades from the training rows' mean.
    draws, seed, progress
        As for ``srb.fit``.

    Returns
    -------
    pandas.DataFrame
        The test rows with their predictions, as from ``predict``.
    """
    needed = ["region", "year", "srb", "sd", *covariates]
    for name, table in {"training": training, "test": test}.items():
        if lacking := [c for c in needed if c not in table or table[c].isna().any() or table.empty]:
            raise InputError(f"The {name} rows need {', '.join(lacking)}, with no blanks.")
    # The test rows join without their ratios, so that the model's own mean predicts them and a
    # region that only they have draws its effects from the hierarchy.
    blind = test.assign(srb=_USUAL_RATIO, sd=_NO_INFORMATION)
    shared = [name for name in training if name in test and name in terms and name not in needed]
    rows = pd.concat([training, blind], ignore_index=True)[[*needed, *shared]]
    rows["decade"] = (rows["year"].astype(float) - training["year"].mean()) / 10
    for name in covariates:
        if not training[name].std() > 0:
            raise InputError(
                f"The covariate {name} never changes, so it has no effect to estimate."
            )
        rows[name] = (rows[name] - training[name].mean()) / training[name].std()
    named = set(re.findall(r"[\w.]+", terms))
    terms = " + ".join([terms, *(name for name in covariates if name not in named)])
    posterior = _sample(rows, terms, centred, draws, seed, progress)
    log_mean = posterior["mu"].to_numpy().reshape(-1, len(rows)).T[len(training) :]
    sd = np.hypot(test["sd"].to_numpy()[:, None], posterior["omega"].to_numpy().ravel())
    return predictive_table(test, log_mean, sd, seed=seed)


def source_offsets(
    observations: pd.DataFrame,
    reference: str | None = None,
    *,
    draws: int = DRAWS,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Estimate by how much each source's ratios run above those of a reference source.

    The regression gives each region, and each decade within it, a level of its own, so that
    sources are compared where they describe the same births.

    Parameters
    ----------
    observations
        A fit's ``observations``. The rows that it used count, with the errors that it gave them.
    reference
        The source to compare with; by default, the one with the most observations.
    draws, seed, progress
        As for ``srb.fit``.

    Returns
    -------
    pandas.DataFrame
        By ``source``: its ``observations``, the offset of the log ratio as ``median, lower95,
        upper95`` (0.01 is 1% more boys per girl), and ``p_higher``, the chance that it is positive.
    """
    if not {"used", "sd", "year"} <= set(getattr(observations, "columns", ())):
        raise InputError(
            "Offsets need a fit's observations, as in source_offsets(fit.observations)."
        )
    used = observations[observations["used"]]
    counts = used["source"].value_counts()
    reference = str(counts.index[0]) if reference is None else reference
    if reference not in counts or len(counts) < 2:
        raise InputError(
            f"Offsets need the source {reference} and at least one other; the observations have "
            f"{', '.join(counts.index)}."
        )
    others = sorted(set(counts.index) - {reference})
    indicators = {f"source{n}": (used["source"] == name) * 1.0 for n, name in enumerate(others)}
    cell = used["region"] + " " + (used["year"] // 10).astype(str)
    rows = used[["region", "srb", "sd"]].assign(cell=cell, **indicators)
    terms = " + ".join([*indicators, "(1 | region) + (1 | cell)"])
    offsets = _sample(rows, terms, False, draws, seed, progress)[list(indicators)]
    draws_by_source = offsets.to_dataarray("source").assign_coords(source=others)
    table = summarise(draws_by_source)
    table.insert(1, "reference", reference)
    table.insert(2, "observations", counts[others].to_numpy())
    table["p_higher"] = (draws_by_source > 0).mean(("chain", "draw")).to_numpy()
    return table.assign(simulated=True) if any_simulated(used) else table
