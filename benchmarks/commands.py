"""Time whole commands, each in a fresh process: CPU seconds, peak memory and what they write.

Each figure is the median of three runs.
Run it with the downloads at hand, and after one fit of each model has compiled its loops.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import srb

REPEATS = 3


def _simulated(regions: int, dates: np.ndarray, error: float) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([[f"Region {n}" for n in range(regions)], dates])
    design = cells.to_frame(False, ["region", "reference_date"]).assign(srb=1.0, se_log=error)
    return srb.simulate(design, "general", truth={"omega": 0.003})[0]


def measure(command: str, folder: Path) -> dict[str, object]:
    """Run one command in a folder."""
    out, quiet = folder / "out", subprocess.DEVNULL
    shutil.rmtree(out, ignore_errors=True)
    words = [sys.executable, "-m", "srb", *command.split(), "--out", str(out)]
    process = subprocess.Popen(words, cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"srb {command} failed with the status {os.waitstatus_to_exitcode(status)}.")
    return {
        "command": command,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_gb": usage.ru_maxrss / 1024**2,
        "written_mb": sum(file.stat().st_size for file in out.rglob("*")) / 1e6,
    }


if __name__ == "__main__":
    tables = {
        "korea": srb.datasets.registers().query("region == 'South Korea'"),
        "provinces": _simulated(17, np.arange(1987.5, 2022), 0.012),
        "districts": _simulated(700, np.array([2005.5, 2015.5]), 0.05),
    }
    commands = [f"fit --preset {name}" for name in ("nepal", "india", "global")]
    commands += [*(f"fit {name}.csv" for name in tables), "project --preset global"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, table in tables.items():
            table.to_csv(folder / f"{file}.csv", index=False)
        rows = pd.DataFrame(measure(command, folder) for command in commands * REPEATS)
    print(rows.groupby("command", sort=False).median().round(2).to_string())
