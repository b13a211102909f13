import pytest

from tests.lsp.client import Client


@pytest.fixture(scope="module")
def client():
    """A server for a client that declares no capability. It must log no fault, and end well."""
    with Client() as running:
        yield running
        assert running.sent("window/logMessage") == []
        assert running.stop() == 0


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my modèls").mkdir()
    return tmp_path / "my modèls"


@pytest.fixture
def opened(client, folder):
    """Opens a text that is not on the disk, and closes it after the test."""
    files = []

    def open_file(text, name="a model.ocv"):
        files.append(client.open(folder / name, text))
        return files[-1]

    yield open_file
    for file in files:
        file.close()
