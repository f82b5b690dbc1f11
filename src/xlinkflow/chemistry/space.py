"""The search space: everything that decides which peptides and links exist."""

from dataclasses import dataclass

from xlinkflow.chemistry.enzymes import Enzyme
from xlinkflow.chemistry.labels import LIGHT
from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.modifications import Modification

# A modified peptide is packed into 64 bits while the database is built, which sets these limits.
MAX_PEPTIDE_LENGTH = 120
MAX_VARIABLE_PER_PEPTIDE = 5
MAX_VARIABLE_MODIFICATIONS = 30
MAX_STUBS = 8


@dataclass(frozen=True)
class Chemistry:
    """`decoy_enzyme` shapes the decoys in place of `enzyme`, so that runs with their own enzymes share them."""

    linkers: tuple[Linker, ...]
    enzyme: Enzyme
    missed_cleavages: int
    min_length: int
    max_length: int
    semi_specific: bool
    fixed: tuple[Modification, ...]
    variable: tuple[Modification, ...]
    max_variable: int
    labels: tuple[str, ...] = (LIGHT,)
    decoy_enzyme: Enzyme | None = None
