"""Other engines, set to xlinkflow's default search space for DSS or BS3."""

from pathlib import Path

from benchmarks.usage import Usage, run
from xlinkflow.chemistry.linkers import presets
from xlinkflow.study.sections.search import Search

_LINKER = presets()["BS3"]


def kojak(program: Path, spectra: Path, fasta: Path, search: Search, threads: int, folder: Path) -> Usage:
    """Kojak limits peptides by mass, not length, and bins fragments in place of a tolerance."""
    (folder / spectra.name).write_bytes(spectra.read_bytes())  # it writes its results beside the spectra
    settings = [
        ("threads", threads),
        ("database", fasta),
        ("MS_data_file", folder / spectra.name),
        ("decoy_filter", "DECOY 1"),
        ("enzyme", "[KR]|{P} Trypsin"),
        ("max_miscleavages", 2),
        ("min_peptide_mass", 500),
        ("max_peptide_mass", 6000),
        ("cross_link", f"nK nK {_LINKER.mass} BS3"),
        *(("mono_link", f"nK {mass}") for mass in _LINKER.mono_links.values()),
        ("fixed_modification", "C 57.02146"),
        ("modification", "M 15.9949"),
        ("max_mods_per_peptide", 2),
        ("diff_mods_on_xl", 1),
        ("ppm_tolerance_pre", search.precursor_tolerance.value),
        ("isotope_error", min(search.max_isotope_error, 3)),
        ("fragment_bin_size", 0.01),
        ("precursor_refinement", 0),
        ("export_pepXML", 0),
    ]
    (folder / "kojak.conf").write_text("".join(f"{key} = {value}\n" for key, value in settings))
    return run(folder / "kojak.log", program, folder / "kojak.conf")


def openpepxl(spectra: Path, fasta: Path, search: Search, threads: int, folder: Path) -> Usage:
    """OpenPepXLLF scores every pair, so give it a few proteins. Conversion and decoys are not timed."""
    mzml, with_decoys = folder / "spectra.mzML", folder / "with_decoys.fasta"
    run(folder / "convert.log", "FileConverter", "-in", spectra, "-out", mzml)
    run(folder / "decoys.log", "DecoyDatabase", "-in", fasta, "-out", with_decoys, "-decoy_string", "DECOY_")
    options = {
        "in": [mzml],
        "database": [with_decoys],
        "decoy_string": ["DECOY_"],
        "decoy_prefix": ["true"],
        "threads": [threads],
        "precursor:mass_tolerance": [search.precursor_tolerance.value],
        "precursor:min_charge": [2],
        "precursor:max_charge": [8],
        "precursor:corrections": range(search.max_isotope_error, -1, -1),
        "fragment:mass_tolerance": [search.fragment_tolerance.value],
        "fragment:mass_tolerance_xlinks": [search.fragment_tolerance.value],
        "fragment:mass_tolerance_unit": ["ppm"],
        "modifications:fixed": ["Carbamidomethyl (C)"],
        "modifications:variable": ["Oxidation (M)"],
        "modifications:variable_max_per_peptide": [2],
        "peptide:missed_cleavages": [2],
        "cross_linker:mass": [_LINKER.mass],
        "cross_linker:mass_mono_link": _LINKER.mono_links.values(),
        "out_idXML": [folder / "matches.idXML"],
    }
    words = [word for name, values in options.items() for word in (f"-{name}", *values)]
    return run(folder / "openpepxl.log", "OpenPepXLLF", *words)
