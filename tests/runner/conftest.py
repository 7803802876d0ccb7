import warnings

import pytest

import pymc_dsge as dsge
from tests.runner.models import AR


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_compiler():
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture
def write(tmp_path):
    """Put commands below a model, in a folder that is not the working directory."""

    def write(commands, model=AR, name="model"):
        path = tmp_path / "source" / f"{name}.mod"
        path.parent.mkdir(exist_ok=True)
        path.write_text(model + commands, encoding="utf-8")
        return path

    return write


@pytest.fixture
def run(write):
    """Run those commands, without figures unless they ask for them."""

    def run(commands, model=AR, name="model", **keywords):
        with warnings.catch_warnings(action="ignore", category=dsge.DSGEWarning):
            return dsge.run(write("options_.nograph = 1;\n" + commands, model, name), **{"quiet": True} | keywords)

    return run
