"""The manual's Python examples run as written."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order_without_a_warning(page, script):
    strict = "import warnings, srd_mpi; warnings.simplefilter('error', srd_mpi.SrdWarning)"
    child = script("\n".join([strict, *examples(page)]))
    errors = child.communicate(timeout=600)[1]
    assert child.returncode == 0, errors
    assert all(Path(name).exists() for name in re.findall(r'savefig\("(.*?)"', page.read_text()))
