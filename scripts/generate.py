"""Rewrites the files that follow from the study model and the lock file. A test compares them with `generated()`."""

import re
import tomllib
from pathlib import Path

from xlinkflow.study.reference import config_text, settings_page

REPOSITORY = Path(__file__).absolute().parents[1]
_ENVIRONMENT_HEADER = """\
# The pins of requirements.lock, for --sdm conda. Written by `make generated`.
# Jobs find xlinkflow itself where Snakemake is installed.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11.7
  - pip=23.2.1
  - pip:
"""


def environment_text() -> str:
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    names = {re.split(r"[^\w.-]", requirement)[0] for requirement in project["dependencies"]}
    pins = (REPOSITORY / "requirements.lock").read_text().splitlines()
    return _ENVIRONMENT_HEADER + "".join(f'      - "{pin}"\n' for pin in pins if pin.partition("==")[0] in names)


def generated() -> dict[str, str]:
    return {
        "config.yaml": config_text(),
        "docs/settings.md": settings_page(),
        "envs/xlinkflow.yaml": environment_text(),
    }


if __name__ == "__main__":
    for name, text in generated().items():
        (REPOSITORY / name).write_text(text, encoding="utf-8")
