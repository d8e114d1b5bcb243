"""A command's tables and figures, with the record of the fit that they came from."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from srb._fit.result import Fit
from srb._show.style import save_figure
from srb._write.cache import digest
from srb._write.files import staged_folder, write_csv


def write_results(
    folder: Path,
    inputs: Iterable[Path],
    fit: Fit,
    command: str,
    *,
    options: Mapping[str, Any],
    notes: Sequence[str],
    tables: Mapping[str, pd.DataFrame | None],
    figures: Iterable[tuple[str, Figure]],
    pages: Mapping[str, str] | None = None,
) -> None:
    """Write everything or nothing, with the record in ``<command>.json``."""
    written = {f"{name}.csv": table for name, table in tables.items() if table is not None}
    used = {"observations": fit.observations, **fit.tables}
    record = {
        "format_version": 1,
        "specification": fit.spec.model_dump(),
        "seed": fit.seed,
        "engine": fit.engine,
        "draws": fit.n_draws,
        "converged": fit.converged,
        "simulated": fit.simulated,
        "options": dict(options),
        "notes": [*fit.notes, *notes],
        "tables": list(written),
        "versions": dict(fit.versions),
        "input_hashes": {name: digest(table) for name, table in used.items()},
    }
    texts = {**(pages or {}), f"{command}.json": json.dumps(record, indent=2, default=str) + "\n"}
    with staged_folder(folder, inputs) as stage:
        for name, table in written.items():
            write_csv(table.round(6), stage / name)
        for name, figure in figures:
            save_figure(figure, stage / "figures" / f"{name}.png")
        for name, text in texts.items():
            (stage / name).write_text(text, encoding="utf-8")
