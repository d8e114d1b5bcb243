"""Time quadrature, PyMC and JAGS on Pakistan: smallest bulk ESS of a start year per CPU second.

Needs the Pakistan download and the `jags` program. Every engine runs in a fresh process, makes
whole trajectories to 2050, and is timed from after its imports; compilation is counted. Each
figure is the median of three runs, or of fifteen for the quickest, whose time varies most.
"""

import multiprocessing
import resource
import shutil
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import srb
from srb._models.transition.api import problem_of

DRAWS, REPEATS = 25_000, 3
JAGS_CHAINS, JAGS_BURN_IN, JAGS_DRAWS = 2, 1000, 5000


def _cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _srb(engine: str, copies: int) -> tuple[np.ndarray, float]:
    one = srb.datasets.pakistan()
    observations = pd.concat(one.assign(region=one["region"] + f" {n}") for n in range(copies))
    import_module("srb._models.transition.pymc_engine" if engine == "pymc" else "srb._fitting.fit")
    xr.Dataset({"warm": ("up", [0.0])})  # xarray finishes its imports on first use
    began = _cpu_seconds()
    fit = srb.fit(
        observations, "pakistan", engine=engine, draws=DRAWS if engine != "pymc" else None
    )
    return fit.posterior["start"].transpose("region", ...).to_numpy(), _cpu_seconds() - began


def _jags_data() -> dict[str, object]:
    problem, _ = problem_of(None, "pakistan", {})
    settings = ["baseline", "rho", "sigma_eps", "shape_cv", "sigma_pi_max", "omega_max"]
    return problem.spec.model_dump(include={*settings, "start_earliest", "start_latest"}) | {
        "n": len(problem.sd),
        "n_regions": len(problem.regions),
        "n_years": len(problem.years),
        "year": problem.years,
        "shape_mean": problem.shape_means,
        "region": problem.region_index + 1,
        "when": problem.first_index + 1,
        "log_ratio": problem.log_ratio,
        "sd": problem.sd,
    }


def _jags() -> tuple[np.ndarray, float]:
    chains = range(1, JAGS_CHAINS + 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(__file__).with_name("transition.jags"), folder)
        lines = [
            f"{key} <- c({', '.join(map(str, np.atleast_1d(value).tolist()))})"
            for key, value in _jags_data().items()
        ]
        (folder / "data.R").write_text("\n".join(lines) + "\n")
        for chain in chains:
            seed = f'.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- {chain}\n'
            (folder / f"seed{chain}.R").write_text(seed)
        script = [
            "model in transition.jags",
            "data in data.R",
            f"compile, nchains({JAGS_CHAINS})",
            *(f"parameters in seed{chain}.R, chain({chain})" for chain in chains),
            "initialize",
            f"update {JAGS_BURN_IN}",
            "monitor start",
            f"update {JAGS_DRAWS}",
            "coda *",
            "exit\n",
        ]
        (folder / "run.cmd").write_text("\n".join(script))
        began = _cpu_seconds()
        subprocess.run(["jags", "run.cmd"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        seconds = _cpu_seconds() - began
        draws = [np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in chains]
    return np.reshape(draws, (JAGS_CHAINS, -1, JAGS_DRAWS)).swapaxes(0, 1), seconds


def measure(engine: str, copies: int) -> dict[str, object]:
    """Run one engine on ``copies`` times Pakistan's regions."""
    start, seconds = _jags() if engine == "jags" else _srb(engine, copies)
    who = resource.RUSAGE_CHILDREN if engine == "jags" else resource.RUSAGE_SELF
    megabytes = resource.getrusage(who).ru_maxrss / 1024
    ess = import_module("arviz_stats.base").array_stats.ess(start, method="bulk").min()
    return {
        "engine": engine,
        "regions": len(start),
        "draws": start[0].size,
        "cpu_seconds": seconds,
        "min_ess": ess,
        "ess_per_second": ess / seconds,
        "peak_mb": megabytes,
        "balochistan_start": np.median(start[copies]),
    }


if __name__ == "__main__":
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        runs = [("jags", 1), ("pymc", 1), *[("quadrature", 1)] * 5, ("quadrature", 10)] * REPEATS
        table = pd.DataFrame(pool.map(measure, *zip(*runs, strict=True)))
    table = table.groupby(["engine", "regions"], as_index=False).median()
    table["times_jags"] = table["ess_per_second"] / table["ess_per_second"][0]
    print(table.round(2).to_string(index=False))
