"""Build the book: `python docs/site/build.py [FOLDER]`.

The pages are the committed notebooks with their stored outputs. Only the explorers' frames are computed. A warning,
such as a broken link, makes the exit status 1, but the site is written all the same.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

from contents import ROOT, SETTINGS, is_reading, read_contents
from frames import make_frames
from pages import Stage, toctree
from vendor import add_scripts

HERE = Path(__file__).resolve().parent
CACHE = ROOT / "_build"
MARK = ".nojekyll"  # GitHub Pages wants it, and it tells a built site from a folder of other things


def build(site: Path) -> int:
    """Write the site, in place of an older one, and return Sphinx's exit status."""
    from reference import add_reference  # these two are slow to import, and the frames' workers import this file
    from sphinx.cmd.build import build_main

    if site.exists() and any(site.iterdir()) and not (site / MARK).exists():
        raise SystemExit(f"{site} holds something other than a built site. Choose another folder.")
    book = read_contents()
    front, *parts = book.children
    sources = [entry.source for entry in book.pages() if entry.source and entry.source.suffix == ".ipynb"]
    frames = make_frames([file for file in sources if is_reading(file)], CACHE / "frames")

    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        stage, html = Stage(Path(scratch, "pages"), book, frames), Path(scratch, "html")
        for part in parts:
            for entry in part.children:
                stage.add(entry)
        parts[-1].children.insert(0, add_reference(stage, book))
        stage.add(front, "\n".join(toctree(part.children, part.title) for part in parts))

        options = ["-q", "-W", "-j", "auto", "-c", str(HERE), "-d", f"{scratch}/doctrees"]
        status = build_main([*options, str(stage.folder), str(html)])
        if (html / "index.html").exists():
            add_scripts(html / "_static", CACHE / "npm")
            (html / MARK).touch()
            shutil.rmtree(site, ignore_errors=True)
            shutil.move(html, site)
            print(f"The book is in {site / 'index.html'}")
    return status


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Build the book as a static site.")
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / SETTINGS["doc_path"])
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # the workers share the cores
    sys.exit(build(parser.parse_args().folder.resolve()))
