"""What a model provides. Shared code reaches the models through this class alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.result import BaseFit, Sampled
from srb._core.spec import BaseSpec
from srb._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SpecT = TypeVar("SpecT", bound=BaseSpec)
FitT = TypeVar("FitT", bound=BaseFit)
Tables: TypeAlias = Mapping[str, pd.DataFrame]
# The SRB with and without inflation, by the scenario's name.
Scenarios: TypeAlias = dict[str, tuple[xr.DataArray, xr.DataArray]]
# Changes to the settings or data, by the variant's name.
Variants: TypeAlias = dict[str, dict[str, Any]]
# A download, the property that names its features, and the names that differ from ours.
Outlines: TypeAlias = tuple[str, str, Mapping[str, str]]


class Model(ABC, Generic[SpecT]):
    """A model family. The abstract methods are required; the rest have plain defaults."""

    name: str
    """The value of the setting ``model``."""
    spec_class: type[SpecT]
    presets: Mapping[str, SpecT]
    outlines: Mapping[str, Outlines] = {}
    """Where each study's boundaries come from."""
    variant_sets: Mapping[str, Callable[[BaseFit], Variants]] = {}
    """Ready-made variants, beyond those that suit every model."""
    usual_variant_sets: Sequence[str] = ("seed", "sources")
    simulates_unseen = False
    """Whether ``simulate_unseen`` works."""
    has_transitions = False
    """Whether the draws hold ``delta`` and a trapezoid, which ``describe_transitions`` reads."""
    first_year_limits_fit = False
    """Whether ``first_year`` decides what is fitted, beyond what is reported."""
    birth_methods: Mapping[str, str] = {}
    """The methods of ``study_births``, each with a line of help."""

    @abstractmethod
    def table_names(self, spec: SpecT) -> Sequence[str]:
        """Name the tables that a fit can take beside its observations."""

    @abstractmethod
    def inputs(self, spec: SpecT, given: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
        """Return ``observations`` and the other tables: those given, or else the study's own."""

    @abstractmethod
    def sample(
        self,
        rows: pd.DataFrame,
        spec: SpecT,
        tables: Tables,
        *,
        engine: str,
        draws: int | None,
        seed: int,
        progress: bool,
    ) -> Sampled:
        """Draw at least ``theta``, ``theta_free`` and ``baseline`` from the posterior.

        A coordinate ``no_data`` may mark the regions that are only predicted.
        """

    @abstractmethod
    def regions(self, fit: BaseFit) -> pd.DataFrame:
        """Return one row a region, with ``flagged`` and its span of data.

        It has ``p_delta`` and ``p_inflation`` if there are transitions, and else ``p_imbalance``.
        """

    @abstractmethod
    def non_sampling_sd(self, fit: BaseFit, rows: pd.DataFrame) -> xr.DataArray | float:
        """Return the error that predictions add to each row's sampling error."""

    def at_risk(self, fit: BaseFit) -> pd.Index:
        """Return the regions whose ratio the model allows to be inflated."""
        return fit.posterior.indexes["region"]

    def is_quick(self, spec: SpecT) -> bool:
        """Say whether a fit takes less time than storing its result would."""
        return False

    def shortcut(
        self, rows: pd.DataFrame, spec: SpecT, draws: int | None, fit: Callable[[SpecT, int], FitT]
    ) -> FitT | None:
        """Derive a slow variant from a neighbour's quick ``fit(spec, draws)``, if that is safe."""
        return None

    def simulate_unseen(self, fit: BaseFit, rng: np.random.Generator) -> xr.DataArray:
        """Draw each region's SRB as if it had no data."""
        raise InputError(f"The {self.name} model cannot simulate a region without data.")

    def for_validation(self, fit: FitT) -> tuple[FitT, list[int] | None]:
        """Return the fit whose rows to leave out, and any years in which to compare estimates."""
        return fit, None

    def scenarios(self, fit: BaseFit, rng: np.random.Generator, notes: list[str]) -> Scenarios:
        """Return the futures that ``srb.project`` compares, adding any doubts to ``notes``."""
        return {"projection": (fit.posterior["theta"], fit.posterior["theta_free"])}

    def groups(self, fit: BaseFit) -> dict[str, list[str]] | None:
        """Return the sums of regions that go with the fit's own births."""
        return None

    def study_births(self, spec: SpecT, method: str | None) -> tuple[pd.DataFrame, str] | None:
        """Return births for a study whose fit holds none, and a sentence on their origin."""
        return None

    def misfit(self, fit: BaseFit) -> list[str]:
        """Say where the data contradict the model, and what to try."""
        return []

    def cautions(self, fit: BaseFit) -> list[str]:
        """Return the limits of this fit that a report must state."""
        return []

    def figures(self, fit: BaseFit) -> Iterator[tuple[str, "Figure"]]:
        """Yield, by file name, the figures that a fit has beside its trajectories."""
        yield from ()
