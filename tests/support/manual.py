"""Reads the code blocks of the README and the pages under docs/."""

import os
import re
import sys
from pathlib import Path

from support.namespaces import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
WITH_SLOTMESH = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def blocks(text):
    """The language and the content of each."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


def console_commands(page, heading):
    """The lines of the console blocks in one section."""
    text = (CHECKOUT / page).read_text("utf-8")
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "".join(code for kind, code in blocks(section) if kind == "console").splitlines()
