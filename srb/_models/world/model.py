"""What the global model provides to the shared code."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.model import Model, Outlines
from srb._core.result import BaseFit
from srb._core.selection import data_spans
from srb._core.summaries import summarise
from srb._core.transitions import describe_transitions
from srb._models.world.derived import groups
from srb._models.world.futures import scenarios, second_stage, simulate_unseen
from srb._models.world.sources import OUTLINES
from srb._models.world.spec import PRESETS, PUBLISHED_OMEGA, GlobalSpec
from srb._models.world.stages import sample
from srb._models.world.tables import TABLES, default_inputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class World(Model[GlobalSpec]):
    """A baseline for every country, then transitions that share their hyperparameters."""

    name, spec_class, presets = "global", GlobalSpec, PRESETS
    outlines: Mapping[str, Outlines] = {"global": OUTLINES}
    simulates_unseen = has_transitions = True
    inputs = staticmethod(default_inputs)
    sample = staticmethod(sample)
    scenarios = staticmethod(scenarios)
    simulate_unseen = staticmethod(simulate_unseen)
    groups = staticmethod(groups)

    def table_names(self, spec: GlobalSpec) -> Sequence[str]:
        return TABLES

    def at_risk(self, fit: BaseFit) -> pd.Index:
        return fit.posterior.indexes["region"][fit.posterior["at_risk"].to_numpy()]

    def regions(self, fit: BaseFit) -> pd.DataFrame:
        """Return each country's baseline and, if it is at risk, its transition."""
        posterior = fit.posterior
        spans = data_spans(fit.observations, fit.spec)
        table = describe_transitions(posterior, spans).set_index("region")
        table["n_observations"] = table["n_observations"].fillna(0).astype(int)
        table["no_data"] = posterior["no_data"].to_series()
        known = fit.tables["countries"].set_index("region").reindex(table.index)
        table.loc[table["no_data"] & known["at_risk"], "p_inflation"] = np.nan
        baseline = summarise(posterior["baseline"]).set_index("region").add_prefix("baseline_")
        return table.join([known, baseline, second_stage(fit).countries["tfr_year"]]).reset_index()

    def non_sampling_sd(self, fit: BaseFit, rows: pd.DataFrame) -> xr.DataArray:
        """Return each observation's omega, which goes by its source type."""
        source = xr.DataArray(rows["source"].to_numpy(str), dims="observation")
        published = pd.Series(PUBLISHED_OMEGA).rename_axis("source").to_xarray()
        return fit.posterior.get("omega", published).sel(source=source)

    def figures(self, fit: BaseFit) -> Iterator[tuple[str, "Figure"]]:
        from srb._figures.overview import probabilities

        yield "probabilities", probabilities(fit)


WORLD = World()
