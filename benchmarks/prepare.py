"""Time `srb prepare` on simulated surveys: at India's size, as births grow, and against R.

Usage: python benchmarks/prepare.py [size] [scaling] [r]

Every time is CPU seconds in a fresh process. "Work" leaves out starting the interpreter and
importing packages, for R as for Python. Needs Linux, and for `r`, R with the survey package.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from srb import surveys

# VmHWM is the process's own peak, where ru_maxrss would inherit this parent's.
TIMED_COMMAND = """
import json, re, sys, time
import srb._cli, srb._cli.prepare
began = time.process_time()
status = srb._cli.main(["prepare", sys.argv[1], "--out", sys.argv[2]])
peak = re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]
total = time.process_time()
print(json.dumps({"total_s": total, "work_s": total - began, "peak_gb": int(peak) * 1024 / 1e9}))
sys.exit(status)
"""
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "sav": pyreadstat.write_sav,
}


def survey(regions: int, clusters: int, births: int) -> pd.DataFrame:
    """Simulate exactly this many births, in clusters of about equal size."""
    women = int(np.ceil(births / (regions * clusters) / 1.9))
    rows = surveys.simulate_survey(
        [1.08] * regions, clusters=clusters, women=women, layout="births", seed=1
    )
    rows = rows.sample(births, random_state=1).sort_index().drop(columns="simulated")
    return rows.assign(v024=pd.factorize(rows["v024"])[0] + 1)


def timed(rows: pd.DataFrame, folder: Path, suffix: str = "csv") -> dict[str, object]:
    """Write the births to a file and run the command on it."""
    path = folder / f"births.{suffix}"
    WRITERS[suffix](rows, path)
    command = [sys.executable, "-c", TIMED_COMMAND, str(path), str(folder / "ours.csv")]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    sizes = {"format": suffix, "births": len(rows), "clusters": rows["v001"].nunique()}
    return sizes | json.loads(printed.splitlines()[-1])


def size(folder: Path) -> list[dict[str, object]]:
    """1.3 million births in 30,000 clusters, in each format."""
    rows = survey(30, 1000, 1_300_000)
    return [timed(rows, folder, suffix) for suffix in WRITERS]


def scaling(folder: Path) -> list[dict[str, object]]:
    """Ten and a hundred times the births and clusters."""
    return [timed(survey(30, clusters, 1300 * clusters), folder) for clusters in (100, 1000, 10000)]


def r(folder: Path) -> list[dict[str, object]]:
    """One region at India's births per cluster, checking that both give the same errors."""
    return [against_r(clusters, folder) for clusters in (1500, 2500)]


def against_r(clusters: int, folder: Path) -> dict[str, object]:
    """Run both on one file. R's time grows about as the cube of the clusters."""
    ours = timed(survey(1, clusters, 130 * clusters // 3), folder)
    script = Path(__file__).with_suffix(".R")
    command = ["Rscript", str(script), str(folder / "births.csv"), str(folder / "r.csv")]
    seconds = float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    tables = [
        pd.read_csv(folder / f"{name}.csv").sort_values("year_from") for name in ("ours", "r")
    ]
    np.testing.assert_allclose(*(table[["year_from", "se_log"]] for table in tables), rtol=1e-9)
    return ours | {"r_work_s": seconds, "times_faster": seconds / ours["work_s"]}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, scaling, r)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            table = pd.DataFrame(parts[name](Path(scratch)))
        print(f"\n{parts[name].__doc__}\n{table.round(2).to_string(index=False)}", flush=True)
