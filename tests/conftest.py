import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def shared():
    """The folder of outside check data, which lies beside a checkout and is no part of it."""
    if not SHARED.is_dir():
        pytest.skip("the outside check data is not beside this checkout")
    return SHARED
