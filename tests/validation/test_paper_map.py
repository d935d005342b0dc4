import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_file_and_test_that_the_map_of_the_paper_names_exists():
    page = (ROOT / "docs" / "paper.md").read_text("utf-8")
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    tests, files = re.findall(r"`(test_\w+)`", page), re.findall(r"`(\w+/[\w/]+\.\w+)`", page)
    assert min(len(tests), len(files)) > 20
    assert [name for name in tests if f"def {name}(" not in sources] == []
    assert [name for name in files if not (ROOT / name).is_file()] == []
