"""Copies of the notebooks and the manual, made ready for Sphinx."""

import ast
import json
import os
import posixpath
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from contents import ROOT, Entry, page
from frames import VIEW, Cell, directives, shows_explorer

_SOLUTION = re.compile(r"# (Solution \d+)")
_CODE_OR_LINK = re.compile(r"(?ms)^```.*?^```|`[^`\n]*`|(?<=\]\()(?P<path>[^\s():#]*)(?P<anchor>#[^\s()]+)?(?=\))")


def _is_constant(statement: ast.Assign | ast.AnnAssign) -> bool:
    target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
    return isinstance(target, ast.Name) and target.id.isupper()


def summary_of(code: str) -> str:
    """What a cell defines, for the line that it is folded behind."""
    if solution := _SOLUTION.match(code):
        return solution[1]
    body = ast.parse(code).body
    defined = [s for s in body if isinstance(s, ast.FunctionDef | ast.ClassDef)]
    names = [f"{s.name}()" if isinstance(s, ast.FunctionDef) else s.name for s in defined]
    if not names and not any(isinstance(s, ast.Assign | ast.AnnAssign) and _is_constant(s) for s in body):
        imports = sum(isinstance(s, ast.Import | ast.ImportFrom) for s in body)
        return f"{'Imports' if 2 * imports >= len(body) else 'Code'} · {len(code.splitlines())} lines"
    targets = [s.targets[0] if isinstance(s, ast.Assign) else getattr(s, "target", None) for s in body]
    names = list(dict.fromkeys(names or [target.id for target in targets if isinstance(target, ast.Name)]))
    names = [name for name in names if name[0] != "_"] or names
    listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return f"{listed} · {len(code.splitlines())} lines"


def toctree(entries: list[Entry], caption: str = "") -> str:
    """The directive that puts entries into the sidebar."""
    lines = ["```{toctree}", ":hidden:", f":caption: {caption}\n" if caption else ""]
    return "\n".join([*lines, *(f"{entry.title.replace('`', '')} </{entry.name}>" for entry in entries), "```", ""])


class Stage:
    """The folder that Sphinx reads. A file that a page links to comes along."""

    def __init__(self, folder: Path, book: Entry, frames: Mapping[tuple[Path, int], str]) -> None:
        self.folder, self.frames = folder, frames
        self.names = {entry.source: entry.name for entry in book.pages()}

    def write(self, name: str, text: str) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def add(self, entry: Entry, end: str = "") -> None:
        """Stage a page with `end` added to it, or a section with all that is in it."""
        if entry.source is None:
            here = posixpath.dirname(entry.name)
            items = [
                f"- [{child.title}]({posixpath.relpath(child.name, here)}{(child.source or Path('x.md')).suffix})"
                f" {child.summary or ', '.join(leaf.title for leaf in child.children)}"
                for child in entry.children
            ]
            listed = "\n".join(["{.section-list}", *items])
            self.write(f"{entry.name}.md", f"# {entry.title}\n\n{listed}\n\n{toctree(entry.children)}")
            for child in entry.children:
                self.add(child)
        elif entry.source.suffix == ".md":
            self.write(f"{entry.name}.md", self._linked(entry.source.read_text(encoding="utf-8"), entry.source) + end)
        else:
            notebook = json.loads(entry.source.read_text(encoding="utf-8"))
            cells = [self._cell(cell, entry.source, i) for i, cell in enumerate(notebook["cells"])]
            cells += [{"cell_type": "markdown", "id": "site-end", "metadata": {}, "source": end}] if end else []
            notebook["cells"] = [cell for cell in cells if cell]
            notebook["metadata"]["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
            self.write(f"{entry.name}.ipynb", json.dumps(notebook))

    def _linked(self, text: str, source: Path) -> str:
        """Markdown whose relative links lead to the staged files. Sphinx reports those that lead nowhere."""

        def moved(match: re.Match[str]) -> str:
            if match["path"] is None:
                return match[0]
            anchor = re.sub(r"[^\w#-]", "", unquote(match["anchor"] or "").lower())  # Jupyter's keep case and marks
            target = Path(os.path.normpath(source.parent / unquote(match["path"])))
            if not match["path"] or not target.is_relative_to(ROOT) or not target.exists():
                return match["path"] + anchor
            return posixpath.relpath(self._place(target), posixpath.dirname(self.names[source]) or ".") + anchor

        return _CODE_OR_LINK.sub(moved, text)

    def _place(self, target: Path) -> str:
        """Where a linked file or folder lies on the stage."""
        if target.is_dir():
            inside = [name for source, name in self.names.items() if source and source.parent == target]
            return f"{posixpath.dirname(inside[0])}/contents.md" if inside else target.name
        if target.suffix == ".md" and target not in self.names:
            self.names[target] = name = page(target).name
            self.write(f"{name}.md", "---\norphan: true\n---\n" + self._linked(target.read_text("utf-8"), target))
        if target in self.names:
            return self.names[target] + target.suffix
        copy = self.folder / "files" / target.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(target, copy)).relative_to(self.folder).as_posix()

    def _cell(self, cell: Cell, source: Path, position: int) -> Cell | None:
        """The cell as the reader sees it, or None if it is hidden."""
        orders = directives(cell) if cell["cell_type"] == "code" else []
        text = "".join(cell["source"])
        if cell["cell_type"] != "code":
            return cell | {"source": self._linked(text, source)}
        code = re.sub(r"(?m)^#\|.*\n?", "", text).strip("\n")
        if not code or "hide" in orders or "include: false" in orders:
            return None
        tags = {"echo: false": "remove-input", "output: false": "remove-output"}
        metadata: dict[str, Any] = {"tags": [tag for order, tag in tags.items() if order in orders]}
        if cell["metadata"].get("jupyter", {}).get("source_hidden"):  # folded here as in JupyterLab
            metadata["tags"].append("hide-cell" if _SOLUTION.match(code) else "hide-input")
            metadata["mystnb"] = dict.fromkeys(["code_prompt_show", "code_prompt_hide"], summary_of(code))
        outputs = [_output(output, self.frames.get((source, position))) for output in cell["outputs"]]
        return cell | {"source": code, "metadata": metadata, "outputs": outputs}


def _output(output: dict[str, Any], frames: str | None) -> dict[str, Any]:
    """An output with no live widget in it. An explorer gets its frames, and its still until they have loaded."""
    if "data" not in output:
        return output
    data = {kind: content for kind, content in output["data"].items() if kind != VIEW}
    if frames and shows_explorer(output):
        still = "".join(data.get("image/png", "")).strip()
        image = f'<img class="still" alt="The explorer as it starts" src="data:image/png;base64,{still}">'
        data = {"text/html": f'<div class="explorer">{frames}{image}</div>'}
    return output | {"data": data}
