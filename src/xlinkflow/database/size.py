"""How large a database will be, judged before it is built."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.decoys import with_decoys
from xlinkflow.database.digest import digest
from xlinkflow.database.forms import FormMaker
from xlinkflow.database.link_sites import link_sites
from xlinkflow.errors import InputError

MEGABYTE = 1 << 20
INTERPRETER_MB = 480  # Python, its libraries and a batch of spectra
_SAMPLE_RESIDUES = 40_000
_SAMPLE_PIECE = 1_000
_MAX_SAMPLE_FORMS = 50_000_000
_MAX_FORMS = 2**31 - 1
# At the peak of a build, beside one byte per residue: measured on the human proteome.
_BYTES_PER_FORM, _BYTES_PER_PEPTIDE = 64, 34


class Size(NamedTuple):
    forms: int
    build_mb: int


def machine_memory_mb() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // MEGABYTE


def estimate_size(sequences: Sequence[str], chemistry: Chemistry) -> Size:
    """Scale up from evenly spaced stretches of the proteins. Peptides that proteins share count each time."""
    residues = sum(map(len, sequences))
    if residues > _SAMPLE_RESIDUES:
        whole = "".join(sequences)
        step = residues * _SAMPLE_PIECE // _SAMPLE_RESIDUES
        sequences = [whole[start : start + _SAMPLE_PIECE] for start in range(0, residues, step)]
    scale = residues / max(sum(map(len, sequences)), 1)
    text, alphabet = with_decoys(sequences, chemistry.decoy_enzyme or chemistry.enzyme), Alphabet(chemistry)
    peptides = digest(text, chemistry)
    maker = FormMaker(text, peptides, alphabet.tables, link_sites(chemistry, alphabet), chemistry.max_variable)
    forms = maker.count(_MAX_SAMPLE_FORMS) * scale
    mean_length = peptides.first["length"].mean() if len(peptides.first) else 0.0
    size = forms * (_BYTES_PER_FORM + mean_length) + len(peptides.first) * scale * _BYTES_PER_PEPTIDE
    return Size(round(forms), INTERPRETER_MB + math.ceil(size / MEGABYTE))


def check_size(sequences: Sequence[str], chemistry: Chemistry, memory_mb: int | None) -> Size:
    """Refuse a search that cannot fit, and say what would shrink it."""
    size, budget = estimate_size(sequences, chemistry), memory_mb or machine_memory_mb()
    if size.build_mb <= budget and size.forms <= _MAX_FORMS:
        return size
    cures = {
        "set digestion.specificity to full": chemistry.semi_specific,
        "search one of the labels": len(chemistry.labels) > 1,
        "name an enzyme": chemistry.enzyme.is_unspecific,
        "lower modifications.max_variable": chemistry.max_variable > 1 and chemistry.variable,
        "list fewer variable modifications": len(chemistry.variable) > 1,
        "lower digestion.missed_cleavages or max_length": True,
        "search fewer proteins": True,
        "raise index.memory_mb": memory_mb is not None,
    }
    raise InputError(
        f"this search has about {size.forms:,} modified peptides and needs about {size.build_mb:,} MB, but "
        f"{'index.memory_mb allows' if memory_mb else 'this machine has'} {budget:,} MB. "
        f"To shrink it: {'; '.join(cure for cure, applies in cures.items() if applies)}"
    )
