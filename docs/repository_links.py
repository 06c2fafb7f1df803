"""MkDocs hooks for what lies outside docs/, so that one text reads well here and on the site."""

import logging
import re
from pathlib import Path

from mkdocs.structure.files import File

DOCS = Path(__file__).parent
CONTRIBUTING = "CONTRIBUTING.md"


def on_files(files, config):
    text = (DOCS.parent / CONTRIBUTING).read_text(encoding="utf-8")
    text = re.sub(r"\]\((?!\w+:|#)", "](../", text).replace("](../docs/", "](")
    files.append(File.generated(config, CONTRIBUTING, content=text))
    return files


def on_page_markdown(markdown, page, **_):
    """The site has no copy of the source. A link to it is checked, and becomes plain text."""

    def plain(link):
        if not (DOCS.parent / link[2]).exists():
            logging.getLogger("mkdocs").warning("%s: no file %s", page.file.src_uri, link[2])
        return link[1]

    markdown = markdown.replace(f"](../{CONTRIBUTING}", f"]({CONTRIBUTING}")
    return re.sub(r"\[([^\]]+)\]\(\.\./([^)#]*)[^)]*\)", plain, markdown)
