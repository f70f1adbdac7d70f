"""The code of the README and the manual runs as shown, and their links resolve."""

import re
import shutil

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(?:python|text|bash)\n.*?^```$", re.M | re.S)
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def blocks_of(page):
    """Return each block of code with the output that follows it, or with ""."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def prose_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    """Return each link's file and anchor. Code and maths have brackets of their own."""
    prose = re.sub(r"`.*?`|\$\$.*?\$\$|\$.*?\$", "", prose_of(page), flags=re.S)
    links = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose)
    return [(page.parent / path if path else page, anchor) for path, anchor in links]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page).lower(), re.M)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [*filter(blocks_of, PAGES)], ids=lambda p: p.name)
def test_page_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "page"}, ""
    for code, shown in blocks_of(page):
        exec(code, names)
        printed += (output := capsys.readouterr().out)
        if shown or page.name in ("README.md", "tutorial.md"):
            assert output.split() == shown.split()
    assert printed
    assert not re.search(r"\bnan\b", printed, re.I)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_code_escapes_the_run(page):
    """Code that is indented, or fenced in another way, would not be run."""
    assert not re.search(r"```|~~~|>>>", prose_of(page))
    assert not re.search(r"^ {4,}.*(import |print\(|\.fit\()", prose_of(page), re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for target, anchor in links_of(page):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), target.name


def test_each_picture_belongs_to_one_page():
    """Two pages that save a picture under one name would both show the same."""
    shown = [path for page in PAGES for path, _ in links_of(page)]
    pictures = [path for path in shown if path.suffix == ".png"]
    assert sorted(pictures) == sorted(ROOT.glob("docs/images/**/*.png"))


def test_the_first_page_lists_every_example():
    listed = re.findall(r"^\| `(\w+\.py)` \|", prose_of(ROOT / "docs/index.md"), re.M)
    scripts = {path.name for path in ROOT.glob("examples/*.py")}
    assert sorted(listed) == sorted(scripts - {"currency_data.py"})  # only imported
