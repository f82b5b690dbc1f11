"""The kernels' findings as a table of matches."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.labels import LABELS
from xlinkflow.chemistry.masses import PROTON, WATER
from xlinkflow.database.alphabet import UNMODIFIED, Alphabet
from xlinkflow.database.link_sites import LinkSites
from xlinkflow.database.store import Database
from xlinkflow.peaks import gather_ranges
from xlinkflow.search import arrays
from xlinkflow.search.matches import spelling
from xlinkflow.search.matches.placement import Placer, relate
from xlinkflow.search.matches.scores import score_columns
from xlinkflow.search.matches.sites import Sites
from xlinkflow.search.queries import SPECTRUM_COLUMNS, Queries
from xlinkflow.search.weights import Weights

_TELLTALE_EVIDENCE = 5.0
_DECOY_CLASSES = np.array(["T", "D", "TT", "TD", "DD"], object)


def _best_charges(batch: arrays.Batch, findings: arrays.Findings) -> np.ndarray:
    """For each spectrum with any explanation, the query whose charge explains it best."""
    found = np.flatnonzero(findings.matches["kind"] != arrays.NONE)
    found = found[np.lexsort((-findings.matches["total"][found], batch.queries["spectrum"][found]))]
    return found[np.unique(batch.queries["spectrum"][found], return_index=True)[1]]


def _flags(rows: pd.Series, count: int) -> np.ndarray:
    return np.bincount(rows.to_numpy(np.int64), minlength=count) > 0


def _inner_end_evidence(head: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """For the C-terminus of `head` and the N-terminus of `rest`, which one long peptide would not have."""
    return head["beside_site"][:, 1] + rest["beside_site"][:, 0] + head["intact"] * (head["signature_ions"] > 0)


def _second_copy_evidence(peptides: np.ndarray, related: pd.DataFrame) -> np.ndarray:
    """For overlapping peptides, what speaks against one peptide with some unknown mass on it. Infinite for others.

    They have ions in common, which no decoy imitates, so each counts only its own.
    """
    limit, overlaps = np.full(len(peptides), np.inf), related[related["overlapping"]]
    rows = overlaps["row"].to_numpy(np.int64)
    limit[rows] = peptides["own_evidence"][rows].min(axis=1)
    for side, (head, rest) in enumerate((("a", "b"), ("b", "a"))):
        staggered = np.all([overlaps[f"{end}_{head}"] < overlaps[f"{end}_{rest}"] for end in ("start", "stop")], axis=0)
        pair = peptides[rows[staggered]]
        np.minimum.at(limit, rows[staggered], _inner_end_evidence(pair[:, side], pair[:, 1 - side]))
    return limit


class MatchTable:
    def __init__(
        self,
        database: Database,
        alphabet: Alphabet,
        sites: LinkSites,
        attachments: np.ndarray,
        mono_links: list[str],
        weights: Weights,
    ) -> None:
        self._database, self._alphabet, self._sites, self._weights = database, alphabet, sites, weights
        self._placer = Placer(database, alphabet, sites)
        self._accessions = spelling.texts(database.proteins["accession"].tolist())
        self._linkers = linkers = sites.linkers
        # The last entry of each of these stands for no linker, or no mono-link.
        self._linker_names = np.array([*(linker.name for linker in linkers), ""], object)
        self._linker_masses = np.array([*(linker.mass for linker in linkers), 0.0])
        self._linker_tags = np.array(
            [*(x.xlmod if x.xlmod and x.localised else f"{x.mass:+.6f}" for x in linkers), ""], object
        )
        self._mono_links = np.array([*mono_links, ""], object)
        self._mono_link_masses = np.append(attachments["mass"] + sites.displaced_mass[attachments["end"]], 0.0)

    def build(self, queries: Queries, batch: arrays.Batch, findings: arrays.Findings) -> pd.DataFrame:
        best = _best_charges(batch, findings)
        query, match, peptides = batch.queries[best], findings.matches[best], findings.peptides[best]
        is_pair, count = match["kind"] <= arrays.NONCOVALENT, len(best)
        forms = self._database.forms.records[peptides["form"]]
        sites = Sites(match["kind"], peptides, forms["length"], self._sites.displaced_mass)
        places = [
            self._placer.places(peptides[:, 0], np.ones(count, bool)),
            self._placer.places(peptides[:, 1], is_pair),
        ]
        related = relate(*places)
        limit = _second_copy_evidence(peptides, related)
        scores = score_columns(match, peptides, forms, query["charge"], limit, self._weights)

        tail = self._join_adjacent(match, peptides, related, places, sites)
        is_joined, is_pair = tail != arrays.NONE, match["kind"] <= arrays.NONCOVALENT
        related = related[is_pair[related["row"].to_numpy(np.int64)]]
        spelled = [
            self._spell(peptides[:, 0], np.ones(count, bool), tail),
            self._spell(peptides[:, 1], is_pair, np.full(count, arrays.NONE)),
        ]
        link = self._link_columns(match, peptides, is_joined)
        decoy_a, decoy_b = forms["decoy"][:, 0], forms["decoy"][:, 1] & is_pair
        same_peptide = is_pair & (forms["peptide"][:, 0] == forms["peptide"][:, 1])
        is_link = match["kind"] == arrays.CROSSLINK
        columns = {
            **self._precursor_columns(queries, query, match),
            "kind": np.array(arrays.KINDS, object)[match["kind"]],
            **link,
            **self._side_columns(
                "a", spelled[0], peptides[:, 0], places[0], sites.columns(0, link["site_a"] > 0, is_link)
            ),
            **self._side_columns("b", spelled[1], peptides[:, 1], places[1], sites.columns(1, is_link, is_link)),
            "label_a": np.array(LABELS, object)[forms["label"][:, 0]],
            "label_b": np.where(is_pair, np.array(LABELS, object)[forms["label"][:, 1]], ""),
            "decoy_a": decoy_a,
            "decoy_b": decoy_b,
            "decoy": _DECOY_CLASSES[2 * is_pair + decoy_a + decoy_b],
            "link_class": np.array(["", "between", "self"], object)[is_pair * (1 + _flags(related["row"], count))],
            "same_peptide": same_peptide,
            "overlapping": _flags(related["row"][related["overlapping"]], count) & ~same_peptide,
            "adjacent": _flags(related["row"][related["a_precedes"] | related["b_precedes"]], count),
            "or_linked_neighbours": is_joined,
            "signature_ions": peptides["signature_ions"].sum(axis=1) * (match["kind"] == arrays.CROSSLINK),
            "proforma": self._proforma(match["kind"], peptides, spelled, link),
            **self._rival_columns(match, findings.rivals, best),
            **scores,
        }
        table = pd.DataFrame({name: _column(values) for name, values in columns.items()})
        passed_on = queries.spectra.drop(columns=list(SPECTRUM_COLUMNS)[1:]).iloc[query["spectrum"]]
        return pd.concat([passed_on.reset_index(drop=True), table], axis=1)

    def _rival_columns(self, match: np.ndarray, rivals: np.ndarray, best: np.ndarray) -> dict[str, Any]:
        """The best explanation of a crosslink's spectrum with other peptides."""
        has_rival = (match["kind"] == arrays.CROSSLINK) & (match["rival"] > -np.inf)
        match, rivals = match[has_rival], rivals[best[has_rival]]
        match["kind"], match["attachment"] = match["rival_kind"], match["rival_attachment"]
        present = np.column_stack((np.ones(len(match), bool), match["kind"] <= arrays.NONCOVALENT))
        spelled = [self._spell(rivals[:, side], present[:, side], np.full(len(match), arrays.NONE)) for side in (0, 1)]
        link = self._link_columns(match, rivals, np.zeros(len(match), bool))
        decoys = (self._database.forms.records["decoy"][rivals["form"]] & present).sum(axis=1)
        columns = {
            "rival_proforma": self._proforma(match["kind"], rivals, spelled, link),
            "rival_kind": spelling.texts(np.array(arrays.KINDS, object)[match["kind"]]),
            "rival_decoy": spelling.texts(_DECOY_CLASSES[2 * present[:, 1] + decoys]),
        }
        rows = pa.array(np.cumsum(has_rival) - 1, mask=~has_rival)
        return {name: texts.take(rows).fill_null("") for name, texts in columns.items()}

    def _join_adjacent(
        self,
        match: np.ndarray,
        peptides: np.ndarray,
        related: pd.DataFrame,
        places: list[pd.DataFrame],
        sites: Sites,
    ) -> np.ndarray:
        """Turn linked neighbours into one mono-linked peptide of the same mass, unless fragments tell them apart.

        Only cleavages between the two sites can: they free the inner ends, which one peptide does not have. Ions with
        a stub do not count, since a cleaved mono-link gives them too.

        The arguments are changed to suit, and the form to append to each first peptide is returned.
        """
        tail = np.full(len(match), arrays.NONE)
        for side, column in enumerate(("a_precedes", "b_precedes")):
            head, rest = peptides[:, side], peptides[:, 1 - side]
            telltale = _inner_end_evidence(head, rest)
            doubtful = (
                (match["kind"] == arrays.CROSSLINK) & (telltale < _TELLTALE_EVIDENCE) & self._weigh_as_one(head, rest)
            )
            spans = related[related[column] & doubtful[related["row"].to_numpy(np.int64)]]
            joined = _flags(spans["row"], len(match))
            starts = spans[["row", "protein"]].assign(start=spans[f"start_{'ab'[side]}"])
            others = [table[~joined[table["row"].to_numpy(np.int64)]] for table in places]
            places[:] = pd.concat([others[0], starts]).sort_values(["row", "protein", "start"]), others[1]
            head, rest = head[joined], rest[joined]
            peptides[joined, 0], tail[joined] = head, rest["form"]
            peptides["fragments"][joined, 0] += rest["fragments"]
            # The mono-link may sit on either site.
            sites.probability[joined, 0], sites.first[joined, 0] = (
                sites.probability[joined, side] / 2,
                sites.first[joined, side],
            )
            head_length = self._database.forms.records["length"][head["form"]]
            sites.last[joined, 0] = head_length + sites.last[joined, 1 - side]
            peptides[joined, 1] = np.zeros(1, arrays.PEPTIDE)
            is_bare = np.abs(self._linker_masses[head["end"] // 2] + WATER) < 1e-3
            match["kind"][joined] = np.where(is_bare, arrays.LINEAR, arrays.MONOLINK)
        return tail

    def _weigh_as_one(self, head: np.ndarray, rest: np.ndarray) -> np.ndarray:
        """False where labels differ, an inner terminus is modified, or the linker displaces a modification."""
        records, displaced = self._database.forms.records, self._sites.displaced_mass
        is_open = (records["c_terminus"][head["form"]] == UNMODIFIED) & (
            records["n_terminus"][rest["form"]] == UNMODIFIED
        )
        is_open &= records["label"][head["form"]] == records["label"][rest["form"]]
        return is_open & (displaced[head["end"]] == 0) & (displaced[rest["end"]] == 0)

    def _spell(self, peptides: np.ndarray, present: np.ndarray, tail: np.ndarray) -> spelling.Spelled:
        forms = self._database.forms
        has_tail = tail != arrays.NONE
        first, last = (
            forms.records[peptides["form"]],
            forms.records[np.where(has_tail, tail, peptides["form"]).astype(int)],
        )
        starts = np.column_stack((first["offset"], last["offset"])).ravel()
        lengths = np.column_stack((first["length"] * present, last["length"] * has_tail)).ravel()
        offsets, positions = gather_ranges(starts, starts + lengths)
        spelled = spelling.Spelled(
            offsets[::2],
            forms.codes[positions].astype(np.int64),
            first["n_terminus"] * present,
            last["c_terminus"] * present,
        )
        for site, end in ((peptides["site"], peptides["end"]), (peptides["loop_site"], peptides["end"] ^ 1)):
            self._displace(spelled, site, self._sites.displaced_mass[end] * (present & (site != arrays.NONE)))
        return spelled

    def _displace(self, spelled: spelling.Spelled, sites: np.ndarray, displaced: np.ndarray) -> None:
        """Take away the fixed modification in whose place the linker sits."""
        rows, masses = np.flatnonzero(displaced), self._alphabet.tables.residue_mass
        positions = spelled.offsets[rows] + sites[rows]
        bare = self._alphabet.bare_codes[spelled.codes[positions]]
        on_residue = np.isclose(masses[spelled.codes[positions]] - masses[bare], displaced[rows])
        on_terminus = rows[~on_residue]
        spelled.codes[positions[on_residue]] = bare[on_residue]
        spelled.n_terminus[on_terminus[sites[on_terminus] == 0]] = UNMODIFIED
        spelled.c_terminus[on_terminus[sites[on_terminus] > 0]] = UNMODIFIED

    def _precursor_columns(self, queries: Queries, query: np.ndarray, match: np.ndarray) -> dict[str, Any]:
        observed, calculated = (match[f"{name}_mass"] / query["charge"] + PROTON for name in ("observed", "calculated"))
        return {
            "charge": query["charge"].astype(np.int64),
            "precursor_mz": observed,
            "calculated_mz": calculated,
            "isotope_error": queries.spectra["isotope_shift"].to_numpy(np.int64)[query["spectrum"]] + match["isotope"],
            "labels_18o": match["labels"].astype(np.int64),
            "precursor_ppm": (observed - calculated) / calculated * 1e6,
            "activation": np.array(["HCD", *(method.name for method in list(Activation)[1:])], object)[
                query["activation"]
            ],
        }

    def _link_columns(self, match: np.ndarray, peptides: np.ndarray, is_joined: np.ndarray) -> dict[str, np.ndarray]:
        kind, first, second = match["kind"], peptides[:, 0], peptides[:, 1]
        has_linker = (kind != arrays.LINEAR) & (
            (kind != arrays.NONCOVALENT) | (peptides["kind"] == arrays.LOOPLINK).any(axis=1)
        )
        linker = np.where(has_linker, first["end"] // 2, arrays.NONE)
        mono_link = np.where((kind == arrays.MONOLINK) & ~is_joined, match["attachment"], arrays.NONE)
        mass = np.where(mono_link == arrays.NONE, self._linker_masses[linker], self._mono_link_masses[mono_link])
        has_site = has_linker & (kind != arrays.NONCOVALENT)
        return {
            "linker": self._linker_names[linker],
            "linker_mass": mass + WATER * (is_joined & has_linker),
            "mono_link": np.where(is_joined & has_linker, "H2O", self._mono_links[mono_link]),
            "end_a": (first["end"] % 2 * has_site).astype(np.int64),
            "site_a": (first["site"].astype(np.int64) + 1) * has_site,
            "site_b": np.select(
                [kind == arrays.CROSSLINK, kind == arrays.LOOPLINK], [second["site"], first["loop_site"]], arrays.NONE
            )
            + np.int64(1),
        }

    def _side_columns(
        self, side: str, spelled: spelling.Spelled, peptides: np.ndarray, places: pd.DataFrame, sites: dict[str, Any]
    ) -> dict[str, Any]:
        offsets = np.searchsorted(places["row"].to_numpy(np.int64), np.arange(len(peptides) + 1))
        starts = pa.array(places["start"].to_numpy(np.int64)).cast(pa.string())
        columns = {
            "peptide": spelling.sequences(spelled, self._alphabet),
            "mods": spelling.modification_lists(spelled, self._alphabet),
            **sites,
            "proteins": spelling.join_groups(offsets, self._accessions.take(places["protein"].to_numpy(np.int64)), ";"),
            "starts": spelling.join_groups(offsets, starts, ";"),
            "fragments": peptides["fragments"].astype(np.int64),
            "streak": peptides["streak"].astype(np.int64),
        }
        return {f"{name}_{side}": values for name, values in columns.items()}

    def _proforma(
        self, kind: np.ndarray, peptides: np.ndarray, spelled: list[spelling.Spelled], link: dict[str, np.ndarray]
    ) -> pa.Array:
        masses, which = np.unique(link["linker_mass"], return_inverse=True)
        by_mass = np.array([f"[{mass:+.6f}]" for mass in masses], object)[which]
        donor = np.where(
            kind == arrays.MONOLINK, by_mass, "[" + self._linker_tags[peptides["end"][:, 0] // 2] + "#XL1]"
        )
        acceptor = np.full(len(kind), "[#XL1]", object)
        tags = [spelling.Tag(link["site_a"], donor), spelling.Tag(link["site_b"] * (kind == arrays.LOOPLINK), acceptor)]
        first = spelling.proforma(spelled[0], self._alphabet, tags)
        second = spelling.proforma(
            spelled[1], self._alphabet, [spelling.Tag(link["site_b"] * (kind == arrays.CROSSLINK), acceptor)]
        )
        unplaced = np.where((kind == arrays.NONCOVALENT) & (link["linker"] != ""), by_mass + "?", "")
        between = np.select([kind == arrays.CROSSLINK, kind == arrays.NONCOVALENT], ["//", "+"], "")
        return spelling.concatenate(spelling.texts(unplaced), first, spelling.texts(between.astype(object)), second)


def _column(values: np.ndarray | pa.Array) -> Any:
    is_text = isinstance(values, pa.Array) or values.dtype.kind in "OU"
    return pd.array(values, dtype="str") if is_text else values
