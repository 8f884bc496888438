import pytest

from filmic_cli.batch.executor import InProcess
from tests.support.batches import Sabotage


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture
def sabotage(tmp_path):
    return Sabotage(tmp_path / "sabotage")


@pytest.fixture
def no_workers(monkeypatch):
    """Batches run in this process, which is quicker where the workers are not the point."""
    monkeypatch.setattr("filmic_cli.batch.workers.Workers", InProcess)
