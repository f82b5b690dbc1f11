"""ProXL XML: the accepted crosslinks, loop-links, mono-links and linear peptides."""

import math
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow import __version__
from xlinkflow.analysis import Analysis
from xlinkflow.cells import PlacedModification, modifications, rows, with_masses
from xlinkflow.chemistry.formulas import RESIDUE_LETTERS
from xlinkflow.chemistry.linkers import Linker, LinkerEnd
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.export.text import element, xml_attributes
from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord

_PROGRAM = "xlinkflow"
_TYPES = {"crosslink": "crosslink", "looplink": "looplink", "monolink": "unlinked", "linear": "unlinked"}
_COLUMNS = (
    "run scan rt_seconds charge precursor_mz score q_value kind linker_mass "
    "peptide_a peptide_b mods_a mods_b site_a site_b proteins_a proteins_b"
)


def write(analysis: Analysis, folder: Path) -> StepRecord:
    tables = [table[table["accepted"]] for table in (analysis.results.csms, analysis.results.psms)]
    matches = LazyTable.concat(tables, _COLUMNS.split())
    if not len(matches):
        return StepRecord("proxl", skipped="the format needs at least one accepted match")
    numbers: dict[str, int] = {}
    found = (numbers.setdefault(_peptide_string(match), len(numbers)) for match in rows(matches, _COLUMNS))
    number = np.fromiter(found, int)
    matches = matches.assign(number=number).take(np.argsort(number, kind="stable"))
    by_peptide = groupby(rows(matches, f"{_COLUMNS} number"), attrgetter("number"))
    static = _static_modifications(analysis.chemistry)
    accessions = {one for side in "ab" for cell in matches[f"proteins_{side}"].unique() for one in cell.split(";")} - {
        ""
    }

    with (folder / "proxl.xml").open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write(f"<proxl_input{xml_attributes(fasta_filename=analysis.fasta[0].name)}>\n{_program()}")
        file.write(element("linkers", *map(_linker, analysis.chemistry.linkers)) + "<reported_peptides>\n")
        for string, (_, same) in zip(numbers, by_peptide, strict=True):
            group = list(same)
            peptides = element("peptides", *_peptides(group[0], static))
            psms = element("psms", *(_psm(match, analysis) for match in group))
            file.write(
                element("reported_peptide", peptides, psms, reported_peptide_string=string, type=_TYPES[group[0].kind])
            )
        file.write("</reported_peptides>\n<matched_proteins>\n")
        file.writelines(_proteins(analysis.proteins.loc[sorted(accessions)]))
        file.write("</matched_proteins>\n")
        if static:
            entries = (
                element("static_modification", amino_acid=at, mass_change=f"{mass:.6f}")
                for (at, _), mass in static.items()
            )
            file.write(element("static_modifications", *entries))
        file.write("</proxl_input>\n")
    return StepRecord("proxl", figures={"spectra": len(matches), "peptides": len(numbers)})


def _static_modifications(chemistry: Chemistry) -> dict[tuple[str, str], float]:
    """Mass by residue and name. ProXL adds these to every such residue, so none that a linker or another
    modification could displace qualifies; those are listed on each peptide instead."""
    ends = [end for linker in chemistry.linkers for end in linker.ends]
    contested = {site.residue for end in ends for site in end.sites + end.minor_sites}
    contested |= {site.residue for one in chemistry.variable for site in one.sites}
    return {
        (site.residue, one.name): one.mass
        for one in chemistry.fixed
        for site in one.sites
        if not site.terminus and site.residue in RESIDUE_LETTERS and site.residue not in contested
    }


def _peptide_string(match: Any) -> str:
    a = with_masses(match.peptide_a, match.mods_a, "[{:.2f}]")
    if match.kind == "crosslink":
        b = with_masses(match.peptide_b, match.mods_b, "[{:.2f}]")
        return "--".join(sorted([f"{a}({match.site_a})", f"{b}({match.site_b})"]))
    if match.kind == "looplink":
        return f"{a}({match.site_a},{match.site_b})"
    return f"{a}({match.site_a}:{match.linker_mass:.2f})" if match.kind == "monolink" else a


def _peptides(match: Any, static: dict[tuple[str, str], float]) -> Iterator[str]:
    sites = {"crosslink": [match.site_a], "looplink": [match.site_a, match.site_b]}.get(match.kind, [])
    peptides = [(match.peptide_a, match.mods_a, sites), (match.peptide_b, match.mods_b, [match.site_b])]
    for sequence, mods, linked in peptides[: 2 if match.kind == "crosslink" else 1]:
        changes = [
            _modification(one, sequence)
            for one in modifications(mods)
            if not (0 < one.position <= len(sequence) and (sequence[one.position - 1], one.name) in static)
        ]
        if match.kind == "monolink":
            changes.append(
                element("modification", mass=f"{match.linker_mass:.6f}", position=match.site_a, isMonolink=True)
            )
        positions = (element("linked_position", position=site) for site in linked)
        yield element(
            "peptide",
            element("modifications", *changes) if changes else "",
            element("linked_positions", *positions) if linked else "",
            sequence=sequence,
        )


def _modification(modification: PlacedModification, sequence: str) -> str:
    termini: dict[int, dict[str, object]] = {0: {"is_n_terminal": True}, len(sequence) + 1: {"is_c_terminal": True}}
    place = termini.get(modification.position, {"position": modification.position})
    return element("modification", mass=f"{modification.mass:.6f}", **place)


def _psm(match: Any, analysis: Analysis) -> str:
    # xs:decimal knows no exponents.
    values = {"score": f"{match.score:.4f}", "q-value": f"{match.q_value:.8f}"}
    annotations = (
        element("filterable_psm_annotation", search_program=_PROGRAM, annotation_name=name, value=value)
        for name, value in values.items()
    )
    return element(
        "psm",
        element("filterable_psm_annotations", *annotations),
        scan_file_name=analysis.runs[match.run].run.path.name,
        scan_number=match.scan if match.scan > 0 else None,
        precursor_charge=match.charge,
        precursor_m_z=f"{match.precursor_mz:.6f}",
        precursor_retention_time=None if math.isnan(match.rt_seconds) else f"{match.rt_seconds:.3f}",
        linker_mass=f"{match.linker_mass:.6f}" if match.kind in ("crosslink", "looplink") else None,
    )


def _program() -> str:
    directions = {"q-value": "below", "score": "above"}
    types = (
        element("filterable_psm_annotation_type", name=name, filter_direction=way) for name, way in directions.items()
    )
    annotation_types = element("psm_annotation_types", element("filterable_psm_annotation_types", *types))
    visible = (element("search_annotation", search_program=_PROGRAM, annotation_name=name) for name in directions)
    return element(
        "search_program_info",
        element(
            "search_programs",
            element("search_program", annotation_types, name=_PROGRAM, display_name=_PROGRAM, version=__version__),
        ),
        element("default_visible_annotations", element("visible_psm_annotations", *visible)),
    )


def _linker(linker: Linker) -> str:
    mono_links = [element("monolink_mass", mass=f"{mass:.6f}") for mass in linker.mono_links.values()]
    stubs = [element("cleaved_crosslink_mass", mass=f"{mass:.6f}") for mass in linker.stubs.values()]
    return element(
        "linker",
        element("monolink_masses", *mono_links) if mono_links else "",
        element("crosslink_masses", element("crosslink_mass", mass=f"{linker.mass:.6f}"), *stubs),
        element("linked_ends", *map(_linked_end, linker.ends)),
        name=linker.name,
    )


def _linked_end(end: LinkerEnd) -> str:
    sites = end.sites + end.minor_sites
    residues = list(RESIDUE_LETTERS) if end.takes_any_residue else [site.residue for site in sites if not site.terminus]
    # Proteins are also searched without their initial methionine.
    termini = [
        element("protein_terminus", terminus_end=site.terminus.lower(), distance_from_terminus=distance)
        for site in sites
        if site.terminus
        for distance in ((0, 1) if site.terminus == "N" else (0,))
    ]
    return element(
        "linked_end",
        element("residues", *(element("residue", letter) for letter in residues)) if residues else "",
        element("protein_termini", *termini) if termini else "",
    )


def _proteins(proteins: pd.DataFrame) -> Iterator[str]:
    for sequence, entries in proteins.groupby("sequence", sort=False)["description"]:
        names = (element("protein_annotation", name=name, description=text) for name, text in entries.items())
        yield element("protein", *names, sequence=sequence)
