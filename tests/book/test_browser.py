"""The explorers in a live JupyterLab, and the built site, in headless Chromium. Both are served on loopback."""

import functools
import http.server
import json
import os
import secrets
import subprocess
import sys
import threading
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest

import streamstates as ss
from browsing import until, watched_page
from streamstates.explorers.choose import KINDS

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[2]
CHAPTERS = {
    "regimes": "08",
    "forecast": "09",
    "markov": "01",
    "tnn": "02",
    "manipulation": "03",
    "scoring": "04",
    "detector": "10",
    "boxplots": "05",
    "bfr": "06",
    "em": "06",
    "motifs": "07",
}
LAB_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # keep cells in the page when they are out of sight
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


def pixels(explorer):
    """The picture as the browser has decoded it, or None while it loads."""
    return explorer.evaluate("""box => {
        const image = box.querySelector("img.ss-picture");
        if (!image || !image.complete || !image.naturalWidth || !image.offsetHeight) return null;
        const canvas = Object.assign(document.createElement("canvas"), {width: 650, height: 400});
        canvas.getContext("2d").drawImage(image, 0, 0, 650, 400);
        return canvas.toDataURL();
    }""")


def assert_main_control_changes_picture(explorer):
    explorer.scroll_into_view_if_needed()
    before = until(lambda: pixels(explorer), "the first picture")
    control = explorer.locator(".ss-controls").locator(".noUi-base, select").first
    if control.evaluate("node => node.tagName") == "SELECT":
        control.select_option(index=int(control.evaluate("node => node.selectedIndex") == 0))
    else:
        track, handle = control.bounding_box(), control.locator(".noUi-handle").bounding_box()
        far_side = 0.2 if handle["x"] > track["x"] + track["width"] / 2 else 0.9
        control.click(position={"x": far_side * track["width"], "y": track["height"] / 2})
    until(lambda: pixels(explorer) not in (None, before), "the picture to change")
    assert explorer.locator("img").count() == 1
    assert not explorer.locator(".ss-error").count()


# JupyterLab


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """A page on which a notebook has run: a cell for each explorer, and one for the upload form."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    cells = [f"from streamstates.explorers.{kind} import explore_{kind}\nexplore_{kind}()" for kind in CHAPTERS]
    cells += ["import streamstates as ss\nss.explore()", "print('All', 'done')"]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)], metadata=kernel)
    nbformat.write(notebook, home / "all.ipynb")
    for plugin, settings in LAB_SETTINGS.items():
        file = home / f"config/lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(settings))
    folders = {f"JUPYTER_{name}_DIR": str(home / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly", "--LabApp.news_url=None"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with open(home / "log", "w") as log:
        server = subprocess.Popen(command, cwd=home, env=os.environ | folders, stdout=log, stderr=log)
    try:

        def address():
            assert server.poll() is None, (home / "log").read_text()
            facts = "".join(file.read_text() for file in home.glob("runtime/jpserver-*.json"))
            return "is running at" in (home / "log").read_text() and facts and json.loads(facts)["url"]

        page = watched_page(browser)
        page.goto(f"{until(address, 'JupyterLab to start')}lab/tree/all.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        page.locator(".jp-OutputArea-output").filter(has_text="All done").or_(
            page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        ).first.wait_for()
        yield page
        page.close()
    finally:
        server.terminate()
        server.wait(60)


def output_of(lab, position):
    """The explorer under a cell, which must be that cell's only output."""
    outputs = lab.locator(".jp-Notebook .jp-CodeCell").nth(position).locator(".jp-OutputArea-output")
    assert outputs.count() == 1, outputs.all_inner_texts()
    assert "jp-RenderedText" not in outputs.get_attribute("class"), outputs.inner_text()
    return outputs.locator(".ss-explorer").first


def test_every_explorer_is_listed_here():
    assert list(CHAPTERS) == list(KINDS)


@pytest.mark.parametrize("kind", CHAPTERS)
def test_lab_control_changes_picture(lab, kind):
    position = list(CHAPTERS).index(kind)
    assert_main_control_changes_picture(output_of(lab, position))
    output_of(lab, position)  # redrawing has piled up no figures
    assert not lab.faults


def test_lab_play_button_plays(lab):
    explorer, seen = output_of(lab, list(CHAPTERS).index("tnn")), set()
    play = explorer.locator(".widget-play button").first
    play.click()
    until(lambda: seen.add(pixels(explorer)) or len(seen - {None}) >= 3, "three different pictures")
    play.click()
    assert not lab.faults


def test_lab_upload_opens_an_explorer(lab):
    form = output_of(lab, len(CHAPTERS))
    with lab.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Upload").click()
    chooser.value.set_files(ss.datasets.path("weather"))
    form.get_by_text("8,703 rows").wait_for()
    form.locator("select[multiple]").select_option(["temp", "humid"])
    form.get_by_role("button", name="Explore", exact=True).click()
    explorer = form.locator(".ss-explorer")
    assert_main_control_changes_picture(explorer)
    code = explorer.locator(".ss-code").inner_text()
    assert "weather.csv" in code and "'humid'" in code and "'dewp'" not in code
    assert not lab.faults


# The site


@pytest.fixture(scope="module")
def built(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served") / "book"  # not at the server's root, as on GitHub Pages
    run = subprocess.run([sys.executable, ROOT / "docs/site/build.py", folder], capture_output=True, text=True)
    assert (folder / "index.html").exists(), run.stderr
    return folder, run


@pytest.fixture(scope="module")
def served(built):
    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    handler = functools.partial(Quiet, directory=built[0].parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/book/"
        server.shutdown()


@pytest.fixture
def page(browser):
    page = watched_page(browser)
    yield page
    page.close()


class Parsed(HTMLParser):
    """A page's anchors, and all that it links to or loads."""

    def __init__(self, file):
        super().__init__()
        self.ids, self.links = set(), set()
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.ids |= {value for name, value in attributes if name == "id"}
        self.links |= {value for name, value in attributes if name in ("href", "src") and value}


def test_site_builds_without_warnings(built):
    assert built[1].returncode == 0, built[1].stderr


def test_site_has_no_broken_links(built):
    pages = {file: Parsed(file) for file in built[0].rglob("*.html")}
    broken = []
    for file, parsed in pages.items():
        for link in map(urlsplit, parsed.links):
            if not link.scheme and not link.netloc:
                target = (file.parent / unquote(link.path)).resolve() if link.path else file
                anchors = pages[target].ids | {""} if target in pages else {link.fragment}
                if not target.is_file() or unquote(link.fragment) not in anchors:
                    broken.append(f"{file.relative_to(built[0])}: {link.geturl()}")
    assert len(pages) > 30 and not broken


def test_site_pages_load_offline_without_errors_or_directives(built, served, page):
    formulas = 0
    for file in sorted(built[0].rglob("*.html")):
        page.goto(served + file.relative_to(built[0]).as_posix())
        if page.locator("article .math").count():
            page.wait_for_function("[...document.querySelectorAll('article .math')].every(m => m.firstElementChild)")
            formulas += page.locator("mjx-container").count()
            assert not page.locator("[data-mjx-error]").count(), file.name
        for explorer in page.locator(".explorer").all():
            explorer.locator(".ss-picture").wait_for()
        code = "\n".join(page.locator(".cell_input").all_text_contents())
        assert not [line for line in code.splitlines() if line.startswith("#|")], file.name
    assert formulas and not page.faults


@pytest.mark.parametrize("kind", CHAPTERS)
def test_site_control_changes_picture(built, served, page, kind):
    files = [*built[0].glob(f"{CHAPTERS[kind]}_*.html"), *built[0].glob(f"{CHAPTERS[kind]}_*/*.html")]
    called = f'<span class="n">explore_{kind}</span><span class="p">('
    files = [file for file in files if called in file.read_text(encoding="utf-8")]
    assert files, f"No page of chapter {CHAPTERS[kind]} calls explore_{kind}."
    for file in files:
        page.goto(served + file.relative_to(built[0]).as_posix())
        assert page.locator(".explorer").count()
        for explorer in page.locator(".explorer").all():
            assert_main_control_changes_picture(explorer.locator(".ss-explorer"))
            assert not explorer.locator(".still").is_visible()
    assert not page.faults


def test_site_plays_the_stream_at_any_threshold(built, served, page):
    [file, *_] = [file for file in sorted(built[0].glob("02_*/*.html")) if "ss-explorer" in file.read_text("utf-8")]
    page.goto(served + file.relative_to(built[0]).as_posix())
    explorer, seen = page.locator(".ss-explorer").first, set()
    assert_main_control_changes_picture(explorer)
    explorer.locator(".widget-play button").first.click()
    until(lambda: seen.add(pixels(explorer)) or len(seen - {None}) >= 3, "three different pictures")
    assert not page.faults


def test_site_search_finds_chapters_and_reference(served, page):
    page.goto(served + "search.html?q=MarkovLayer")
    page.locator("ul.search a[href*='01_markov/']").first.wait_for()
    page.locator("ul.search a[href*='api/markov.layer.html']").first.wait_for()
    assert not page.faults


def test_site_search_for_anomaly_finds_a_chapter(served, page):
    page.goto(served + "search.html?q=anomaly")
    page.locator("ul.search a[href*='10_detector/']").first.wait_for()


def test_site_reference_shows_results_pictures_and_copy_buttons(built, served, page):
    ids = set().union(*(Parsed(file).ids for file in built[0].glob("api/*.html")))
    assert {f"streamstates.Analysis.{name}" for name in ("regimes", "unusual", "rows")} <= ids
    assert not [name for name in ids if name.endswith("_request")]
    page.goto(served + "api/plots.html")
    assert page.locator("article img").count() == len([name for name in ss.__all__ if name.startswith("plot_")])
    assert page.locator("button.copybtn").count() > 20 and not page.faults


def test_site_reference_has_every_public_name(built):
    documented = set().union(*(Parsed(file).ids for file in built[0].glob("api/*.html")))
    public = {f"streamstates.{name}" for name in ss.__all__ if callable(getattr(ss, name))}
    assert public and public <= documented
