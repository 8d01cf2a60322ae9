"""Compiled code on disk is never stale, and never fatal."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import streamstates as ss

pytestmark = pytest.mark.slow

PIECE = """
from .compiling import piece

OFFSET = 1

@piece
def doubled(x):
    return 2 * x + OFFSET
"""
KERNEL = """
from ..core.compiling import kernel
from ..core.{} import doubled

@kernel()
def answer(x):
    return doubled(x)
"""
PROGRAM = "from streamstates.tnn.probe import answer; print(answer(10), sum(answer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    """A copy of the package with one more kernel, whose piece comes through a third file."""
    copy = shutil.copytree(Path(ss.__file__).parent, tmp_path / "streamstates", ignore=shutil.ignore_patterns("*.nb?"))
    (copy / "core/probe_piece.py").write_text(PIECE)
    (copy / "core/probe_between.py").write_text("from streamstates.core.probe_piece import (\n    doubled,\n)\n")
    (copy / "tnn/probe.py").write_text(KERNEL.format("probe_between"))
    return copy


def run(package, program=PROGRAM):
    """The kernel's answer in a new process, and whether its code came from the cache."""
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run([sys.executable, "-B", "-c", program], cwd=package.parent, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return tuple(map(int, done.stdout.split()))


def test_a_kernel_changes_with_a_function_or_constant_in_another_file(package):
    assert run(package) == (21, 0) and run(package) == (21, 1)
    (package / "core/probe_piece.py").write_text(PIECE.replace("2 * x", "3 * x"))
    assert run(package) == (31, 0)
    (package / "core/probe_piece.py").write_text(PIECE.replace("= 1", "= 5"))
    assert run(package) == (25, 0)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(package, ending):
    run(package)
    [file] = package.rglob(f"probe.*.{ending}")
    file.write_bytes(b"")
    assert run(package) == (21, 0) and run(package) == (21, 1)


def test_a_cache_that_cannot_be_written_means_compiling_each_time(package):
    run(package)
    [index] = package.rglob("probe.*.nbi")
    index.unlink(), index.mkdir()
    assert run(package) == (21, 0)


CHANGES = {
    "the cache class is gone": "import numba.core.caching as c; del c.FunctionCache",
    "its index has another name": (
        "import numba.core.caching as c; init = c.Cache.__init__\n"
        "def changed(self, f): init(self, f); self._index = vars(self).pop('_cache_file')\n"
        "c.Cache.__init__ = changed"
    ),
    "an option is gone": "import numba.core.cpu as c; c.CPUTargetOptions = type('Options', (), {})",
}


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_compile_plainly_if_the_private_parts_of_numba_change(package, change):
    program = f"import numba; numba.njit(lambda: 0)()\n{CHANGES[change]}\n{PROGRAM}"
    assert run(package, program)[0] == 21
    (package / "core/probe_piece.py").write_text(PIECE.replace("2 * x", "3 * x"))
    assert run(package, program) == (31, 0)
