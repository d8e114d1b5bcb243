"""Run ruff on the code in the MyST chapters, which it reads only as .ipynb files."""

import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext

ROOT = Path(__file__).resolve().parents[1]
REMOVED = {"remove-input", "remove-cell"}

if __name__ == "__main__":
    pages = [Path(name) for name in sys.argv[1:]] or [
        *ROOT.glob("notebooks/*.md"),
        ROOT / "book/welcome.md",
    ]
    ruff = [sys.executable, "-m", "ruff", "check", "--no-cache"]
    ruff += ["--config", str(ROOT / "pyproject.toml")]
    with tempfile.TemporaryDirectory() as whole, tempfile.TemporaryDirectory() as shown:
        for page in pages:
            notebook = jupytext.read(page)
            jupytext.write(notebook, Path(whole) / f"{page.stem}.ipynb")
            notebook.cells = [
                cell for cell in notebook.cells if REMOVED.isdisjoint(cell.metadata.get("tags", []))
            ]
            jupytext.write(notebook, Path(shown) / f"{page.stem}-as-shown.ipynb")
        # The code on the page may use only names that its reader has seen made.
        sys.exit(
            subprocess.call([*ruff, "."], cwd=whole)
            or subprocess.call([*ruff, "--select", "F821", "."], cwd=shown)
        )
