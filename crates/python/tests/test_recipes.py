"""Each recipe of the manual, as a program of its own."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs/recipes.md"
RECIPES = dict(re.findall(r"\n## (.*?)\n.*?```python\n(.*?)```", PAGE.read_text(), re.S))


def test_none_is_missed():
    assert len(RECIPES) == PAGE.read_text().count("```python") > 0


@pytest.mark.parametrize("title", RECIPES)
def test_it_runs(title, tmp_path):
    subprocess.run([sys.executable, "-c", RECIPES[title]], cwd=tmp_path, check=True)
