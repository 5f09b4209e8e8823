"""The manual's generated pages. `python -m scripts.reference` writes them.

Their text must not depend on the version of Python or of any library. So nothing here uses
argparse's formatting, `inspect.signature` or the `repr` of a type.
"""

from scripts.reference import api, commands, keys, topics

_NOTICE = "<!-- scripts/generate writes this page from the source. Edit the source instead. -->"


def pages() -> dict[str, str]:
    """The text of each page, by its path in docs/reference."""
    blocks = {"keys.md": keys.page(), "commands.md": commands.page(), "topics.md": topics.page()}
    return {
        name: "\n\n".join(filter(None, [title, _NOTICE, *rest])) + "\n"
        for name, (title, *rest) in (blocks | api.pages()).items()
    }
