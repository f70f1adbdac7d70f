"""Turn the See Also sections of the API reference into lists of links."""

import re
from typing import Any

import griffe


class SeeAlso(griffe.Extension):
    """Link each entry. A name without a package is in the object's sub-package."""

    def on_instance(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        """Rewrite the section in the docstring that the site is built from."""

        def link(entry: re.Match[str]) -> str:
            name, text = entry.groups()
            if name.startswith("sklearn."):
                return f"- `{name}`: {text}"
            home = [] if name.startswith("skvario.") else obj.path.split(".")[:2]
            return f"- [`{name}`][{'.'.join([*home, name])}]: {text}"

        if obj.docstring:
            obj.docstring.value = re.sub(
                r"(?<=See Also\n--------\n)(.+\n?)+",
                lambda section: re.sub(r"(?m)^(\S+) : (.*)", link, section[0]),
                obj.docstring.value,
            )
