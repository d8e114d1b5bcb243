"""From what a caller gives to the checked inputs of a model."""

from collections.abc import Mapping
from numbers import Real

import pandas as pd
import xarray as xr

from srb._core.missing_births import births_grid
from srb._core.model import Model, SpecT
from srb._core.result import BaseFit
from srb._core.selection import select
from srb._core.spec import BaseSpec
from srb._errors import InputError
from srb._files.observations import read_observations
from srb._files.series import read_births
from srb._files.tables import Source


def own_spec(model: Model[SpecT], spec: BaseSpec | str) -> SpecT:
    """Return a specification or a preset, refusing one of another model."""
    found = model.presets.get(spec) if isinstance(spec, str) else spec
    if not isinstance(found, model.spec_class):
        other = f"the {spec.model} model" if isinstance(spec, BaseSpec) else repr(spec)
        raise InputError(
            f"This works with the {model.name} model, not {other}. Its presets are "
            f"{', '.join(model.presets)}."
        )
    return found


def read_tables(
    model: Model[SpecT],
    spec: SpecT,
    observations: Source | None,
    tables: Mapping[str, Source | None],
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], list[str]]:
    """Return the observations, the other tables, and notes on both."""
    given = {"observations": observations, **tables}
    inputs = model.inputs(spec, {name: table for name, table in given.items() if table is not None})
    observed = read_observations(inputs.pop("observations"))
    notes = [
        note for table in (observed, *inputs.values()) for note in table.attrs.get("notes", [])
    ]
    return observed, inputs, notes


def read_inputs(
    model: Model[SpecT],
    spec: SpecT,
    observations: Source | None,
    tables: Mapping[str, Source | None],
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], list[str]]:
    """Return what ``read_tables`` does, with the observations selected for a fit."""
    observed, inputs, notes = read_tables(model, spec, observations, tables)
    rows, selection_notes = select(observed, spec)
    return rows, inputs, notes + selection_notes


def read_births_grid(fit: BaseFit, births: Source | float | None) -> xr.DataArray:
    """Lay a file, a table, one number or the fit's own births on its regions and years."""
    if births is None or isinstance(births, Real | float):
        return births_grid(fit, births)
    return births_grid(fit, read_births(births))
