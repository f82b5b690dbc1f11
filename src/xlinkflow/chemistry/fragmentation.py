"""Fragmentation methods and the backbone ions that each gives."""

from enum import IntEnum


class Activation(IntEnum):
    """Stored as its number in scan tables. UNKNOWN is searched as HCD, and counted."""

    UNKNOWN = 0
    HCD = 1
    CID = 2
    ETD = 3
    EThcD = 4
    ETciD = 5


COLLISIONAL = frozenset({Activation.UNKNOWN, Activation.HCD, Activation.CID, Activation.EThcD, Activation.ETciD})
"""Methods that give b and y ions, their neutral losses, and cleave a cleavable linker."""

ELECTRON_DRIVEN = frozenset({Activation.ETD, Activation.EThcD, Activation.ETciD})
"""Methods that give c and z ions."""
