"""The result of fitting any of the models."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from srb._core.compat import to_arviz
from srb._core.summaries import summarise

if TYPE_CHECKING:
    from srb._core.model import Model


def any_simulated(rows: pd.DataFrame) -> bool:
    """Say whether any row is marked as simulated."""
    return "simulated" in rows and bool(rows["simulated"].any())


@dataclass(frozen=True)
class Sampled:
    """What an engine returns. ``diagnostics`` holds JSON values and a list of ``problems``."""

    posterior: xr.Dataset
    engine: str
    diagnostics: dict[str, Any]
    sample_stats: xr.Dataset | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False, eq=False)
class BaseFit(ABC):
    """What numerical code sees of a fit. ``srb.Fit`` adds drawing and files, and is documented."""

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
    @abstractmethod
    def _model(self) -> "Model":
        """The model that the specification belongs to."""

    @property
    def converged(self) -> bool:
        """Whether the diagnostics found no problem."""
        return not self.diagnostics["problems"]

    @cached_property
    def misfit(self) -> tuple[str, ...]:
        """Where the data contradict the model, as sentences. Only the transition model checks."""
        return tuple(self._model.misfit(self))

    @property
    def simulated(self) -> bool:
        """Whether any observation is marked as simulated."""
        return any_simulated(self.observations)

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
        return self._labelled(self._with_no_data(table))

    def regions(self) -> pd.DataFrame:
        """Return one row a region: its probabilities, start year and verdict."""
        return self._labelled(self._model.regions(self))

    def _with_no_data(self, table: pd.DataFrame) -> pd.DataFrame:
        """Mark the regions that are only predicted, if the model has marked any in the draws."""
        if "no_data" not in self.posterior.coords:
            return table
        return table.assign(no_data=table["region"].map(self.posterior["no_data"].to_series()))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(simulated=True) if self.simulated else table

    def _with_draws(self, draws: slice) -> Self:
        """The same fit with part of each chain, for measuring Monte Carlo error."""
        return replace(self, posterior=self.posterior.isel(draw=draws), sample_stats=None)
