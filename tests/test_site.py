"""What the strict build of the site does not check."""

import tomllib

from tests.helpers import ROOT


def pages_in(entries):
    for entry in entries:
        for target in entry.values():
            yield from [target] if isinstance(target, str) else pages_in(target)


def test_the_navigation_lists_every_page_once():
    settings = tomllib.loads((ROOT / "zensical.toml").read_text(encoding="utf-8"))
    listed = pages_in(settings["project"]["nav"])
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))
