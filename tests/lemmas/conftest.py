import pytest

from cvrepl.session.session import Session


@pytest.fixture
def files(tmp_path):
    """Writes each keyword as a model, NAME.ocv unless it ends in `_cv` or `_pcv`, and opens the last one."""

    def write(**texts):
        for name, text in texts.items():
            stem, _, suffix = name.rpartition("_") if name.endswith(("_cv", "_pcv")) else (name, "", "ocv")
            path = tmp_path / f"{stem}.{suffix}"
            path.write_text(text, encoding="utf-8")
        return Session.open(path)

    return write
