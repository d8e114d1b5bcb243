"""Draw the README's figure from Nepal's shipped observations."""

from pathlib import Path

import srb

if __name__ == "__main__":
    figure = srb.fit(None, "nepal").plot(["Province 2", "Province 5"])
    figure.savefig(Path(__file__).resolve().parents[1] / "book/_static/nepal.png", dpi=120)
