"""Run a task or any command in the project's environment, setting that up first if need be.

    python run.py lab             open the chapters in JupyterLab
    python run.py book            run every chapter and build the site
    python run.py srb fit --help  any other command, such as srb, pytest or python

The environment is the folder that VENV names, else the active conda environment, else .venv.
"""

# Old Pythons must be able to read this file, so that it can tell them which versions work.
import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
LOCK = ROOT / "requirements.lock"
PROJECT = ROOT / "pyproject.toml"
TASKS = {"lab": "open_lab.py", "book": "build_book.py"}
WINDOWS = os.name == "nt"


def supported_versions(system: str = sys.platform, machine: str = platform.machine()) -> list:
    """Return the Pythons, such as "3.12", for which the lock has wheels on a kind of machine."""
    bounds = re.search(r'requires-python = ">=3\.(\d+),<3\.(\d+)"', PROJECT.read_text("utf-8"))
    first, end = map(int, bounds.groups())
    if (system, machine) == ("darwin", "x86_64"):
        end = 14  # Numba left Intel Macs before it reached Python 3.14
    return [f"3.{minor}" for minor in range(first, end)]


def _environment() -> Path:
    if os.environ.get("VENV"):
        return ROOT / os.environ["VENV"]
    conda = os.environ.get("CONDA_PREFIX")
    # Conda activates its base environment unasked, and our pins could break conda itself there.
    if conda and not (Path(conda) / "condabin").is_dir():
        return Path(conda)
    return ROOT / ".venv"


def _is_conda(environment: Path) -> bool:
    return (environment / "conda-meta").is_dir()


def _programs(environment: Path) -> Path:
    return environment / ("Scripts" if WINDOWS else "bin")


def _python(environment: Path) -> str:
    folder = environment if WINDOWS and _is_conda(environment) else _programs(environment)
    return str(folder / ("python.exe" if WINDOWS else "python"))


def _version(python: str) -> str:
    """Return a Python's version, such as "3.12", or nothing if it does not start."""
    try:
        question = [python, "-c", "import sys; print('%d.%d' % sys.version_info[:2])"]
        return subprocess.check_output(question, stderr=subprocess.DEVNULL).decode().strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def _refuse_unless_supported(python: str, advice: str) -> None:
    found, works = _version(python), supported_versions()
    if found not in works:
        sys.exit(
            f"srb needs Python {', '.join(works[:-1])} or {works[-1]}, and {python} is "
            f"{found or 'missing'}. Nothing was changed.\n{advice.format(works[-1])}"
        )


def _install(environment: Path) -> None:
    python = _python(environment)
    uv = re.search(r"^uv==\S+", LOCK.read_text("utf-8"), re.MULTILINE).group()
    if subprocess.call([python, "-c", "import pip"], stderr=subprocess.DEVNULL):
        subprocess.check_call([python, "-m", "ensurepip"], stdout=subprocess.DEVNULL)
    pip = [python, "-m", "pip", "--disable-pip-version-check"]
    subprocess.check_call([*pip, "install", "--quiet", uv])
    packages = ["--requirement", LOCK.name, "--editable", "."]
    if sys.dont_write_bytecode:  # or every import of PyMC would compile it again
        packages.append("--compile-bytecode")
    install = [python, "-m", "uv", "pip", "install", "--quiet", "--python", python, *packages]
    subprocess.check_call(install, cwd=str(ROOT))
    if sys.dont_write_bytecode:  # that option passes over a package that is installed in place
        subprocess.check_call([python, "-m", "compileall", "-q", str(ROOT / "srb")])


def _create(environment: Path) -> None:
    """Make the environment anew, and leave none behind if that fails."""
    example = "py -{0}" if WINDOWS else "python{0}"
    advice = f"Name one that works, as in `{example} run.py lab` or `make lab PYTHON=python{{0}}`."
    _refuse_unless_supported(sys.executable, advice)
    ours = (environment / "pyvenv.cfg").is_file()
    if environment.exists() and not ours and any(environment.iterdir()):
        sys.exit(f"{environment} is not a Python environment. Move it, or name another in VENV.")
    print(f"Setting up {environment}. Only the first run does this.", file=sys.stderr, flush=True)
    try:
        subprocess.check_call([sys.executable, "-m", "venv", "--clear", str(environment)])
        _install(environment)
    except BaseException:
        shutil.rmtree(str(environment), ignore_errors=True)
        raise


def _set_up(environment: Path) -> None:
    python, stamp = _python(environment), environment / "srb-installed.sha256"
    wanted = hashlib.sha256(LOCK.read_bytes() + PROJECT.read_bytes() + bytes(ROOT)).hexdigest()
    if Path(python).exists() and stamp.is_file() and stamp.read_text() == wanted:
        return
    if _is_conda(environment):
        advice = "Run `conda env create --file environment.yml`, then `conda activate srb`."
        _refuse_unless_supported(python, advice)
    if _version(python) in supported_versions():
        print(f"Installing the locked packages in {environment}.", file=sys.stderr, flush=True)
        _install(environment)
    else:
        _create(environment)
    stamp.write_text(wanted)


def _run(environment: Path, name: str, *arguments: str) -> int:
    if name in TASKS:
        name, arguments = "python", (str(ROOT / "scripts" / TASKS[name]), *arguments)
    os.environ["PATH"] = os.pathsep.join([str(_programs(environment)), os.environ.get("PATH", "")])
    os.environ.setdefault("PYTHONUTF8", "1")
    program = _python(environment) if name == "python" else shutil.which(name)
    if program is None:
        sys.exit(f"There is no task or command called {name}. The tasks are lab and book.")
    if not WINDOWS:
        os.execv(program, [program, *arguments])
    # Windows cannot replace a process. Ctrl-C reaches the command too, whose status we pass on.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call([program, *arguments])


def main(words: list) -> int:
    """Set up the environment, run the command and return its status."""
    if not words or words[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    environment = _environment()
    try:
        _set_up(environment)
    except subprocess.CalledProcessError:
        sys.exit("The set-up failed, for the reason above. Mend that and run the command again.")
    except KeyboardInterrupt:
        return 130
    return _run(environment, *words)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
