"""Time each chapter alone and cold: in a fresh kernel, with no stored fit.

Name chapters as in `notebooks/nepal`, or none to time them all.
"""

import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts"))

import chapters

if __name__ == "__main__":
    for page, notebook in chapters.read(sys.argv[1:] or chapters.contents()).items():
        with tempfile.TemporaryDirectory() as folder:
            os.environ["SRB_FIT_CACHE"] = str(Path(folder) / "fits")
            outputs = Path(folder) / "outputs"
            if errors := chapters.execute({page: notebook}, outputs):
                sys.exit(errors[0])
            seconds = chapters.cached(notebook, outputs).data["execution_seconds"]
            print(f"{page}: {seconds:.1f} s from the kernel's start to the last cell's end")
