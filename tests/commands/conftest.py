import pytest
from watchers import watch_here, waves


@pytest.fixture
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def table():
    return waves()


@pytest.fixture
def watch(capsys, in_tmp):
    """Runs `watch` in this process on a table or text, or with None on the file as it is. Gives events and messages."""
    return lambda *args, **options: watch_here(capsys, *args, **options)
