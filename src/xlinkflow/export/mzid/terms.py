"""Controlled-vocabulary parameters, by their names in the copies of PSI-MS and XLMOD that psims ships."""

from functools import cache

from psims import OBOCache
from psims.mzid import default_cv_list
from psims.xml import CV, CVCollection, CVParam, ProvidedCV

from xlinkflow.chemistry.linkers import Linker
from xlinkflow.export.text import element, xml_characters, xml_text


@cache
def vocabularies() -> CVCollection:
    """psims's usual four, of which none is downloaded."""
    shipped, collection = OBOCache(enabled=False, use_remote=False), CVCollection()
    # PSI-MS repeats some units, and psims cites the first vocabulary that has one.
    for cv in sorted(default_cv_list, key=lambda cv: cv.id != "UO"):
        kind = CV
        if cv.id == "UNIMOD":
            # psims would download it even so. It is only cited: our modifications know their names.
            kind = ProvidedCV
            shipped.set_resolver(cv.uri, lambda _: {})
        collection.add(kind(id=cv.id, uri=cv.uri, full_name=cv.full_name, resolver=shipped))
    return collection


def parameter(query: str, value: str | None = None, vocabulary: str = "PSI-MS") -> CVParam:
    """`query` is a name or an accession."""
    entry = vocabularies()[vocabulary][query]
    return CVParam(entry.id, entry.name, vocabulary, value and xml_characters(value))


def modification_parameter(name: str, unimod: int | None) -> CVParam:
    return parameter("unknown modification", name) if unimod is None else CVParam(f"UNIMOD:{unimod}", name, "UNIMOD")


def reagent_parameter(linker: Linker) -> CVParam:
    return parameter(linker.xlmod, vocabulary="XLMOD") if linker.xlmod else modification_parameter(linker.name, None)


def as_xml(parameter: CVParam) -> str:
    return element("cvParam", **parameter.attrs)


@cache
def _opening(name: str, unit: str) -> str:
    entry = vocabularies()["PSI-MS"][name]
    units = f' unitCvRef="UO" unitAccession="{vocabularies()["UO"][unit].id}" unitName="{unit}"' if unit else ""
    return f'<cvParam cvRef="PSI-MS" accession="{entry.id}" name="{entry.name}"{units}'


def term(name: str, value: str | float | None = None, unit: str = "") -> str:
    """A PSI-MS parameter as XML."""
    if value is None:
        return f"{_opening(name, unit)}/>\n"
    text = f"{value:.8g}" if isinstance(value, float) else xml_text(value)
    return f'{_opening(name, unit)} value="{text}"/>\n'
