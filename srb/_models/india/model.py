"""What the India model provides to the shared code."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.diagnostics import worst_of
from srb._core.model import FitT, Model, Outlines
from srb._core.result import BaseFit, Sampled
from srb._core.selection import data_spans, select
from srb._files.shipped import shipped
from srb._models.india import stages
from srb._models.india.derived import describe_states
from srb._models.india.inputs import annual_inputs, arrange
from srb._models.india.spec import PRESETS, IndiaSpec
from srb._models.india.tables import OUTLINES, default_inputs, read_estimates

_TOO_NARROW = (
    "With these settings, the projection treats the estimates of past years as almost exact. Its "
    "intervals are therefore too narrow and its verdicts too sure, most of all where the ratio is "
    'near the natural level. The setting input_uncertainty = "carried" allows for their errors.'
)


class India(Model[IndiaSpec]):
    """A regression of the log SRB on son preference and fertility, with AR(1) errors."""

    name, spec_class, presets = "india", IndiaSpec, PRESETS
    outlines: Mapping[str, Outlines] = {"india": OUTLINES}
    first_year_limits_fit = True
    inputs = staticmethod(default_inputs)

    def table_names(self, spec: IndiaSpec) -> list[str]:
        return ["tfr", "dsrb", "births"]

    def sample(
        self,
        rows: pd.DataFrame,
        spec: IndiaSpec,
        tables: Mapping[str, pd.DataFrame],
        *,
        engine: str,
        draws: int | None,
        seed: int,
        progress: bool,
    ) -> Sampled:
        """Run whichever of stages 1 and 2 the tables call for, then the projection."""
        run = stages.Run.of(engine, draws, seed, progress)
        problem, ran, notes = arrange(rows, spec, tables, run)
        ran["stage 3"] = projected = stages.projection(problem, run)
        posterior = projected.posterior.assign(
            baseline=spec.baseline, theta_free=np.float32(spec.baseline)
        )
        if "stage 1" in ran and "omega" in ran["stage 1"].posterior:
            posterior["omega"] = ran["stage 1"].posterior["omega"]
        if (no_data := ~problem.used.any(axis=1)).any():
            posterior = posterior.assign_coords(no_data=("region", no_data))
            names = ", ".join(np.array(problem.regions)[no_data])
            notes.append(
                f"{names}: no year has both an SRB and covariates, so only the prior is shown."
            )

        by_stage = {name: stage.diagnostics for name, stage in ran.items()}
        diagnostics = {**worst_of(by_stage.values()), "stages": by_stage}
        diagnostics["problems"] = [
            f"in {name}, {text}" for name, stage in by_stage.items() for text in stage["problems"]
        ]
        notes += [f"In {name}: {note}" for name, stage in ran.items() for note in stage.notes]
        engine = "+".join(sorted({stage.engine for stage in ran.values()}, reverse=True))
        if engine == "quadrature":
            diagnostics["max_probability_error"] = 0.5 / diagnostics["min_ess_bulk"] ** 0.5
        return Sampled(posterior, engine, diagnostics, projected.sample_stats, tuple(notes))

    def regions(self, fit: BaseFit) -> pd.DataFrame:
        """Return each region's son-preference effect, SRB at the horizon, and verdict."""
        return describe_states(fit.posterior, data_spans(fit.observations, fit.spec))

    def non_sampling_sd(self, fit: BaseFit, rows: pd.DataFrame) -> xr.DataArray | float:
        """Return stage 1's omega for each observation's source; estimates have none."""
        if "omega" not in fit.posterior:
            return 0.0
        omega = fit.posterior["omega"].reindex(source=rows["source"].unique(), fill_value=0.0)
        source = xr.DataArray(rows["source"].to_numpy(object), dims="observation")
        return omega.sel(source=source).drop_vars("source")

    def groups(self, fit: BaseFit) -> dict[str, list[str]]:
        """Return the sum that ``srb.project`` adds to the regions."""
        regions = list(fit.posterior.indexes["region"])
        whole = set(regions) == set(shipped("india/regions.csv")["region"])
        return {"India" if whole else "All regions": regions}

    def for_validation(self, fit: FitT) -> tuple[FitT, list[int]]:
        """Return the fit whose rows to leave out, and the years in which to compare estimates.

        A projection that takes annual estimates as its data is tested on those, as in the paper.
        One that carries their uncertainty is tested on the surveys behind them.
        """
        if fit.spec.input_uncertainty == "ignored" and not stages.are_estimates(
            fit.observations, fit.spec
        ):
            # These estimates are the data that stage 3 was fitted to, so its draws stand.
            spec = fit.spec.replace(srb_input="estimates")
            rows, _ = select(read_estimates(annual_inputs(fit), spec), spec)
            posterior = fit.posterior.drop_dims("source", errors="ignore")
            fit = replace(fit, spec=spec, observations=rows, posterior=posterior)
        last = int(fit.observations.loc[fit.observations["used"], "year"].max())
        return fit, [year for year in range(last - 4, last + 1) if year in fit.posterior["year"]]

    def cautions(self, fit: BaseFit) -> list[str]:
        return [_TOO_NARROW] if fit.spec.input_uncertainty == "ignored" else []


INDIA = India()
