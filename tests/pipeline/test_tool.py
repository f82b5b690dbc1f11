import shutil
import sys

import numpy as np
import pytest

from xlinkflow.errors import InputError
from xlinkflow.pipeline.jobs.tool import apply_tool, arguments
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.workflow import Tool


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tool") / "a b; 'c' $(d) {output}"
    simulate_study(folder, Simulation(runs=1, spectra_per_run=20, ms1_scans=10, proteins=2, absent_proteins=0))
    read_spectra(folder / "control_1.mzML", folder / "store")
    return folder / "control_1.mzML"


def apply(source, tmp_path, command, **settings):
    return apply_tool(Tool(command=command, **settings), source, source.parent / "store", tmp_path / "made")


def test_a_path_is_one_argument_whatever_it_holds():
    paths = {"input": "a b; '$(c)' {output}", "output": "o"}
    assert arguments("t --in={input} 'x y' {output} {other}", paths) == [
        "t",
        f"--in={paths['input']}",
        "x y",
        "o",
        "{other}",
    ]


@pytest.mark.skipif(not shutil.which("msconvert"), reason="needs msconvert (Debian's libpwiz-tools)")
def test_spectra_keep_their_place_when_msconvert_drops_others(source, tmp_path):
    filters = "--filter 'msLevel 2' --filter 'threshold count 5 most-intense'"
    record = apply(source, tmp_path, f"msconvert {{input}} -o {{output_dir}} --outfile {{output_name}} {filters}")
    before, after = SpectrumStore(source.parent / "store"), SpectrumStore(tmp_path / "made")
    assert record.figures["spectra_dropped"] == 10 and record.warnings
    assert list(after.scans.native_id) == list(before.scans.native_id)
    assert list(after.scans.peak_count) == [5 if level == 2 else 0 for level in before.scans.ms_level]
    for index in np.flatnonzero(before.scans.ms_level == 2):
        peaks = before.peaks([index])
        assert after.peaks([index]).mz == pytest.approx(np.sort(peaks.mz[np.argsort(peaks.intensity)[-5:]]))


def test_the_command_runs_in_its_folder_and_its_precursors_count(source, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import re, sys\ntext = open(sys.argv[1]).read()\n"
        "open(sys.argv[2], 'w').write(re.sub(r'(name=\"charge state\" value=\")\\d', r'\\g<1>9', text))"
    )
    apply(source, tmp_path, [sys.executable, "mine.py", "{input}", "{output}"], folder=tmp_path)
    scans = SpectrumStore(tmp_path / "made").scans
    assert set(scans.charge_mask[scans.ms_level == 2]) == {1 << 9}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sh -c 'echo out of ink; exit 3' {input} {output}", "status 3: out of ink"),
        ("true {input} {output}", "did not write"),
        ("""sh -c 'sed s/scan=/scan=9/g "$0" > "$1"' {input} {output}""", "must keep each spectrum's id"),
    ],
)
def test_a_failing_tool_is_explained(source, tmp_path, command, words):
    with pytest.raises(InputError, match=words):
        apply(source, tmp_path, command)
