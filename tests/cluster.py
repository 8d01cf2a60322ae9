"""A real Dask cluster for tests. Import the fixture: `from cluster import dask_client  # noqa: F401`."""

import atexit
import logging
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial

import pytest


@contextmanager
def two_workers():
    """A client of a new cluster on loopback."""
    distributed = pytest.importorskip("dask.distributed", reason="the dask extra is not installed")
    import dask

    start = partial(
        distributed.LocalCluster,
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
    with dask.config.set(scheduler=None):  # a worker is sent the settings, and another client cannot be
        cluster = start()
    try:
        with distributed.Client(cluster, set_as_default=False) as client:
            yield client
    finally:
        with suppress(TimeoutError):  # older versions of Dask wait for ever once a worker has been killed
            cluster.close(timeout=20)


@cache
def _client():
    """One cluster for the whole run, however many test modules import the fixture."""
    atexit.register((stack := ExitStack()).close)
    return stack.enter_context(two_workers())


@pytest.fixture(scope="session")
def dask_client():
    """A client of two worker processes on loopback. All Dask work goes to it from its first use on."""
    client = _client()
    import dask

    with dask.config.set(scheduler=client):
        yield client
