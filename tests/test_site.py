"""What the strict build of the site does not check."""

import tomllib

from tests.helpers import ROOT


def test_the_navigation_lists_every_page_once():
    settings = tomllib.loads((ROOT / "zensical.toml").read_text(encoding="utf-8"))
    listed = [page for entry in settings["project"]["nav"] for page in entry.values()]
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))
