import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ["STREAMSTATES_STRICT"] = "1"  # a figure in the book's prose that does not hold is a failure
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers share the cores, on which idle BLAS and OpenMP threads would spin
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def shared():
    """The folder of outside check data, which lies beside a checkout and is no part of it."""
    if not SHARED.is_dir():
        pytest.skip("the outside check data is not beside this checkout")
    return SHARED


@pytest.fixture(scope="session")
def weather_analysis():
    """What `analyze` finds in the bundled weather. To be read only."""
    import streamstates as ss

    return ss.analyze()


@pytest.fixture(scope="module")
def browser():
    from browsing import launched

    yield from launched()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A file's tests share a worker, so that its fixtures are made once. The notebooks go to whichever is free."""
    if config.pluginmanager.hasplugin("xdist"):
        for item in items:
            if item.path.name not in ("test_notebooks.py", "test_reading.py"):
                item.add_marker(pytest.mark.xdist_group(item.path.stem))


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of a test's name: gzip stamps them with the time, and the workers must agree on every name."""
    return argname if isinstance(val, bytes) else None
