"""The `linkers`, `digestion` and `modifications` sections, and the chemistry that they resolve to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, field_serializer, model_validator

from xlinkflow.chemistry.enzymes import parse_enzyme
from xlinkflow.chemistry.labels import HEAVY, LABELS, LIGHT, parse_label
from xlinkflow.chemistry.linkers import Linker, LinkerEnd, find_linkers, linker_ends, named_masses
from xlinkflow.chemistry.modifications import Modification, parse_mass, parse_modification
from xlinkflow.chemistry.names import AUTO
from xlinkflow.chemistry.sites import parse_sites
from xlinkflow.chemistry.space import (
    MAX_PEPTIDE_LENGTH,
    MAX_STUBS,
    MAX_VARIABLE_MODIFICATIONS,
    MAX_VARIABLE_PER_PEPTIDE,
    Chemistry,
)
from xlinkflow.errors import InputError
from xlinkflow.study.sections.base import OneOrMany, Section


def _checked_modification(text: str) -> str:
    parse_modification(text)
    return text


def _checked_preset(name: str) -> str:
    if name.strip().lower() == AUTO:
        return AUTO
    find_linkers(name)
    return name


def _checked_enzymes(entries: list[str]) -> list[str]:
    parse_enzyme(entries)
    return entries


def _named_by_themselves(value: Any) -> Any:
    if value is None or isinstance(value, dict):
        return value
    return {str(entry): entry for entry in (value if isinstance(value, list) else [value])}


Label = Annotated[str, BeforeValidator(parse_label)]
ModificationList = OneOrMany[Annotated[str, AfterValidator(_checked_modification)]]
NamedMasses = Annotated[dict[str, float | str] | None, BeforeValidator(_named_by_themselves)]


class Digestion(Section):
    enzyme: Annotated[OneOrMany[str], AfterValidator(_checked_enzymes)] = Field(
        default=["trypsin"], description="An enzyme, a list of enzymes used together, or a rule such as '[KR]|{P}'"
    )
    specificity: Literal["full", "semi"] = Field(
        default="full", description="semi lets one end of a peptide lie anywhere"
    )
    missed_cleavages: int = Field(
        default=2, ge=0, description="Most sites left uncut in a peptide; a linked lysine counts"
    )
    min_length: int = Field(default=5, ge=2, description="Fewest residues in a peptide")
    max_length: int = Field(default=50, le=MAX_PEPTIDE_LENGTH, description="Most residues in a peptide")

    @field_serializer("enzyme")
    def _one_enzyme_stands_alone(self, enzymes: list[str]) -> str | list[str]:
        return enzymes[0] if len(enzymes) == 1 else enzymes

    @model_validator(mode="after")
    def _lengths_in_order(self) -> Self:
        if self.min_length > self.max_length:
            raise InputError(f"min_length {self.min_length} exceeds max_length {self.max_length}. Swap or change them")
        return self


class Modifications(Section):
    fixed: ModificationList = Field(
        default=["Carbamidomethyl (C)"],
        description="On every such site: a Unimod name, formula or mass, then the sites",
    )
    variable: ModificationList = Field(default=["Oxidation (M)"], description="Tried both on and off each such site")
    max_variable: int = Field(
        default=2, ge=0, le=MAX_VARIABLE_PER_PEPTIDE, description="Most variable ones on a peptide"
    )
    mono_links_on_crosslinks: bool = Field(default=False, description="Also let crosslinked peptides carry mono-links")

    @model_validator(mode="after")
    def _one_fixed_per_site(self) -> Self:
        fixed = dict.fromkeys(map(parse_modification, self.fixed))
        taken = Counter((site, one.is_label and not site.terminus) for one in fixed for site in one.sites)
        if twice := [str(site) for (site, _), count in taken.items() if count > 1]:
            raise InputError(f"two fixed modifications share the site {twice[0]}. Make one of them variable")
        return self


class LinkerDefinition(Section):
    """A user's own linker, or a preset of this name with some of its fields changed."""

    name: str = Field(min_length=1, description="A new name, or the preset to start from")
    formula: str | None = Field(default=None, description="What the link adds, such as C8H10O2 or H-2O-1")
    mass: float | None = Field(
        default=None, description="What the link adds in Da, in place of a formula; may be negative"
    )
    sites: OneOrMany[str] = Field(
        default=[], max_length=2, description="Sites of both ends, or a list of two, one per end"
    )
    minor_sites: OneOrMany[str] = Field(
        default=[], max_length=2, description="Less likely sites, such as STY, given likewise; [] for none"
    )
    minor_site_penalty: float | None = Field(default=None, ge=0, description="Natural-log odds against a minor site")
    mono_links: NamedMasses = Field(
        default=None, description="Formulas or masses that a half-reacted linker adds, by name"
    )
    stubs: NamedMasses = Field(default=None, description="Formulas or masses left on a peptide when the linker cleaves")
    max_distance: float | None = Field(default=None, gt=0, description="Longest C-alpha distance in angstroms")
    localised: bool | None = Field(default=None, description="false if the link has no fixed site, like formaldehyde's")

    @model_validator(mode="before")
    @classmethod
    def _no_minor_sites(cls, given: Any) -> Any:
        """An empty list takes a preset's away. In a record of all keys, where `sites` is empty too, it means unset."""
        is_emptied = isinstance(given, dict) and given.get("minor_sites") == [] and given.get("sites") != []
        return given | {"minor_sites": [""]} if is_emptied else given

    @model_validator(mode="after")
    def _resolvable(self) -> Self:
        if self.formula is not None and self.mass is not None:
            raise InputError(f"the linker '{self.name}' has both a formula and a mass. Keep one")
        if len(self.stubs or ()) > MAX_STUBS:
            raise InputError(f"the linker '{self.name}' has too many stubs. Keep at most {MAX_STUBS}")
        self.resolve()
        return self

    def resolve(self) -> tuple[Linker, ...]:
        mass = parse_mass(self.formula) if self.formula is not None else self.mass
        if mass is None:
            return tuple(map(self._changed, find_linkers(self.name)))
        if not self.sites:
            raise InputError(f"the linker '{self.name}' has no sites. Add, say, sites: amine, or sites: [amine, any]")
        return (self._changed(Linker(self.name, mass, linker_ends(self.sites), self.formula)),)

    def _changed(self, linker: Linker) -> Linker:
        ends = linker_ends(self.sites) if self.sites else linker.ends
        if self.minor_sites:
            minor = [parse_sites(text) if text else () for text in (self.minor_sites[0], self.minor_sites[-1])]
            ends = (LinkerEnd(ends[0].sites, minor[0]), LinkerEnd(ends[1].sites, minor[1]))
        changes: dict[str, Any] = {
            "minor_site_penalty": self.minor_site_penalty,
            "mono_links": None if self.mono_links is None else named_masses(self.mono_links),
            "stubs": None if self.stubs is None else named_masses(self.stubs),
            "max_distance": self.max_distance,
            "localised": self.localised,
        }
        return replace(linker, ends=ends, **{key: value for key, value in changes.items() if value is not None})


LinkerSetting = Annotated[
    Annotated[str, AfterValidator(_checked_preset), Tag("preset")] | Annotated[LinkerDefinition, Tag("definition")],
    Discriminator(lambda value: "definition" if isinstance(value, dict | LinkerDefinition) else "preset"),
]


def resolve_linkers(settings: Sequence[str | LinkerDefinition]) -> tuple[Linker, ...]:
    linkers: dict[str, Linker] = {}
    for setting in settings:
        for linker in find_linkers(setting) if isinstance(setting, str) else setting.resolve():
            if linkers.setdefault(linker.name, linker) != linker:
                raise InputError(f"two different linkers are called '{linker.name}'. Give each its own name")
    if not linkers:
        raise InputError("no linker is named. Add one, such as linkers: [BS3], or let the spectra tell with [auto]")
    return tuple(linkers.values())


def _mono_link_modifications(linkers: Sequence[Linker]) -> Iterator[Modification]:
    for linker in linkers:
        sites = tuple(dict.fromkeys(site for end in linker.ends if not end.takes_any_residue for site in end.sites))
        for quencher, mass in linker.mono_links.items():
            yield Modification(f"{linker.name}:{quencher}", mass, sites, needs_missed_cleavage=True)


def resolve_chemistry(
    linkers: Sequence[str | LinkerDefinition],
    digestion: Digestion | None = None,
    modifications: Modifications | None = None,
    labels: Sequence[str] = (),
    run_enzyme: str = "",
) -> Chemistry:
    """The search space of a study, or of a run with its own enzyme. A section left out takes its defaults."""
    digestion, modifications = digestion or Digestion(), modifications or Modifications()
    resolved, of_study = resolve_linkers(linkers), parse_enzyme(digestion.enzyme)
    enzyme = parse_enzyme([run_enzyme]) if run_enzyme else of_study
    forms = tuple(label for label in LABELS if label in map(parse_label, labels)) or (LIGHT,)
    fixed = tuple(dict.fromkeys(map(parse_modification, modifications.fixed)))
    variable = list(dict.fromkeys(map(parse_modification, modifications.variable)))
    if modifications.mono_links_on_crosslinks:
        variable += _mono_link_modifications(resolved)
    if len(variable) > MAX_VARIABLE_MODIFICATIONS:
        raise InputError(
            f"{len(variable)} variable modifications are more than the {MAX_VARIABLE_MODIFICATIONS} that one search "
            "takes. List fewer under modifications.variable"
        )
    if HEAVY in forms and (twice := [one.name for one in (*fixed, *variable) if one.is_label and "15N" in one.name]):
        raise InputError(f"labels has {HEAVY}, which already holds the nitrogen of {twice[0]}. Keep one of the two")
    return Chemistry(
        linkers=resolved,
        enzyme=enzyme,
        missed_cleavages=digestion.max_length if enzyme.is_unspecific else digestion.missed_cleavages,
        min_length=digestion.min_length,
        max_length=digestion.max_length,
        semi_specific=digestion.specificity == "semi",
        fixed=fixed,
        variable=tuple(variable),
        max_variable=modifications.max_variable,
        labels=forms,
        decoy_enzyme=of_study if run_enzyme else None,
    )
