"""Fit a model, or open a saved fit."""

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from srb._core.diagnostics import warn_if_failed
from srb._core.model import Model
from srb._core.result import BaseFit, Sampled
from srb._core.spec import BaseSpec
from srb._errors import InputError
from srb._files.cache import package_versions, remembered
from srb._files.tables import Source
from srb._fitting import storage
from srb._fitting.text import describe_fit
from srb._models.catalog import DEFAULT, MODELS, preset
from srb._models.reading import read_inputs
from srb._threads import one_thread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENGINES = ("auto", "quadrature", "pymc")


@dataclass(frozen=True, repr=False, eq=False)
class Fit(BaseFit):
    """A fitted model, as ``srb.fit`` and ``srb.load`` return it.

    Attributes
    ----------
    spec
        The specification.
    observations
        Every row given, with its ``year``, the error ``sd`` that it took, whether it was
        ``used``, and the ``reason`` if not.
    tables
        The other inputs, such as ``tfr``.
    posterior
        The draws. ``theta`` is the SRB and ``theta_free`` the SRB without inflation, by chain,
        draw, region and year.
    sample_stats
        The sampler's statistics, where one ran.
    engine
        The one that ran: ``quadrature`` or ``pymc``, or for a model with Metropolis moves
        ``quadrature+metropolis`` or ``metropolis``.
    seed
        The seed of the random numbers.
    diagnostics
        Measures of convergence or accuracy, with a list of ``problems``.
    notes
        What was left out, filled in or handed over.
    versions
        The versions of the packages that made the fit.
    """

    @property
    def _model(self) -> Model:
        return MODELS[self.spec.model]

    def plot(self, regions: list[str] | None = None) -> "Figure":
        """Draw one panel a region; ``srb.plots.trajectories`` has more options."""
        from srb._figures.panels import trajectories

        return trajectories(self, regions)

    def save(self, folder: str | Path) -> None:
        """Write the tables, draws, figures and run record to a folder that ``srb.load`` reads."""
        storage.save(self, Path(folder))

    def refit(
        self, observations: pd.DataFrame | None = None, spec: Any = None, **options: Any
    ) -> "Fit":
        """Fit again with other observations or settings, keeping the tables, draws and seed.

        Options are those of ``srb.fit``.
        """
        spec = self.spec if spec is None else _specification(spec)
        options = {"draws": self.n_draws, "seed": self.seed, **self._tables_for(spec), **options}
        return fit(self.observations if observations is None else observations, spec, **options)

    def _tables_for(self, spec: BaseSpec) -> dict[str, pd.DataFrame]:
        wanted = MODELS[spec.model].table_names(spec)
        return {name: table for name, table in self.tables.items() if name in wanted}

    def __repr__(self) -> str:
        return describe_fit(self)


def fit(
    observations: Source | None = None,
    spec: BaseSpec | str | None = None,
    *,
    engine: str = "auto",
    draws: int | None = None,
    seed: int = 0,
    progress: bool = False,
    **tables: Source | None,
) -> Fit:
    """Fit a model of the sex ratio at birth.

    Parameters
    ----------
    observations
        A data frame or file that ``read_observations`` accepts. ``None`` takes the preset's data.
    spec
        A specification or the name of a preset. The default is the preset ``general``.
    engine
        ``quadrature``, ``pymc``, or ``auto``, which tries quadrature and hands over to PyMC where
        that does not cover the specification or cannot reach its accuracy.
    draws
        The number of posterior draws over all chains. Each engine has its own default.
    seed
        The same seed gives the same draws on the same installation.
    progress
        Whether to report progress on standard error.
    **tables
        Other inputs that the specification needs, such as ``tfr`` (``region, year, tfr``).

    Warns
    -----
    ConvergenceWarning
        If the draws cannot be trusted. The fit is still returned, with ``converged`` false.
    """
    if engine not in ENGINES:
        raise InputError(f"There is no engine {engine!r}; choose from {', '.join(ENGINES)}.")
    if draws is not None and not (isinstance(draws, Integral) and draws >= 1):
        raise InputError(f"draws must be a whole number of at least 1, not {draws!r}.")
    if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    settings = _specification(spec)
    model = MODELS[settings.model]
    rows, inputs, notes = read_inputs(model, settings, observations, tables)
    if spec is None:
        notes.insert(0, f"No specification was given, so the preset `{DEFAULT}` was used.")

    def sample() -> Sampled:
        with one_thread():
            return model.sample(
                rows,
                settings,
                inputs,
                engine=engine,
                draws=draws,
                seed=int(seed),
                progress=progress,
            )

    if engine != "pymc" and model.is_quick(settings):
        sampled = sample()
    else:
        sampled = remembered(["fit", rows, settings, inputs, engine, draws, seed], sample)
    warn_if_failed("The fit has", sampled.diagnostics, "Do not use its results; try more draws.")
    return Fit(
        spec=settings,
        observations=rows,
        tables=inputs,
        posterior=sampled.posterior,
        sample_stats=sampled.sample_stats,
        engine=sampled.engine,
        seed=int(seed),
        diagnostics=sampled.diagnostics,
        notes=(*notes, *sampled.notes),
        versions=package_versions(),
    )


def _specification(spec: BaseSpec | str | None) -> BaseSpec:
    settings = preset(spec) if isinstance(spec, str) else preset(DEFAULT) if spec is None else spec
    if not isinstance(settings, BaseSpec):
        raise InputError("spec must be a specification, such as srb.Spec(), or a preset's name.")
    return settings


def load(folder: str | Path) -> Fit:
    """Open a fit that ``srb fit`` or ``Fit.save`` wrote.

    Parameters
    ----------
    folder
        The folder that holds ``run.json``.
    """
    return Fit(**storage.read(Path(folder)))
