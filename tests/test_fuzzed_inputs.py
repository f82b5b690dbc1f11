"""Damaged input is read into a sound result or refused with an InputError, and nothing else ever happens.

XLINKFLOW_FUZZ_ROUNDS sets the number of seeded mutations of each document.
"""

import os
import random
import re

import numpy as np
import pytest
from spectra.documents import MGF, MS2, NESTED_MZXML, array, cv, mzml, precursor, spectrum

from xlinkflow.database.fasta import read_fasta
from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import write_json
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.samples import is_valid_run_name
from xlinkflow.study.sheets.read import read_samples

ROUNDS = int(os.environ.get("XLINKFLOW_FUZZ_ROUNDS", "150"))
ODD_WORDS = [
    *(b"", b"-1", b"0", b"nan", b"inf", b"1e999", b"1e308", b"1e-320", b"9" * 30, b"9" * 5000, b".", b"-", b"2.5"),
    *(b'"', b"\n", b"\t", b",", b";", b"=", b">", b"|", b"*", b"#", b"..", b"/", b"\xff", b"\x1c", b"\x00"),
    *(word.encode() for word in ("²", "٣", "\xa0", "\u2028", "\x85", "İ")),
]
MZML = mzml(
    spectrum("scan=1", 1, cv(1000128) + cv(1001581, -45), cv(1000016, 1.5, 'unitAccession="UO:0000031"')),
    spectrum(
        "scan=2", precursors=precursor(500.25, cv(1000041, 3), cv(1000422), "scan=1", cv(1000828, 1) + cv(1000829, 1))
    ),
    spectrum(
        "scan=3",
        3,
        scan=cv(1000512, "ITMS + c NSI cv=-45.0 Full ms3 500.25@cid25.00 200.25@hcd30.00"),
        arrays=array(1000514, [1, 2], compress=True) + array(1000515, [3, 4], "<f4"),
    ),
)
FASTA = ">sp|P1|ONE first\nMKWVTFISLL\nLLFSSAYS*\n>two\nmkaa klr\n>two\nPEPTIDEK\n>rev_two\nKEDITPEP\n"
SHEET = 'title\nfile,run,sample,linker,fragmentation\na.mgf,001,"s, 1",BS3,hcd\nb/a.mgf,,NA,,\n'
SDRF = (
    "source name\tassay name\tcomment[data file]\tcomment[cross-linker]\tcomment[modification parameters]"
    "\tcomment[cleavage agent details]\tcomment[precursor mass tolerance]\tcomment[dissociation method]\n"
    "s1\tr1\ta.mgf\tNT=DSSO;AC=XLMOD:02010\tNT=Oxidation;AC=UNIMOD:35;TA=M;MT=Variable\tNT=Trypsin\t10 ppm\tHCD\n"
)


def mutated(document, rng):
    data = document.encode()
    for _ in range(rng.randint(1, 3)):
        pieces = re.split(rng.choice([rb"([\w.]+)", rb"([\d.]+)", rb"(.*\n)", rb"(<[^<>]*/>)", rb"(?s)(.)"]), data)
        if len(pieces) > 1:
            at = rng.randrange(1, len(pieces), 2)
            pieces[at] = rng.choice([*rng.sample(ODD_WORDS, 3), b"", pieces[at] * 2, rng.choice(pieces[1::2])])
            data = b"".join(pieces[:at] if rng.random() < 0.05 else pieces)
    return data


def check_spectra(path):
    record = read_spectra(path, path.with_name("store"))
    write_json(path.with_name("record.json"), vars(record))
    store = SpectrumStore(path.with_name("store"))
    offsets, mz, intensity = store.peaks(store.scans.index)
    assert np.isfinite(mz).all() and (mz > 0).all() and np.isfinite(intensity).all() and (intensity >= 0).all()
    assert all((np.diff(one) >= 0).all() for one in np.split(mz, offsets[1:-1]))
    assert not np.isinf(store.scans.select_dtypes(float)).any(axis=None)


def check_fasta(path):
    proteins, _ = read_fasta([path])
    assert proteins.accession.is_unique and proteins.accession.str.fullmatch("[^;]+").all()
    assert proteins.sequence.str.fullmatch("[A-Z]+").all()


def check_sheet(path):
    runs, _ = read_samples(path)
    assert runs and len({run.name for run in runs}) == len(runs)
    assert all(is_valid_run_name(run.name) for run in runs)


DOCUMENTS = {
    "MGF": (MGF, check_spectra),
    "MS2": (MS2, check_spectra),
    "mzML": (MZML, check_spectra),
    "mzXML": (NESTED_MZXML, check_spectra),
    "FASTA": (FASTA, check_fasta),
    "sheet": (SHEET, check_sheet),
    "SDRF": (SDRF, check_sheet),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("document", "check"), DOCUMENTS.values(), ids=DOCUMENTS)
def test_mutations(tmp_path, document, check):
    path, refused = tmp_path / "input", 0
    for seed in range(ROUNDS):
        content = mutated(document, random.Random(seed))
        path.write_bytes(content)
        try:
            check(path)
        except InputError as error:
            assert str(tmp_path) in str(error)
            refused += 1
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:3000]!r}")
            raise
    assert 0 < refused < ROUNDS
