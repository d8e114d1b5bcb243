"""Outlines of regions, under the names that the studies use."""

import json

import numpy as np

from srb._errors import InputError
from srb._read.downloads import fetch

# The download, the property that names a feature, and the names that differ from ours.
_SOURCES: dict[str, tuple[str, str, dict[str, str]]] = {
    "nepal": ("nepal_provinces.geojson", "id", {str(n): f"Province {n}" for n in range(1, 8)}),
    "pakistan": (
        "pakistan_provinces.geojson",
        "NAME_1",
        {
            "Azad Kashmir": "Azad Jammu and Kashmir",
            "Baluchistan": "Balochistan",
            "F.A.T.A.": "Federally Administered Tribal Areas",
            "F.C.T.": "Islamabad (ICT)",
            "K.P.": "Khyber Pakhtunkhwa",
            "Northern Areas": "Gilgit Baltistan",
            "Sind": "Sindh",
        },
    ),
    "india": (
        "india_states.geojson",
        "NAME_1",
        {"Telangana": "Andhra Pradesh", "Ladakh": "Jammu and Kashmir", "Odisha": "Orissa"},
    ),
    "global": (
        "world_countries_110m.geojson",
        "ADM0_A3",
        {"SDS": "SSD", "PSX": "PSE", "SAH": "ESH"},
    ),
}


def boundaries(study: str) -> dict[str, list[np.ndarray]]:
    """Return each region's outlines, as arrays of longitude and latitude, from a download.

    Parameters
    ----------
    study
        ``nepal``, ``pakistan``, ``india`` or ``global`` (by ISO3 code).
    """
    if study not in _SOURCES:
        raise InputError(
            f"There are no boundaries for {study!r}; choose from {', '.join(_SOURCES)}."
        )
    file, key, renamed = _SOURCES[study]
    outlines: dict[str, list[np.ndarray]] = {}
    for feature in json.loads(fetch(file).read_text(encoding="utf-8"))["features"]:
        name, geometry = str(feature["properties"][key]), feature["geometry"]
        polygons = geometry["coordinates"]
        for outer, *_holes in [polygons] if geometry["type"] == "Polygon" else polygons:
            outlines.setdefault(renamed.get(name, name), []).append(np.array(outer)[:, :2])
    outlines.pop("ATA", None)  # Antarctica has no births and takes a sixth of the map
    return outlines
