import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import srb
from srb._cli import main
from srb._files import cache, downloads

STORED = Path(__file__).parents[2] / "stored"


def run(*words):
    return main([str(word) for word in words])


def test_fit_writes_the_promised_files_and_loads_again(tmp_path):
    assert run("fit", "--preset", "nepal", "--draws", 200, "--seed", 5, "--out", tmp_path) == 0
    estimates = pd.read_csv(tmp_path / "estimates.csv")
    assert list(estimates) == ["region", "year", "median", "lower95", "upper95"]
    assert list(pd.read_csv(tmp_path / "regions.csv"))[:6] == [
        *("region", "p_delta", "p_inflation", "start_median", "start_lower95", "start_upper95")
    ]
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["format_version"], record["seed"], record["engine"]) == (1, 5, "quadrature")
    assert set(record["input_hashes"]) == {"observations", "tfr"}
    assert (tmp_path / "figures" / "trajectories.png").stat().st_size > 10_000

    loaded, fresh = srb.load(tmp_path), srb.fit(None, "nepal", draws=200, seed=5)
    assert loaded.spec == fresh.spec
    assert loaded.posterior.equals(fresh.posterior)
    assert repr(loaded) == repr(fresh)
    pd.testing.assert_frame_equal(loaded.observations, fresh.observations, check_dtype=False)
    assert loaded.refit().posterior.equals(fresh.posterior)

    (tmp_path / "posterior.nc").write_bytes(b"cut off")
    with pytest.raises(srb.InputError, match="damaged"):
        srb.load(tmp_path)


def test_a_fit_stored_in_format_1_opens_whole():
    fit = srb.load(STORED / "fit-v1")
    assert srb.read_spec(STORED / "fit-v1" / "specification.toml") == fit.spec
    expected = pd.read_csv(STORED / "fit-v1" / "estimates.csv")
    pd.testing.assert_frame_equal(fit.estimates(), expected, check_dtype=False, atol=1e-6)
    assert fit.refit(draws=10).observations["used"].sum() == fit.observations["used"].sum()


def test_a_users_text_stays_text(small, tmp_path):
    names = {"North": r"=SUM($A$1) $\bad{", "South": "NA"}
    small.replace(names).to_csv(tmp_path / "rows.csv", index=False)
    assert run("fit", tmp_path / "rows.csv", "--draws", 50, "--out", tmp_path / "out") == 0
    assert "\n'=SUM" in (tmp_path / "out" / "regions.csv").read_text()
    assert set(srb.load(tmp_path / "out").regions()["region"]) == set(names.values())
    again = srb.read_observations(tmp_path / "out" / "observations_used.csv")
    assert set(again["region"]) == set(names.values())


def test_an_input_is_never_written_over(small, tmp_path, capsys):
    small.to_csv(tmp_path / "regions.csv", index=False)
    before = (tmp_path / "regions.csv").read_text()
    assert run("fit", tmp_path / "regions.csv", "--draws", 10, "--out", tmp_path) == 2
    assert "also an input" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["regions.csv"]
    assert (tmp_path / "regions.csv").read_text() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give a table of observations"),
        (["absent.csv"], "absent.csv"),
        (["--preset", "nepal", "--draws", 0], "at least 1"),
        (["--preset", "nepal", "--draws", 10**9], "ask for fewer"),
        (["--preset", "nepal", "--seed", -1], "seed must be"),
        (["--preset", "pakistan"], "https://raw.githubusercontent.com/chaofengqing/SRB_Pakistan/"),
    ],
)
def test_a_failure_is_one_message_and_leaves_nothing(words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("SRB_DATA_DIR", raising=False)
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path / "cache")
    assert run("fit", *words, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
def test_fit_works_as_a_process_of_its_own_and_without_dask(small, engine, tmp_path):
    # Only there does the command tune the interpreter, before anything else is imported.
    small.to_csv(tmp_path / "rows.csv", index=False)
    words = f"-v -m srb fit rows.csv --preset pakistan --draws 40 --engine {engine} --out out"
    done = subprocess.run(
        [sys.executable, *words.split()], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == {"quadrature": 0, "pymc": 3}[engine]  # too few draws to converge
    assert srb.load(tmp_path / "out").n_draws == 40
    assert "import 'xarray'" in done.stderr and "import 'dask'" not in done.stderr


def test_help_and_quadrature_never_load_pymc():
    script = """
import contextlib, sys, srb, srb._cli
with contextlib.suppress(SystemExit):
    srb._cli.main(["--help"])
assert "pandas" not in sys.modules
repr(srb.fit(None, "nepal", draws=10))
assert not {"pymc", "pytensor", "nutpie", "bambi"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_the_cache_recomputes_when_an_input_or_the_code_changes(small, tmp_path, monkeypatch):
    calls = iter(range(9))

    def result(rows):
        return cache.remembered([rows], lambda: next(calls), tmp_path)

    assert [result(small), result(small.copy()), result(small.assign(srb=1.0))] == [0, 0, 1]
    monkeypatch.setattr(cache, "code_fingerprint", lambda: "edited")
    assert result(small) == 2
