"""Controlled-vocabulary parameters, by their PSI-MS names."""

from xlinkflow.chemistry.linkers import Linker
from xlinkflow.export.text import element, xml_bool, xml_text

ACCESSIONS = {
    "scan start time": 1000016,
    "multiple peak list nativeID format": 1000774,
    "spectrum title": 1000796,
    "peak list scans": 1000797,
    "custom unreleased software tool": 1000799,
    "Mascot MGF format": 1001062,
    "ms-ms search": 1001083,
    "protein description": 1001088,
    "param: b ion": 1001118,
    "param: c ion": 1001119,
    "search engine specific score": 1001153,
    "modification specificity peptide N-term": 1001189,
    "modification specificity peptide C-term": 1001190,
    "decoy DB type reverse": 1001195,
    "DB composition target+decoy": 1001197,
    "parent mass type mono": 1001211,
    "Trypsin": 1001251,
    "fragment mass type mono": 1001256,
    "param: y ion": 1001262,
    "decoy DB accession regexp": 1001283,
    "Arg-C": 1001303,
    "Chymotrypsin": 1001306,
    "CNBr": 1001307,
    "Lys-C": 1001309,
    "Lys-C/P": 1001310,
    "Trypsin/P": 1001313,
    "FASTA format": 1001348,
    "param: z+1 ion": 1001408,
    "search tolerance plus value": 1001412,
    "search tolerance minus value": 1001413,
    "unknown modification": 1001460,
    "unspecific cleavage": 1001956,
    "modification specificity protein N-term": 1002057,
    "modification specificity protein C-term": 1002058,
    "PSM:FDR threshold": 1002260,
    "PSM-level q-value": 1002354,
    "leading protein": 1002401,
    "non-leading protein": 1002402,
    "count of identified proteins": 1002404,
    "protein group passes threshold": 1002415,
    "peptide-level scoring": 1002490,
    "crosslinking search": 1002494,
    "group PSMs by sequence": 1002496,
    "crosslink donor": 1002509,
    "crosslink acceptor": 1002510,
    "crosslink spectrum identification item": 1002511,
    "peptide group ID": 1002520,
    "protein-pair-level global FDR": 1002676,
    "residue-pair-level global FDR": 1002677,
    "LysargiNase": 1002708,
    "Lys-N": 1003093,
    "looplink spectrum identification item": 1003329,
    "noncovalently associated peptides search": 1003330,
    "noncovalently associated peptides spectrum identification item": 1003331,
    "crosslinked PSM-level global FDR": 1003337,
    "peptide-pair sequence-level global FDR": 1003338,
    "peptide-pair passes threshold": 1003339,
    "residue-pair passes threshold": 1003340,
    "protein-protein interaction passes threshold": 1003341,
    "FDR applied separately to self crosslinks and protein heteromeric crosslinks": 1003343,
    "residue-pair ref": 1003344,
    "mzIdentML crosslinking extension document version": 1003385,
    "crosslinker cleavage characteristics": 1003390,
}
_OPENINGS = {
    name: f'<cvParam cvRef="PSI-MS" accession="MS:{number}" name="{name}"' for name, number in ACCESSIONS.items()
}
_UNITS = {
    "": "",
    "ppm": ' unitCvRef="UO" unitAccession="UO:0000169" unitName="parts per million"',
    "Da": ' unitCvRef="UO" unitAccession="UO:0000221" unitName="dalton"',
    "s": ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"',
}
_VOCABULARIES = {
    "PSI-MS": ("PSI-MS", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"),
    "UNIMOD": ("Unimod", "http://www.unimod.org/obo/unimod.obo"),
    "XLMOD": ("XLMOD", "https://raw.githubusercontent.com/HUPO-PSI/mzIdentML/master/cv/XLMOD.obo"),
    "UO": ("Unit Ontology", "http://purl.obolibrary.org/obo/uo.obo"),
}


def term(name: str, value: str | float | None = None, unit: str = "") -> str:
    if value is None:
        return f"{_OPENINGS[name]}/>\n"
    text = xml_bool(value) if isinstance(value, bool) else xml_text(value) if isinstance(value, str) else f"{value:.8g}"
    return f'{_OPENINGS[name]} value="{text}"{_UNITS[unit]}/>\n'


def vocabularies() -> str:
    entries = (element("cv", id=key, fullName=name, uri=uri) for key, (name, uri) in _VOCABULARIES.items())
    return element("cvList", *entries)


def modification_term(name: str, unimod: int | None) -> str:
    if unimod is None:
        return term("unknown modification", name)
    return element("cvParam", cvRef="UNIMOD", accession=f"UNIMOD:{unimod}", name=name)


def reagent_term(linker: Linker) -> str:
    if not linker.xlmod:
        return term("unknown modification", linker.name)
    return element("cvParam", cvRef="XLMOD", accession=linker.xlmod, name=linker.name)
