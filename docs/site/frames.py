"""Ready frames for the explorers, so that their main controls work on a page with no kernel.

No notebook is run whole. A cell that shows an explorer is run with only those earlier statements that it depends on.
"""

import ast
import contextlib
import hashlib
import json
import sys
import types
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from contents import ROOT, SETTINGS

VIEW = "application/vnd.jupyter.widget-view+json"
STATE = "application/vnd.jupyter.widget-state+json"
Cell = dict[str, Any]


class Job(NamedTuple):
    """What makes one explorer."""

    notebook: Path
    cell: int
    module: str | None  # the notebook's own, which stands in for its exported cells
    code: str  # ends in the expression that is shown


def directives(cell: Cell) -> list[str]:
    """A cell's `#|` lines, without the mark."""
    return [line[2:].strip() for line in "".join(cell["source"]).splitlines() if line.startswith("#|")]


def is_exported(cell: Cell) -> bool:
    return any(line.startswith("export") for line in directives(cell))


def shows_explorer(output: dict[str, Any]) -> bool:
    return "".join(output.get("data", {}).get("text/plain", "")).startswith("<Explorer")


def _statements(cell: Cell) -> list[ast.stmt]:
    if cell["cell_type"] != "code" or is_exported(cell):
        return []
    try:
        return ast.parse("".join(cell["source"])).body
    except SyntaxError:  # a magic or a shell command
        return []


def _bound(node: ast.AST) -> set[str]:
    """The global names that a statement sets."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name.partition(".")[0]}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set() if isinstance(node, ast.comprehension) else set().union(*map(_bound, ast.iter_child_nodes(node)))


def _touched(statement: ast.stmt) -> set[str]:
    """The names whose objects a statement may change in place, as in `x.update(...)` and `x[0] = ...`."""
    names = set()
    for node in [] if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
        stored = isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)
        if stored or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)):
            while isinstance(node, ast.Expr | ast.Attribute | ast.Subscript | ast.Call):
                node = node.func if isinstance(node, ast.Call) else node.value
            names |= {node.id} if isinstance(node, ast.Name) else set()
    return names


def needed(statements: list[ast.stmt]) -> list[ast.stmt]:
    """The last statement, and those before it that it depends on."""
    imported = set().union(*(_bound(s) for s in statements if isinstance(s, ast.Import | ast.ImportFrom)))
    kept: list[ast.stmt] = []
    wanted: set[str] = set()
    for statement in reversed(statements):
        if not kept or wanted & (_bound(statement) | (_touched(statement) - imported)):
            kept.append(statement)
            wanted -= _bound(statement) if isinstance(statement, ast.Assign) else set()
            wanted |= {n.id for n in ast.walk(statement) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
    return kept[::-1]


def jobs_in(notebook: Path) -> list[Job]:
    """A job for each cell that ends in an explorer."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    module = next((d.split()[1] for cell in cells for d in directives(cell) if d.startswith("default_exp")), None)
    jobs = []
    for i, cell in enumerate(cells):
        if any(map(shows_explorer, cell.get("outputs", []))) and "hide" not in directives(cell):
            statements = [statement for earlier in cells[: i + 1] for statement in _statements(earlier)]
            jobs.append(Job(notebook, i, module, "\n".join(map(ast.unparse, needed(statements)))))
    return jobs


def _script(kind: str, content: Any) -> str:
    text = json.dumps(content).replace("</", r"<\/").replace("<!--", r"\u003c!--")
    return f'<script type="{kind}">{text}</script>'


def _run(job: Job) -> str:
    """HTML for the job's explorer. It runs in a worker, as the main module, where explorers look for variables."""
    import_module("matplotlib").use("agg")
    main = types.ModuleType("__main__")
    if job.module:
        exported = vars(import_module(f"streamstates.{job.module}"))
        vars(main).update({name: value for name, value in exported.items() if not name.startswith("__")})
    *before, shown = ast.parse(job.code).body
    worker, sys.modules["__main__"] = sys.modules["__main__"], main
    try:
        with contextlib.chdir(job.notebook.parent), contextlib.redirect_stdout(None):
            exec(compile(ast.Module(before, []), job.notebook.name, "exec"), vars(main))
            widget = eval(ast.unparse(shown), vars(main)).frames()
    except Exception as error:
        raise RuntimeError(f"The explorer in {job.notebook.relative_to(ROOT)} failed. It ran:\n{job.code}") from error
    finally:
        sys.modules["__main__"] = worker
    embed = import_module("ipywidgets.embed")
    # Defaults stay in: a slider's index of 0 is Python's default, but not the browser's.
    data = embed.embed_data([widget], state=embed.dependency_state([widget], drop_defaults=False))
    return _script(STATE, data["manager_state"]) + _script(VIEW, data["view_specs"][0])


def make_frames(notebooks: list[Path], cache: Path) -> dict[tuple[Path, int], str]:
    """HTML by notebook and cell. It is kept in `cache` until the cell's code, the package or its data changes."""
    inputs = [Path(__file__), *(ROOT / SETTINGS["lib_path"]).rglob("*.py"), *(ROOT / "data").iterdir()]
    version = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(inputs))).hexdigest()
    jobs = [job for notebook in notebooks for job in jobs_in(notebook)]
    files = {job: cache / hashlib.sha256(f"{version}{job.module}{job.code}".encode()).hexdigest() for job in jobs}
    cache.mkdir(parents=True, exist_ok=True)
    for old in set(cache.iterdir()) - set(files.values()):
        old.unlink()
    missing = {file: job for job, file in files.items() if not file.exists()}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for file, html in zip(missing, pool.map(_run, missing.values()), strict=True):
            file.write_text(html, encoding="utf-8")
    return {(job.notebook, job.cell): file.read_text(encoding="utf-8") for job, file in files.items()}
