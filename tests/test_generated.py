import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts.generate import generated
from xlinkflow.study.load import read_settings
from xlinkflow.study.model import Study


@pytest.mark.parametrize("name", generated())
def test_the_file_is_what_make_generated_writes(repository, name):
    assert (repository / name).read_text(encoding="utf-8") == generated()[name]


def test_config_yaml_reads_back_as_the_defaults_and_explains_each(repository):
    assert read_settings(repository / "config.yaml") == Study().settings()
    settings = [line for line in (repository / "config.yaml").read_text().splitlines() if line[:1] not in ("", "#")]
    assert all(re.search(r" # (?!None$)\S", line) for line in settings)


def test_the_lock_file_pins_every_dependency_and_names_no_address(repository):
    lines = (repository / "requirements.lock").read_text().splitlines()
    pins = dict(re.fullmatch(r"([\w.-]+)==([\w.]+)(?: ; [\w !='<>.]+)?", line).groups() for line in lines)
    project = tomllib.loads((repository / "pyproject.toml").read_text())["project"]
    extras = [text for extra in project["optional-dependencies"].values() for text in extra]
    for requirement in map(Requirement, project["dependencies"] + extras):
        assert requirement.specifier.contains(pins[canonicalize_name(requirement.name)])
