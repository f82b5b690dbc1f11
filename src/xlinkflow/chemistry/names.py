"""Looking up what users type, with help when it is wrong."""

import difflib
import re
from collections.abc import Iterable

AUTO = "auto"
"""Among `linkers`, it stands for what the spectra show."""


def fold(name: str) -> str:
    """The name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]", "", name).casefold()


def near_names(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known names, or nothing if none is close."""
    folded = {fold(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(fold(name), folded, n=4, cutoff=0.5)
    return f" Did you mean {', '.join(folded[key] for key in close)}?" if close else ""
