"""The shared figures put the right things in the right places."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import srb
from srb import datasets, plots

NAMES = datasets.table("nepal/provinces").set_index("region")["label"]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def wild_fit():
    rows = datasets.nepal()
    rows.loc[rows.index[rows["region"] == "Province 5"][0], "srb"] = 1.9
    return srb.fit(rows, "nepal", draws=400)


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("limits", [None, (1.0, 1.15)])
def test_every_observation_is_inside_the_axis_or_marked_on_its_edge(wild_fit, limits):
    figure = plots.trajectories(wild_fit, ["Province 5"], titles=NAMES, limits=limits)
    (axes,) = figure.axes
    low, high = axes.get_ylim()
    band = wild_fit.estimates().query("region == 'Province 5'")
    assert low < band["lower95"].min()
    assert band["upper95"].max() < high < 1.4
    assert limits in (None, (low, high))

    rows = wild_fit.observations.query("region == 'Province 5'")
    beyond = rows[~rows["srb"].between(low, high)]
    marked = [
        tuple(point)
        for line in axes.lines
        if isinstance(line.get_marker(), int)
        for point in line.get_xydata()
    ]
    assert sorted(marked) == sorted(
        zip(beyond["reference_date"], beyond["srb"].clip(low, high), strict=True)
    )
    assert "Beyond the axis" in legend_of(figure)
    assert axes.get_title("left").startswith("Lumbini (Province 5), P = ")


def test_only_the_first_of_several_bands_is_shaded(wild_fit):
    table = wild_fit.estimates()
    figure = plots.compare({"a": table, "b": table}, ["Province 2"], years=(2000, 2020))
    (shaded,), (_, *second) = figure.axes[0].collections, figure.axes[0].lines
    assert shaded.get_facecolor()[0, 3] > 0
    own = table.query("region == 'Province 2' and 2000 <= year <= 2020")
    for line, column in zip(second, ["median", "lower95", "upper95"], strict=True):
        assert line.get_ydata().tolist() == own[column].tolist()
        assert line.get_xdata().tolist() == (own["year"] + 0.5).tolist()
    assert figure.axes[0].get_xlim() == (2000.5, 2020.5)


def test_agreement_pairs_rows_by_name_not_by_position():
    ours = pd.DataFrame({"median": [1, 2, 3], "lower95": 0, "upper95": 4}, ["a", "b", "c"])
    figure = plots.agreement(ours, pd.Series({"b": 20.0, "a": 10.0}), label="x")
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a", "b", "c"]
    np.testing.assert_array_equal(axes.lines[1].get_xdata(), [10, 20, np.nan])
    assert legend_of(figure) == ["Ours, with 95% interval", "Published"]


@pytest.mark.parametrize(("index", "cause"), [(["x", "y"], "in common"), (["a", "a"], "repeats")])
def test_agreement_refuses_rows_that_it_cannot_pair(index, cause):
    with pytest.raises(srb.InputError, match=cause):
        plots.agreement(pd.Series({"a": 1.0, "b": 2.0}), pd.Series(1.0, index), label="x")


def test_a_map_names_crowded_regions_apart_and_points_to_each():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    outlines = {f"Small district {k}": [0.2 * square + [10 + 0.2 * k, 3]] for k in range(5)}
    outlines |= {"West": [10 * square], "East": [10 * square + [12, 0]]}
    figure = plots.choropleth(pd.Series(np.arange(7.0), list(outlines)), outlines, label="x")
    figure.draw_without_rendering()
    names = {text.get_text().replace("\n", " "): text for text in figure.axes[0].texts}
    assert set(names) == set(outlines)
    for region, text in names.items():
        (ring,) = outlines[region]
        assert ((ring.min(axis=0) <= text.xy) & (text.xy <= ring.max(axis=0))).all()
        assert (text.arrow_patch is None) == (region in ("West", "East"))
    boxes = [Text.get_window_extent(text) for text in names.values()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_map_explains_grey_only_if_a_region_lacks_a_value():
    outlines = {name: [np.array([[k, 0], [k + 1, 0], [k, 1]])] for k, name in enumerate("ABC")}
    for valued, grey in [("ABC", False), ("AB", True)]:
        values = pd.Series(np.arange(len(valued)), list(valued))
        assert ("Grey" in plots.choropleth(values, outlines, label="x").get_supxlabel()) == grey


def test_a_legend_of_long_names_stays_within_the_figure(wild_fit):
    table = wild_fit.estimates()
    figure = plots.compare({f"A rather long name for variant {k}": table for k in range(4)})
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width
