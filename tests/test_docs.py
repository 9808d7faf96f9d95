import re
import subprocess
import sys
from pathlib import Path

import pytest

import ancrt
from ancrt.rig.files.rig_check import TABLES
from ancrt.session.faults import FaultKind

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / folder / "README.md" for folder in (".", "ancrt", "benchmarks")]
PAGES += sorted((ROOT / "docs").glob("*.md"))
API = (ROOT / "docs/api.md").read_text(encoding="utf-8")


def test_the_api_example_runs_and_quiets_the_rig(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", API, re.DOTALL)
    done = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-2]) < -20
    assert ancrt.load_calibration(tmp_path / "paths.npz").nodes == 3


def test_everything_public_is_documented():
    members = [name for name in vars(ancrt.Session) if not name.startswith("_")]
    assert all(getattr(ancrt, name) for name in ancrt.__all__)
    assert [name for name in (*ancrt.__all__, *members) if f"`{name}" not in API] == []


def test_every_fault_is_in_troubleshooting():
    text = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    assert [kind for kind in FaultKind if f"`{kind}`" not in text] == []


def test_every_key_of_a_rig_is_documented():
    text = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    # The options for reading secondary paths are described together with those for primary ones.
    keys = [
        key.replace("secondary_", "primary_") for t in TABLES.values() for key in t.model_fields
    ]
    assert [key for key in keys if f"`{key}`" not in text] == []


@pytest.mark.parametrize("name", ["files.md", "seat.md"])
def test_the_rig_file_on_a_page_opens(name, tmp_path):
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    (example,) = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    (tmp_path / "rig.toml").write_text(example, encoding="utf-8")
    assert ancrt.load_rig(tmp_path / "rig.toml").is_virtual


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists():
            broken.append(link)
        elif anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            broken += [link] * (anchor not in slugs)
    assert broken == []
