import re
import runpy

import pytest
from ruamel.yaml import YAML

from tests.support.shared import ROOT
from wearable2mqtt.config.settings import Settings, WearerSettings
from wearable2mqtt.daemon.settings.file import load_settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(example, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, example in enumerate(re.findall(r"(?s)```yaml\n(.*?)```", page.read_text()))
]
BAND = "    devices: [{plugin: polar, address: '00:00:00:00:00:0%d'}]\n"


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_settings_example_loads(example, tmp_path):
    (tmp_path / "secrets").mkdir()
    for name in re.findall(r"!secret (\w+)", example):
        (tmp_path / "secrets" / name).write_text("json://secret")
    for name in re.findall(r"(?:gestures|_file): ([\w./-]+)", example):
        (tmp_path / name).touch()
    for name in re.findall(r"path: ([\w./-]+)", example):
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
        (tmp_path / name / "wrist.acc.csv").write_text("time,x,y,z\n0,0,0,1\n")
    if "wearers" not in YAML().load(example):
        example += f"wearers:\n  me:\n{BAND % 1}  parent:\n{BAND % 2}"
    (tmp_path / "settings.yaml").write_text(example)
    assert load_settings(tmp_path / "settings.yaml").wearers


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_the_settings_page_names_every_key():
    text = (ROOT / "docs/settings.md").read_text()
    assert [
        key for key in Settings.model_fields | WearerSettings.model_fields if f"`{key}`" not in text
    ] == []


def test_the_entity_page_is_the_entity_table():
    assert (ROOT / "docs/entities.md").read_text() == runpy.run_path(ROOT / "script/entity_reference.py")[
        "page"
    ]()


def test_no_page_holds_a_merge_conflict():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    assert [page.name for page in pages if re.search(r"(?m)^(<{7}|>{7}) ", page.read_text())] == []
