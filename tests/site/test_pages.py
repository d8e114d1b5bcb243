"""Open every built page in Chromium, with no network. Run `make check-site`."""

import functools
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())
SCROLLBAR_WIDTH = 15  # a phone has none
FOLDED = ".toggle-hidden > .admonition-title"
LEAKS = re.compile(
    r"Warning:|Traceback|site-packages|np\.float64\(|\$\$|\{(?:ref|term|cite\S*|eq)\}`"
)

INSPECT = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("script, style, .cell_input, pre:not(.cell_output pre), .sig")
    .forEach((e) => e.remove());
  return {
    "broken image": all("img").filter((e) => !e.naturalWidth).map((e) => e.src),
    "no alt text": all("article img").filter((e) => !e.alt.includes(" ")).map((e) => e.src),
    "no caption": all(".cell_output img").filter((e) => !e.closest("figure")).map((e) => e.src),
    "no figure": all(".cell_input").filter((e) => /;\\s*$/.test(e.textContent)
      && !e.parentElement.querySelector("img, .srb-stand-in")).map((e) => e.textContent.slice(-60)),
    "no download": all(".cell_output table.dataframe").map((e) => e.textContent.slice(0, 60)),
    "unrendered maths": all(".math")
      .filter((e) => !e.querySelector("mjx-container")
        || e.querySelector("mjx-merror, [style*='color: red']"))
      .map((e) => e.textContent),
    links: all("a[href]").map((e) => e.href).filter((link) => link.startsWith(location.origin)),
    text: prose.textContent,
  };
}"""

# A scrollbar is needed only where something is out of sight: more than a glyph's overhang, and
# never within a line of text. The maths that a screen reader gets is hidden by design.
SCROLLBARS = """() => [...document.querySelectorAll("article *")].filter((e) => {
  const style = getComputedStyle(e), inline = e.closest("span.math");
  const needless = (overflow, excess) => (inline || excess <= 2)
    && (overflow === "scroll" || overflow === "auto" && excess > 0);
  return e.checkVisibility() && !e.closest("mjx-assistive-mml")
    && (needless(style.overflowX, e.scrollWidth - e.clientWidth)
      || needless(style.overflowY, e.scrollHeight - e.clientHeight));
}).map((e) => `${e.tagName} ${e.textContent.slice(0, 60)}`)"""

# Of the code cells with no line over the linter's limit, those that take more lines than they have.
WRAPPED = """() => [...document.querySelectorAll(".cell_input pre")].filter((e) => {
  if (e.textContent.split("\\n").some((line) => line.length > 100)) return false;
  const height = e.clientHeight;
  e.style.cssText = "white-space: pre; overflow: hidden";
  const wraps = e.clientHeight < height;
  e.style.cssText = "";
  return wraps;
}).map((e) => e.textContent.slice(0, 60))"""

LINES = "(all) => all.map((e) => e.getClientRects().length)"

# For each plot: its scale, how far its frame scrolls, and what is written above it.
PLOTS = """() => Object.fromEntries([...document.querySelectorAll(".cell_output figure img")]
  .map((image) => {
    const frame = image.parentElement, figure = image.closest("figure");
    frame.scrollLeft = 1000;
    const hint = getComputedStyle(figure, "::before").content;
    return [figure.id, [image.width / image.naturalWidth, frame.scrollLeft, hint]];
  }))"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@functools.cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


def is_broken(folder, link):
    address = urlsplit(link)
    path = folder / unquote(address.path).lstrip("/")
    return not path.is_file() or (
        address.fragment and unquote(address.fragment) not in anchors(path)
    )


def faults(browser, folder, name):
    found = []
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}/"
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        # A blocked request shows up as a console error, so nothing can depend on the network.
        page.route(lambda address: not address.startswith(origin), lambda route: route.abort())
        page.on("console", lambda m: m.type == "error" and found.append(f"console: {m.text}"))
        page.on("pageerror", lambda error: found.append(f"console: {error}"))
        page.route("**/favicon.ico", lambda route: route.fulfill(body=""))
        page.goto(f"{origin}{name}.html")
        page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        seen = page.evaluate(INSPECT)
        page.evaluate("document.querySelectorAll('article details').forEach((e) => e.open = true)")
        seen["needless scrollbar"] = page.evaluate(SCROLLBARS)
        page.set_viewport_size({"width": 1280, "height": 800})
        page.evaluate(f"document.querySelectorAll('{FOLDED}').forEach((e) => e.click())")
        seen["wrapped code"] = page.evaluate(WRAPPED)
        for phone in (390, 375, 360):
            page.set_viewport_size({"width": phone + SCROLLBAR_WIDTH, "height": 800})
            if (width := page.evaluate("document.documentElement.scrollWidth")) > phone + 1:
                found.append(f"too wide for a phone: {width} of {phone}")
        page.close()
        server.shutdown()
    found += [f"broken link: {link}" for link in set(seen.pop("links")) if is_broken(folder, link)]
    text = seen.pop("text")
    found += [f"leak: {leak}" for leak in LEAKS.findall(text) + [str(ROOT)] * (str(ROOT) in text)]
    return found + [f"{fault}: {place}" for fault, places in seen.items() for place in places]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_fault(browser, name):
    assert faults(browser, SITE, name) == []


@pytest.mark.parametrize(
    ("name", "dense", "whole"),
    [
        ("nepal", "fig-nepal-fit", "fig-nepal-printed"),
        ("robustness", None, "fig-robustness-pakistan"),
    ],
)
def test_a_dense_plot_stays_legible_on_a_phone(browser, name, dense, whole):
    page = browser.new_page(viewport={"width": 390 + SCROLLBAR_WIDTH, "height": 800})
    page.goto((SITE / "notebooks" / f"{name}.html").as_uri())
    phone = page.evaluate(PLOTS)
    page.set_viewport_size({"width": 1280, "height": 800})
    desktop = page.evaluate(PLOTS)
    page.close()
    # At two thirds of their size, the figures' smallest labels are over 8 pixels high.
    assert phone[dense or whole][0] > 0.66
    assert not dense or phone[dense][1] > 0
    assert phone[whole][1] == 0
    for _, scrolled, hint in [*phone.values(), *desktop.values()]:
        assert ("Scroll sideways" in hint) == (scrolled > 0)
    assert not any(scrolled for _, scrolled, _ in desktop.values())


def test_on_a_phone_printed_notes_wrap_and_printed_rows_do_not(browser):
    page = browser.new_page(viewport={"width": 390 + SCROLLBAR_WIDTH, "height": 800})
    page.goto((SITE / "notebooks" / "own-data.html").as_uri())
    summary = page.locator(".cell_output pre", has_text="Transition model of the SRB")
    lines = summary.locator(".srb-row").evaluate_all(LINES)
    overflow = summary.evaluate("(e) => e.scrollWidth / e.clientWidth")
    page.close()
    assert len(lines) >= 5
    assert set(lines) == {1}
    assert overflow < 1.5  # its notes alone would be three screens wide


def test_the_api_links_to_the_source():
    page = (SITE / "book" / "api.html").read_text(encoding="utf-8")
    assert re.search(r'href="\.\./_modules/srb/\S+\.html#fit"', page)


def test_the_inspection_finds_each_kind_of_fault(browser, tmp_path):
    (tmp_path / "bad.html").write_text(
        '<article><img src="gone.png"><a href="gone.html">a</a><span class="math">x</span>'
        '<div style="width: 99px; overflow: auto"><div style="width: 100px">x</div></div>'
        '<div class="cell_input"><pre style="width: 9px; white-space: pre-wrap">a = b</pre></div>'
        '<p style="width: 900px">UserWarning: x</p><script>missing()</script></article>'
    )
    assert {fault.split(":")[0] for fault in faults(browser, tmp_path, "bad")} == {
        *("console", "broken image", "no alt text", "broken link", "unrendered maths", "leak"),
        *("too wide for a phone", "needless scrollbar", "wrapped code"),
    }
