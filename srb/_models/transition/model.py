"""What the transition model provides to the shared code."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.model import Model
from srb._core.result import BaseFit, Sampled
from srb._core.selection import data_spans
from srb._core.summaries import flat
from srb._core.transitions import describe_transitions
from srb._errors import InputError
from srb._models.transition import errors, quadrature, variants
from srb._models.transition.integral import NotAccurateError
from srb._models.transition.misfit import misfit
from srb._models.transition.prior import draw_prior
from srb._models.transition.problem import arrange
from srb._models.transition.provincial_births import described_births
from srb._models.transition.quadrature import why_not_quadrature
from srb._models.transition.reweighting import by_reweighting
from srb._models.transition.scenarios import scenarios
from srb._models.transition.spec import PRESETS, Spec
from srb._models.transition.tables import OUTLINES, default_inputs
from srb._progress import announce

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUADRATURE_DRAWS = 5_000
PYMC_DRAWS = 8_000
_DEFAULT_VALUES = 60_000_000  # region-year-draws; two such arrays take half a gigabyte
_MOST_VALUES = 1_000_000_000
_LATER = (
    "A transition that had not begun by a region's last data is not in these estimates; "
    "`srb project` gives it as a scenario."
)
_BIRTH_METHODS = {
    "un": "for the Nepal and Pakistan presets, UN births by census shares (the default, where "
    "that download is to be had)",
    "implied": "those implied by the Pakistan article",
}


class Transition(Model[Spec]):
    """Theta = b Phi + delta alpha, for the regions of one country."""

    name, spec_class, presets, outlines = "transition", Spec, PRESETS, OUTLINES
    variant_sets, usual_variant_sets = variants.SETS, variants.USUAL
    simulates_unseen = has_transitions = True
    birth_methods = _BIRTH_METHODS
    inputs = staticmethod(default_inputs)
    non_sampling_sd = staticmethod(errors.non_sampling_sd)
    misfit = staticmethod(misfit)
    shortcut = staticmethod(by_reweighting)
    scenarios = staticmethod(scenarios)

    def table_names(self, spec: Spec) -> list[str]:
        return ["tfr"] if spec.start_prior == "student_t" else []

    def is_quick(self, spec: Spec) -> bool:
        return why_not_quadrature(spec) is None

    def sample(
        self,
        rows: pd.DataFrame,
        spec: Spec,
        tables: Mapping[str, pd.DataFrame],
        *,
        engine: str,
        draws: int | None,
        seed: int,
        progress: bool,
    ) -> Sampled:
        """Draw from the posterior with the engine asked for, or with the first that can."""
        problem = arrange(rows, spec, tables)
        cells = len(problem.regions) * len(problem.years)
        if cells * (draws or 1000) > _MOST_VALUES:
            raise InputError(
                f"{len(problem.regions)} regions over {len(problem.years)} years leave room for at "
                f"most {_MOST_VALUES // cells:,} draws; ask for fewer."
            )
        affordable = max(_DEFAULT_VALUES // cells // 1000, 1) * 1000
        notes = [_LATER] if spec.later_transitions == "scenario" else []
        if engine != "pymc":
            reason = why_not_quadrature(spec)
            if reason is None:
                try:
                    count = draws or min(QUADRATURE_DRAWS, affordable)
                    sampled = quadrature.sample(problem, count, seed, progress)
                    return replace(sampled, notes=tuple(notes))
                except NotAccurateError as error:
                    reason = str(error)
            if engine == "quadrature":
                raise InputError(
                    f"Quadrature cannot run this fit: {reason}. Use engine auto or pymc."
                )
            notes.append(f"Quadrature handed over to PyMC: {reason}.")
            announce(notes[-1], progress)

        from srb._models.transition import pymc_engine

        sampled = pymc_engine.sample(problem, draws or min(PYMC_DRAWS, affordable), seed, progress)
        return replace(sampled, notes=(*notes, *sampled.notes))

    def regions(self, fit: BaseFit) -> pd.DataFrame:
        """Return each region's probabilities, start and end years, and verdict."""
        return describe_transitions(fit.posterior, data_spans(fit.observations, fit.spec))

    def simulate_unseen(self, fit: BaseFit, rng: np.random.Generator) -> xr.DataArray:
        """Return Theta for each region as if it had no data, given the shared parameters' draws."""
        shared = {
            str(name): flat(values).T
            for name, values in fit.posterior.data_vars.items()
            if "region" not in values.dims
        }
        problem = arrange(fit.observations, fit.spec, fit.tables)
        return draw_prior(problem, fit.n_draws, rng, shared, fit.posterior.sizes["chain"])["theta"]

    def study_births(self, spec: Spec, method: str | None) -> tuple[pd.DataFrame, str] | None:
        return described_births(spec.study, method) if spec.study else None

    def figures(self, fit: BaseFit) -> Iterator[tuple[str, "Figure"]]:
        from srb._figures.overview import probabilities

        yield "probabilities", probabilities(fit)


TRANSITION = Transition()
