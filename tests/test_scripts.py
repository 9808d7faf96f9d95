"""The set-up scripts, with a stand-in for pip."""

import importlib
import sys
from pathlib import Path

import pytest

NO_WHEEL = "ERROR: No matching distribution found for h5py>=3.10"


@pytest.fixture
def set_up(monkeypatch, tmp_path):
    """`set_up(*complaints)` installs, with pip answering so in turn. `.asked` has its arguments."""
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[1] / "scripts"), *sys.path])
    environment = importlib.import_module("environment")
    monkeypatch.setattr(environment, "VENV", tmp_path)
    monkeypatch.setattr(environment, "_venv_version", lambda: "3.15.0")
    monkeypatch.setattr(environment, "_create", lambda: install.asked.append("a new .venv"))

    def install(*complaints):
        answers = iter(complaints)

        def pip(*arguments):
            install.asked.append(" ".join(arguments))
            return next(answers)

        monkeypatch.setattr(environment, "_pip_install", pip)
        environment.install()

    install.asked = []
    return install


def test_other_versions_are_installed_where_the_pins_have_no_wheels(set_up):
    set_up("ERROR: ResolutionImpossible", None)
    assert set_up.asked == ["a new .venv", "-c constraints.txt -e .", "-e ."]


def test_a_python_that_cannot_work_is_named_and_the_next_one_starts_afresh(set_up):
    with pytest.raises(SystemExit, match=r"(?s)no wheel of h5py for 64-bit.*3\.11 to 3\.14"):
        set_up(NO_WHEEL, NO_WHEEL)
    set_up(None)
    assert set_up.asked[3:] == ["a new .venv", "-c constraints.txt -e ."]


def test_a_missing_network_is_not_blamed_on_the_system(set_up):
    with pytest.raises(SystemExit, match="network"):
        set_up(*[f"WARNING: Retrying after connection broken\n{NO_WHEEL}"] * 2)


def test_a_32_bit_python_is_refused_before_anything_is_made(set_up, monkeypatch):
    monkeypatch.setattr(sys, "maxsize", 2**31 - 1)
    with pytest.raises(SystemExit, match="This is 32-bit"):
        set_up()
    assert set_up.asked == []
