"""The code in the README and in the manual runs, and prints what they show."""

import re
import shutil

import pytest

from tests.helpers import ROOT

README = ROOT / "README.md"
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def blocks_of(page):
    """Return each block of code with the output that follows it, or with ""."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


PAGES = [page for page in [README, *sorted(ROOT.glob("docs/*.md"))] if blocks_of(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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


def test_the_readmes_links_resolve():
    """The build of the site checks those of the manual."""
    links = re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", README.read_text(encoding="utf-8"))
    assert links
    for path, anchor in links:
        text = (ROOT / path).read_text(encoding="utf-8").lower()
        headings = re.findall(r"^#+ (.*)", re.sub(r"[^\w\s#-]", "", text), re.M)
        assert not anchor or anchor in [h.replace(" ", "-") for h in headings], path
