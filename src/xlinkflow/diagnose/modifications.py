"""The modifications and labels that are looked for, each as changes to a study."""

from collections.abc import Iterator
from typing import NamedTuple

from xlinkflow.chemistry.modifications import parse_modification
from xlinkflow.diagnose.trials import Changes
from xlinkflow.study.model import Study

USUAL_CYSTEINE = "Carbamidomethyl (C)"
_REAGENTS = (
    *([name] for name in (USUAL_CYSTEINE, "Propionamide (C)", "Methylthio (C)", "Nethylmaleimide (C)")),
    ["Carboxymethyl (C)"],
    *([f"{name} (K, N-term)"] for name in ("TMT6plex", "TMTpro", "iTRAQ4plex", "Dimethyl")),
    ["Label:13C(6)15N(2) (K)", "Label:13C(6)15N(4) (R)"],
    ["Label:13C(6) (KR)"],
    ["Label:2H(4) (K)", "Label:13C(6) (R)"],
)
_PARTIAL = ("Oxidation (M)", "Deamidated (NQ)", "Phospho (STY)", "Methyl (DE)", "Acetyl (K)", "Carbamyl (K)")


class Alternative(NamedTuple):
    """A study with `everywhere` has it on every site, and with `in_part` on some. The first may be only for ladders."""

    name: str
    everywhere: Changes
    in_part: Changes
    is_ever_complete: bool = True


def _same(one: str, other: str) -> bool:
    first, second = parse_modification(one), parse_modification(other)
    return round(first.mass - second.mass, 2) == 0 and set(first.sites) <= set(second.sites)


def _added(names: list[str], study: Study, is_ever_complete: bool) -> Alternative:
    sites = {site for name in names for site in parse_modification(name).sites}
    fixed, variable = study.modifications.fixed, study.modifications.variable
    kept = [one for one in fixed if not sites & set(parse_modification(one).sites)]
    everywhere = {"modifications.fixed": [*kept, *names]}
    if len(others := [one for one in variable if not any(_same(name, one) for name in names)]) < len(variable):
        everywhere["modifications.variable"] = others
    return Alternative(" and ".join(names), everywhere, {"modifications.variable": [*others, *names]}, is_ever_complete)


def alternatives(study: Study) -> Iterator[Alternative]:
    fixed, variable = study.modifications.fixed, study.modifications.variable
    for names in _REAGENTS:
        if not all(any(_same(name, one) for one in fixed) for name in names):
            yield _added(names, study, True)
    for name in _PARTIAL:
        if not any(_same(name, one) for one in fixed + variable):
            yield _added([name], study, False)
    for name in fixed:
        without = {"modifications.fixed": [one for one in fixed if one != name]}
        yield Alternative(f"no {name}", without, without | {"modifications.variable": [*variable, name]})
    if len(study.labels) == 1:
        label, name = ("15N", "15N") if study.labels == ["none"] else ("none", "no 15N")
        yield Alternative(name, {"labels": [label]}, {"labels": ["none", "15N"]})
