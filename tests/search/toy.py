"""Small databases, and spectra computed with pyteomics rather than with the code under test."""

import numpy as np
import pandas as pd
from pyteomics import mass

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.database.build import build_database
from xlinkflow.database.store import Database
from xlinkflow.peaks import Peaks
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import Queries
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.search import Search

PROTON, CARBON_13, DSS = 1.00727647, 1.00335484, 138.06808
ALPHA, BETA = "AVDLSGKTFEQNWR", "GYETLKDSIPHR"


def random_proteins(seed, count, length=200, letters="AAAGGLLLVVSSTTEEDDPNQFYIKKKRRHMCW"):
    rng = np.random.default_rng(seed)
    return ["".join(rng.choice(list(letters), rng.integers(length // 2, length))) for _ in range(count)]


def database(folder, sequences, linkers=("DSS",), digestion=None, modifications=None, **options):
    proteins = pd.DataFrame({"accession": [f"P{number}" for number in range(len(sequences))], "sequence": sequences})
    chemistry = resolve_chemistry(linkers, Digestion(**digestion or {}), Modifications(**modifications or {}))
    build_database(proteins, chemistry, folder / "database", **options)
    return Database(folder / "database")


def hosts(*peptides):
    """One protein around each peptide, and some bystanders."""
    return [f"MSTEELAR{peptide}GGDFEAYR" for peptide in peptides] + random_proteins(0, 20)


def weight(peptide):
    return mass.fast_mass(peptide)


def ions(peptide, added=None, series="by", skip=()):
    """Neutral fragment masses. `added` maps 1-based residues to the mass on them; `skip` lists cuts to leave out."""
    found = []
    for cut in set(range(1, len(peptide))) - set(skip):
        for kind in series:
            is_prefix = kind in "bc"
            extra = sum(value for site, value in (added or {}).items() if (site <= cut) == is_prefix)
            piece = peptide[:cut] if is_prefix else peptide[cut:]
            found.append(mass.fast_mass(piece, ion_type="z-dot" if kind == "z" else kind) + extra)
    return found


def crosslink(a=ALPHA, site_a=7, b=BETA, site_b=6, linker=DSS, series="by"):
    """The precursor's mass and its fragments."""
    fragments = ions(a, {site_a: weight(b) + linker}, series) + ions(b, {site_b: weight(a) + linker}, series)
    return weight(a) + weight(b) + linker, fragments


def peak_lists(spectra):
    """Each fragment at one charge that suits its size, with its second isotope peak."""
    lists = []
    for fragments in spectra:
        neutral = np.unique(np.round(fragments, 6))
        charge = 1 + (neutral > 1500)
        mz = np.concatenate((neutral, neutral + CARBON_13)) / np.tile(charge, 2) + PROTON
        height = np.concatenate((np.full(len(neutral), 1000.0), neutral / 2))
        lists.append((np.sort(mz), height[np.argsort(mz)]))
    offsets = np.cumsum([0, *(len(mz) for mz, _ in lists)])
    return Peaks(offsets, np.concatenate([x for x, _ in lists]), np.concatenate([y for _, y in lists], dtype="f4"))


def queries(*spectra, charge=4, activation=Activation.HCD, **columns):
    table = pd.DataFrame(
        {
            "spectrum_index": np.arange(len(spectra)),
            "precursor_mz": [precursor / charge + PROTON for precursor, _ in spectra],
            "charge_mask": 1 << charge,
            "isotope_mask": 0b11111,
            "isotope_shift": 0,
            "activation": int(activation),
        }
    )
    return Queries(table.assign(**columns), peak_lists([fragments for _, fragments in spectra]))


def best(db, asked, **settings):
    """The one match of one spectrum."""
    (match,) = Searcher(db, Search(**settings)).search(asked).itertuples()
    return match


def ends(match):
    return {(match.peptide_a, match.site_a), (match.peptide_b, match.site_b)}
