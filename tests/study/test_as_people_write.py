"""Sheets, studies, sites and FASTA files as they are typed, pasted and saved."""

import openpyxl
import pytest

from xlinkflow import system
from xlinkflow.chemistry.linkers import mistaken_mass
from xlinkflow.chemistry.modifications import parse_modification
from xlinkflow.chemistry.sites import parse_sites
from xlinkflow.errors import InputError
from xlinkflow.study.model import Study
from xlinkflow.study.runs import own_enzyme, with_enzyme_of
from xlinkflow.study.sections.chemistry import LinkerDefinition
from xlinkflow.study.sheets.read import read_samples
from xlinkflow.study.yamlfile import parse_yaml

CLEAN = "file,sample,condition\na.mgf,001,wt\ntotal.mgf,002,wt\n"


def runs_of(tmp_path, text, settings=None):
    (tmp_path / "sheet.csv").write_text(text)
    return read_samples(tmp_path / "sheet.csv", settings)[0]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "Total,2,\n",
        CLEAN + ",Grand total:,2\n",
        f"Here is the sheet:\n```csv\n{CLEAN}```\nAsk if you need more, or less.\n",
        "| file | sample | condition |\n|:--|---|--:|\n| `a.mgf` | 001 | wt |\n"
        "| total.mgf | 002 | wt |\n| **Total** | 2 | |",
    ],
)
def test_totals_and_markdown_are_no_runs(tmp_path, text):
    assert runs_of(tmp_path, text) == runs_of(tmp_path, CLEAN)


def test_a_workbook_reads_as_it_looks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Runs")
    for row in (["My study"], [], ["File", "Sample", "Condition"], ["a.mgf", 1, "wt"], ["total.mgf", "002"], ["Total"]):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    sheet.merge_cells("C4:C5")
    book.save(tmp_path / "sheet.xlsx")
    runs, record = read_samples(tmp_path / "sheet.xlsx")
    assert runs == runs_of(tmp_path, CLEAN) and "line 6: a row of totals" in record.warnings[0]


def test_each_run_has_its_enzyme(tmp_path):
    runs = runs_of(tmp_path, "file,enzyme\na.mgf,gluc\nb.mgf,Trypsin + AspN\nc.mgf,Trypsin\nd.mgf,\n")
    assert [own_enzyme(Study(), run) for run in runs] == ["Glu-C", "trypsin + Asp-N", "", ""]
    assert with_enzyme_of(Study(), runs[:2]).digestion.enzyme == ["Glu-C"]
    with pytest.raises(InputError, match="line 2: 'trypsine' is no known enzyme"):
        runs_of(tmp_path, "file,enzyme\na.mgf,trypsine\n")
    sdrf = "comment[data file]\tcomment[cleavage agent details]\na.mgf\tNT=Trypsin\nb.mgf\tNT=Glutamyl endopeptidase\n"
    assert [run.enzyme for run in runs_of(tmp_path, sdrf)] == ["trypsin", "Glu-C"]
    assert [run.enzyme for run in runs_of(tmp_path, sdrf, {"digestion": {"enzyme": "pepsin"}})] == ["", ""]


def test_an_unknown_linker_is_not_replaced_by_its_accession(tmp_path):
    sdrf = "comment[data file]\tcomment[cross-linker]\na.mgf\t{}AC=XLMOD:02005\n"
    assert runs_of(tmp_path, sdrf.format(""))[0].linkers == ("BS2G",)
    assert runs_of(tmp_path, sdrf.format("NT=DSP;"))[0].linkers == ("DSP",)
    assert runs_of(tmp_path, sdrf.format("NT=DMP;"), {"linkers": ["DSS"]})[0].linkers == ()
    with pytest.raises(InputError, match=r"'DMP' is no preset.*XLMOD:02005 is that of BS2G"):
        runs_of(tmp_path, sdrf.format("NT=DMP;"))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [("LYS", "K"), ("Asp/GLU", "DE"), ("lysines and SER", "KS"), ("N-term Gln", "N-term Q"), ("ANY", "any")],
)
def test_residues_by_name(text, meaning):
    assert parse_sites(text) == parse_sites(meaning)


@pytest.mark.parametrize("text", ["COOH", "K, n", "NH2"])
def test_other_words_are_no_residues(text):
    with pytest.raises(InputError, match="cannot read the sites"):
        parse_sites(text)


def test_a_label_only_exchanges_isotopes():
    labels, others = ["D4H-4", "+6.0201", "UNIMOD:259"], ["Label:13C(6)+Acetyl", "C2D4", "+42.0106", "+8"]
    assert [name for name in labels + others if parse_modification(f"{name} (K)").is_label] == labels


def test_a_presets_name_with_another_mass():
    wrong, right = (LinkerDefinition(name="bs3", mass=mass, sites="K").resolve()[0] for mass in (156.0786, 138.068))
    assert "BS3 adds 138.0681" in mistaken_mass(wrong) and mistaken_mass(right) is None


def test_aliases_may_repeat_a_little():
    assert parse_yaml("a: &x {b: 1}\nc: {<<: *x, d: 2}", "study") == {"a": {"b": 1}, "c": {"b": 1, "d": 2}}
    doubling = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    for text in (doubling, "a: &a [*a]", "a: &a {<<: *a}"):
        with pytest.raises(InputError, match=r"study, line \d+: .*alias"):
            parse_yaml(text, "study")


@pytest.mark.parametrize(("text", "cause"), [("```yaml\na: 1\n```", "Markdown"), ("a:\xa01\nb: 2", "no-break")])
def test_pasted_text_is_told_its_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_yaml(text, "study")


def test_an_unfit_system_is_told_the_way_round(monkeypatch):
    assert system.obstacle() is None
    monkeypatch.setattr(system, "_pyopenms_needs_new_glibc", lambda: True)
    monkeypatch.setattr(system.platform, "libc_ver", lambda: ("glibc", "2.28"))
    assert "container" in system.obstacle()
    monkeypatch.setattr(system.sys, "platform", "win32")
    assert "WSL" in system.obstacle()
