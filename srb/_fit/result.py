"""The result of fitting any of the models."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from srb._compat import to_arviz
from srb._derive.summaries import summarise
from srb._specify.base import BaseSpec
from srb._specify.presets import MODELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def model_of(spec: BaseSpec, stage: str = "_fit") -> ModuleType:
    """Return the module that implements a specification's model at one stage."""
    return import_module(f"srb.{stage}.{MODELS[spec.model][0]}")


@dataclass(frozen=True)
class Sampled:
    """What an engine returns. ``diagnostics`` holds JSON values and a list of ``problems``."""

    posterior: xr.Dataset
    engine: str
    diagnostics: dict[str, Any]
    sample_stats: xr.Dataset | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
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
        ``quadrature`` or ``pymc``: the one that ran.
    seed
        The seed of the random numbers.
    diagnostics
        Measures of convergence or accuracy, with a list of ``problems``.
    notes
        What was left out, filled in or handed over.
    versions
        The versions of the packages that made the fit.
    """

    spec: Any
    observations: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    posterior: xr.Dataset
    sample_stats: xr.Dataset | None
    engine: str
    seed: int
    diagnostics: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        """Whether the diagnostics found no problem."""
        return not self.diagnostics["problems"]

    @property
    def simulated(self) -> bool:
        """Whether any observation is marked as simulated."""
        return "simulated" in self.observations and bool(self.observations["simulated"].any())

    @property
    def n_draws(self) -> int:
        """The number of draws over all chains."""
        return self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    @property
    def idata(self) -> Any:
        """The draws and the data in the installed ArviZ's own container."""
        return to_arviz(self._groups())

    def _groups(self) -> dict[str, xr.Dataset]:
        used = self.observations[self.observations["used"]]
        observed = xr.Dataset(
            {"srb": ("observation", used["srb"].to_numpy(float))},
            coords={"observation": used.index.to_numpy(int)},
        )
        groups = {"posterior": self.posterior, "observed_data": observed}
        if self.sample_stats is not None:
            groups["sample_stats"] = self.sample_stats
        return groups

    def estimates(self) -> pd.DataFrame:
        """Return the SRB as ``region, year, median, lower95, upper95``."""
        theta = self.posterior["theta"].sel(year=slice(self.spec.first_year, None))
        table = summarise(theta.transpose(..., "region", "year"))
        if "no_data" in self.posterior.coords:
            table["no_data"] = table["region"].map(self.posterior["no_data"].to_series())
        return self._labelled(table)

    def regions(self) -> pd.DataFrame:
        """Return one row a region: its probabilities, start year and verdict."""
        return self._labelled(model_of(self.spec).describe_regions(self))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(simulated=True) if self.simulated else table

    def plot(self, regions: list[str] | None = None) -> "Figure":
        """Draw one panel a region; ``srb.plots.trajectories`` has more options."""
        from srb._show.panels import trajectories

        return trajectories(self, regions)

    def save(self, folder: str | Path) -> None:
        """Write the tables, draws, figures and run record to a folder that ``srb.load`` reads."""
        from srb._write.saved_fit import save

        save(self, Path(folder))

    def refit(
        self, observations: pd.DataFrame | None = None, spec: Any = None, **options: Any
    ) -> "Fit":
        """Fit again with other observations or settings, keeping the tables, draws and seed.

        Options are those of ``srb.fit``.
        """
        from srb._fit.api import fit

        spec = self.spec if spec is None else spec
        tables = dict(self.tables)
        if getattr(spec, "start_prior", None) == "uniform":
            tables.pop("tfr", None)
        options = {"draws": self.n_draws, "seed": self.seed, **tables, **options}
        return fit(self.observations if observations is None else observations, spec, **options)

    def _with_draws(self, draws: slice) -> "Fit":
        """The same fit with part of each chain, for measuring Monte Carlo error."""
        return replace(self, posterior=self.posterior.isel(draw=draws), sample_stats=None)

    def __repr__(self) -> str:
        from srb._show.text import describe_fit

        return describe_fit(self)
