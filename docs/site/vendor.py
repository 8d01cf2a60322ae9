"""MathJax and the widget manager, fetched once with npm and copied into the site, so that it works offline."""

import base64
import hashlib
import shutil
import subprocess
import tarfile
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple


class Package(NamedTuple):
    spec: str
    sha512: str
    files: tuple[str, ...]


PACKAGES = {
    "mathjax": Package(
        "mathjax@3.2.2",
        "Bt+SSVU8eBG27zChVewOicYs7Xsdt40qm4+UpHyX7k0/O9NliPc+x77k1/FEsPsjKPZGJvtRZM1vO+geW0OhGw==",
        ("es5/tex-svg-full.js", "LICENSE"),
    ),
    "widgets": Package(
        "@jupyter-widgets/html-manager@1.0.15",
        "5thBIV6ymNgmPVOHvzx+gGy8ZSKmSazhtGw4/c4xJDVzRhG9PTeQsRjF3FUTopvFi//SABeNz1yp47bCrJ3CQA==",
        ("dist/embed.js", "dist/embed.js.LICENSE.txt", "dist/*.woff2", "LICENSE"),
    ),
}


def _archive(package: Package, cache: Path) -> Path:
    file = cache / (package.spec.lstrip("@").replace("/", "-").replace("@", "-") + ".tgz")
    if not file.exists():
        if not (npm := shutil.which("npm")):
            raise SystemExit(f"The site's first build needs npm, to fetch {package.spec}. Install Node.js.")
        cache.mkdir(parents=True, exist_ok=True)
        subprocess.run(
            [npm, "pack", "--loglevel=error", package.spec], cwd=cache, check=True, stdout=subprocess.DEVNULL
        )
    if base64.b64encode(hashlib.sha512(file.read_bytes()).digest()).decode() != package.sha512:
        raise SystemExit(f"{file} does not have the checksum of {package.spec}. Delete it, and build again.")
    return file


def add_scripts(static: Path, cache: Path) -> None:
    """Put each package's files into a folder of its own under `static`."""
    for folder, package in PACKAGES.items():
        (static / folder).mkdir(parents=True, exist_ok=True)
        with tarfile.open(_archive(package, cache)) as archive:
            for member in archive:
                wanted = any(fnmatch(member.name, f"package/{pattern}") for pattern in package.files)
                if wanted and (file := archive.extractfile(member)):
                    (static / folder / Path(member.name).name).write_bytes(file.read())
