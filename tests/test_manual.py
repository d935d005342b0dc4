"""The manual's examples work, in order, in an empty folder.

A block that starts with `# name.ext` is written to that file. Blocks of `sh` and `python` are run.
Those of `console` need more than one terminal, and are run by the tests of what they show.
"""

import re
import shutil
import subprocess
import sys

import pytest

from support.manual import PAGES, WITH_SLOTMESH, blocks
from support.namespaces import CHECKOUT
from support.prerequisites import require_programs

OWN_FILES = {"your-mesh.md": ["meshviewer.json", "olsr.json"]}
"""What a page expects its reader to have."""


def succeed(command, folder):
    done = subprocess.run(command, cwd=folder, env=WITH_SLOTMESH, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


def has_examples(page):
    return any(kind in ("sh", "python") for kind, _ in blocks(page.read_text("utf-8")))


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    for name in OWN_FILES.get(page.name, ()):
        shutil.copy(CHECKOUT / "tests/support/samples" / name, tmp_path)
    for kind, code in blocks(page.read_text("utf-8")):
        if named := re.match(r"# ([\w-]+\.\w+)\n", code):
            (tmp_path / named[1]).write_text(code, "utf-8")
        if kind == "sh":
            succeed(["sh", "-ec", code], tmp_path)
        elif kind == "python":
            succeed([sys.executable, named[1]] if named else [sys.executable, "-c", code], tmp_path)


@pytest.mark.slow
def test_the_demo_ends_with_five_policies_and_a_report(tmp_path):
    require_programs("make")
    installed = f"VENV={sys.prefix}", f"--assume-old={sys.prefix}/has-product"
    shown = succeed(["make", "-s", "-f", CHECKOUT / "Makefile", *installed, "demo"], tmp_path)
    assert len(set(re.findall(r"^[\d. ]+([a-z-]+) +\d+\.\d\d +±", shown, re.MULTILINE))) >= 5
    assert (tmp_path / shown.splitlines()[-1].removeprefix("Report: ")).is_file()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_the_readme_lists_every_page(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")
