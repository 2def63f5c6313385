from pathlib import Path

import pytest


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Works in an empty folder, with room beside it. Gives a function that writes files."""
    (tmp_path / "project").mkdir(exist_ok=True)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.delenv("XML_CATALOG_FILES", raising=False)
    monkeypatch.delenv("GITHUB_WORKSPACE", raising=False)

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(text.encode() if isinstance(text, str) else text)

    return write
