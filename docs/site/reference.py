"""The API reference: a page for each public module, filled from the docstrings by autodoc."""

import inspect
import pkgutil
import re
from functools import cached_property
from importlib import import_module
from typing import Any

from contents import Entry
from pages import Stage, toctree
from pictures import picture_of

import streamstates

LEARNING = ("fit", "partial_fit", "update")  # these methods come first, and properties last
_PROPERTIES = (property, cached_property)


def _defined(module: str) -> dict[str, Any]:
    """The public classes and functions of a module."""
    found = {name: getattr(import_module(module), name) for name in import_module(module).__all__}
    return {name: thing for name, thing in found.items() if inspect.isclass(thing) or inspect.isfunction(thing)}


def _path(module: str, name: str) -> str:
    """The shortest way to a name."""
    return f"streamstates.{name}" if name in streamstates.__all__ else f"{module}.{name}"


def _in_package(package: str, prefix: str) -> list[str]:
    modules = [f"{package}.{found.name}" for found in pkgutil.iter_modules(import_module(package).__path__)]
    return [_path(module, name) for module in modules for name in _defined(module) if name.startswith(prefix)]


def _thing(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def _groups(book: Entry) -> list[tuple[str, str, Entry | None, list[str]]]:
    """For each page: its name, its title, the notebook that explains it, and the full names that it documents."""
    top: dict[str, list[str]] = {}
    for name in streamstates.__all__:
        if callable(thing := getattr(streamstates, name)):
            top.setdefault(thing.__module__, []).append(name)
    groups: list[tuple[str, str, Entry | None, list[str]]] = []
    for entry in book.pages():
        exported = re.search(r"#\| default_exp ([\w.]+)", entry.source.read_text("utf-8") if entry.source else "")
        module = f"streamstates.{exported[1]}" if exported else ""
        if module in top and not module.startswith(("streamstates.plots", "streamstates.explorers")):
            paths = [f"streamstates.{name}" for name in top[module]]
            returned = " ".join(inspect.getdoc(_thing(path)) or "" for path in paths)
            results = [name for name, thing in _defined(module).items() if inspect.isclass(thing)]
            paths += [f"{module}.{n}" for n in results if n not in top[module] and re.search(rf"\b{n}\b", returned)]
            title = ", ".join(top[module]) if len(top[module]) <= 2 else re.sub(r"^[\d.]+ ", "", entry.title)
            groups.append((module.partition(".")[2], title, entry, paths))
    public = [f"streamstates.{name}" for module in top if ".explorers." in module for name in top[module]]
    explorers = [*_in_package("streamstates.explorers", "explore_"), _path("streamstates.explorers.base", "Explorer")]
    datasets = [f"streamstates.datasets.{name}" for name in _defined("streamstates.datasets")]
    return [
        *groups,
        ("explorers", "Explorers", None, list(dict.fromkeys(public + explorers))),
        ("plots", "Plots", None, [f"streamstates.{name}" for name in streamstates.__all__ if name.startswith("plot_")]),
        ("datasets", "Bundled data", None, datasets),
    ]


def _is_ours(method: Any) -> bool:
    """False for what scikit-learn adds to a class, such as its methods for routing metadata."""
    return str(method.__module__).startswith("streamstates") and not method.__name__.endswith("_request")


def _picture(stage: Stage, path: str) -> str:
    """The directive that shows a public plot's example as drawn. Nothing for another name."""
    if not path.startswith("streamstates.plot_"):
        return ""
    ending, content = picture_of(_thing(path))
    (stage.folder / "api").mkdir(exist_ok=True)
    (stage.folder / f"api/{path}.{ending}").write_bytes(content)
    return f"\n.. image:: {path}.{ending}\n   :class: example-picture\n   :alt: What the example draws\n"


def _directive(path: str) -> str:
    if not inspect.isclass(thing := _thing(path)):
        return f".. autofunction:: {path}\n"
    own = [base for base in reversed(thing.__mro__) if base.__module__.startswith("streamstates")]
    members = {name: getattr(thing, name) for base in own for name in vars(base) if name[0] != "_"}
    lines = [f".. autoclass:: {path}"]
    for name, member in sorted(members.items(), key=lambda m: (isinstance(m[1], _PROPERTIES), m[0] not in LEARNING)):
        if isinstance(member, _PROPERTIES):
            lines.append(f"   .. autoproperty:: {name}")
        elif inspect.isroutine(member) and _is_ours(member):
            lines.append(f"   .. automethod:: {name}")
    return "\n\n".join(lines) + "\n"


def add_reference(stage: Stage, book: Entry) -> Entry:
    """Stage the reference, and return the entry of its first page."""
    entries, overview = [], ["# API reference\n\nAfter `import streamstates as ss`, `streamstates.EMM` is `ss.EMM`.\n"]
    for name, title, notebook, paths in _groups(book):
        entries.append(Entry(title, f"api/{name}"))
        told = f"Explained in :doc:`/{notebook.name}`.\n\n" if notebook else ""
        body = "\n".join(_directive(path) + _picture(stage, path) for path in paths)
        stage.write(f"api/{name}.rst", f"{title}\n{'=' * len(title)}\n\n{told}{body}")
        heading = re.sub(r"^[\d.]+ ", "", notebook.title) if notebook else title
        overview += [f"## {heading}\n", "{.api-table}", "| Name | What it is |", "|---|---|"]
        for path in paths:
            first = " ".join((inspect.getdoc(_thing(path)) or "").split("\n\n")[0].split()).replace("|", r"\|")
            overview.append(f"| {{py:obj}}`~{path}` | {first} |")
        overview.append("")
    stage.write("api/index.md", "\n".join([*overview, toctree(entries)]))
    return Entry("API reference", "api/index")
