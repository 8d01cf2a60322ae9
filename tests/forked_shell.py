"""Run a notebook's cells in a new process that has the large libraries imported already, which saves seconds."""

import faulthandler
import gc
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

# Never streamstates itself: each notebook must import what it needs of that.
PRELOAD = [
    *("numpy", "pandas", "scipy.stats", "sklearn.cluster", "sklearn.mixture", "numba", "matplotlib.pyplot"),
    *("ipywidgets", "IPython.core.interactiveshell"),
]


def _run(cells, folder, timeout):
    import matplotlib
    from IPython.core.interactiveshell import InteractiveShell
    from IPython.utils.capture import capture_output
    from traitlets.config import Config

    class Shell(InteractiveShell):
        def enable_gui(self, gui=None):
            """Inline figures need no event loop."""

    gc.freeze()  # or each collection would walk, and so copy, all that was preloaded
    os.chdir(folder)
    shell = Shell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.enable_matplotlib("inline")
    assert "inline" in matplotlib.get_backend() and "streamstates" not in sys.modules
    errors = []
    for cell in cells:
        faulthandler.dump_traceback_later(timeout, exit=True, file=sys.__stderr__)
        with capture_output(display=False) as captured:
            result = shell.run_cell(cell, store_history=True)
        assert result.success, f"This cell failed:\n{cell}\n{captured.stdout}{captured.stderr}"
        errors.append(captured.stderr)
    return errors


def run_cells(cells, folder, timeout):
    """What each cell wrote to standard error. Figures are drawn. A cell may not raise, or pass `timeout` seconds."""
    if sys.platform == "linux":
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(PRELOAD)
    else:
        context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_run, cells, folder, timeout).result()
