"""Pools the site evidence of each link's spectra, and gives all of them the link's sites."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow.distinct import map_distinct, numbered, numbered_pairs
from xlinkflow.lazy import LazyTable
from xlinkflow.peaks import gather_ranges
from xlinkflow.site_odds import ChosenSites, choose_sites
from xlinkflow.validate.identity import both_ends, first_positions, protein_positions
from xlinkflow.validate.site_groups import REPEAT_DAMPING, Ends, group_by_link

_LINKS_AT_ONCE = 5000
_OF_AN_END = ("site_terms", "starts", "decoy", "proteins", "peptide", "mods", "site", "site_evidence")
_TAG = r"\[[^\[\]]*\]"
_LINK_TAG = re.compile(r"\[[^\[\]]*#XL1\]")
_RESIDUE = re.compile(rf"(^{_TAG}-)|([A-Z](?:{_TAG})*)|(-{_TAG}$)")


def _by_end(csms: pd.DataFrame, name: str) -> pd.Series:
    """Both sides of a column, interleaved."""
    return both_ends(csms, name).iloc[np.arange(2 * len(csms)).reshape(2, -1).T.ravel()]


def _read_ends(csms: pd.DataFrame) -> tuple[Ends, np.ndarray, np.ndarray]:
    """Also where each end's peptide starts, and a number for the proteins that hold it, with their offsets."""
    terms = pc.split_pattern(pa.chunked_array(pa.array(_by_end(csms, "site_terms"))).combine_chunks(), " ")
    offsets, values = terms.offsets.to_numpy().astype(np.int64) // 4, terms.flatten().cast(pa.float64()).to_numpy()
    sites, ions, *penalties = values.reshape(-1, 4).T
    starts = _by_end(csms, "starts")
    first = first_positions(starts).to_numpy()
    places = numbered(_by_end(csms, "decoy"), _by_end(csms, "proteins"), map_distinct(_spacing, "str", starts))
    positions = sites.astype(np.int64) + np.repeat(first - 1, np.diff(offsets))
    ions = ions - np.repeat(np.maximum.reduceat(ions, offsets[:-1]), np.diff(offsets))
    return Ends(offsets, positions, ions, np.exp(-np.column_stack(penalties))), first, places


def _spacing(starts: str) -> str:
    first, *others = map(int, starts.split(";"))
    return str([start - first for start in others])


def _choose(ends: Ends, pooled: np.ndarray, sizes: np.ndarray, leaders: np.ndarray, starts: np.ndarray) -> ChosenSites:
    """Sites count in the peptides of each link's leading CSM."""
    own = np.column_stack((2 * leaders, 2 * leaders + 1)).ravel()
    offsets, entries = gather_ranges(ends.offsets[own], ends.offsets[own + 1])
    rows = np.repeat(np.arange(len(own)), np.diff(offsets))
    sites = ends.positions[entries] - starts[own[rows]]
    ions, priors = np.zeros((len(own), sites.max() + 1)), np.zeros((len(own), 2, sites.max() + 1))
    ions[rows, sites] = pooled[entries] * sizes[own[rows] // 2] ** -REPEAT_DAMPING
    priors[rows, :, sites] = ends.priors[entries]
    with np.errstate(divide="ignore"):
        penalties = -np.log(priors)
    return choose_sites(ions.reshape(len(leaders), 2, -1), penalties.reshape(len(leaders), 2, 2, -1))


def _place(ends: Ends, pooled: np.ndarray, sizes: np.ndarray, parents: np.ndarray, starts: np.ndarray) -> ChosenSites:
    """For each CSM, the sites of its link as counted in its own peptides. `odds` is left empty."""
    leaders, link = np.unique(parents // 2, return_inverse=True)
    pieces = np.array_split(leaders, -(-len(leaders) // _LINKS_AT_ONCE))
    chosen = [_choose(ends, pooled, sizes, piece, starts)[:-1] for piece in pieces]
    end_a, both, *by_side = (np.concatenate(field) for field in zip(*chosen, strict=True))
    theirs = parents[:, None] ^ np.arange(2)
    site, probability, first, last = (field[link[:, None], theirs % 2] for field in by_side)
    shift = starts[theirs] - starts.reshape(-1, 2)
    end_a = end_a[link] ^ parents % 2
    return ChosenSites(end_a, both[link], site + shift, probability, first + shift, last + shift, np.zeros(0))


def _can_hold(ends: Ends, placed: ChosenSites, starts: np.ndarray) -> np.ndarray:
    owner = np.repeat(np.arange(len(starts)), np.diff(ends.offsets))
    linker_end = (placed.end_a[:, None] ^ np.arange(2)).ravel()[owner]
    holds = (ends.positions == (starts + placed.site.ravel())[owner]) & (
        ends.priors[np.arange(len(owner)), linker_end] > 0
    )
    return np.bincount(owner[holds] // 2, minlength=len(starts) // 2) == 2


def _moved(peptide: str, modifications: str, old: int, new: int, displaces: bool) -> tuple[str, str]:
    """A peptide's ProForma and modification list with the link on another residue.

    A linker that `displaces` a fixed modification, as on cysteine, changes places with it.
    """
    tag = _LINK_TAG.search(peptide)
    assert tag
    pieces = [found[0] for found in _RESIDUE.finditer(peptide.replace(tag[0], "", 1))]
    first = int(peptide.startswith("[")) - 1
    if displaces:
        pieces[first + old], pieces[first + new] = pieces[first + new], pieces[first + old]
        swapped = ([{old: new, new: old}.get(at, at), *rest] for at, *rest in json.loads(modifications))
        entries = sorted(swapped, key=lambda entry: entry[0])  # labels keep their order on a residue
        modifications = json.dumps(entries, separators=(",", ":"))
    pieces[first + new] += tag[0]
    return "".join(pieces), modifications


def _respelled(csms: pd.DataFrame, sites: np.ndarray) -> dict[str, list[str]]:
    columns = {name: csms[name].tolist() for name in ("proforma", "mods_a", "mods_b")}
    for number, side in enumerate("ab"):
        before = csms[f"site_{side}"].to_numpy()
        rows, modifications = np.flatnonzero(sites[:, number] != before), columns[f"mods_{side}"]
        described = (csms[f"{name}_{side}"].iloc[rows].tolist() for name in ("peptide", "site_evidence"))
        for row, peptide, evidence in zip(rows, *described, strict=True):
            halves = columns["proforma"][row].split("//")
            displaces = len({peptide[site - 1] for site, _ in json.loads(evidence)}) == 1
            move = before[row].item(), sites[row, number].item(), displaces
            halves[number], modifications[row] = _moved(halves[number], modifications[row], *move)
            columns["proforma"][row] = "//".join(halves)
    return columns


def pool_sites(csms: LazyTable) -> LazyTable:
    """`csms` are best first. `site_evidence` stays each spectrum's own; `site_pair_probability` is new."""
    unpooled = csms.without("site_terms_a", "site_terms_b")
    if not len(csms):
        texts = {f"position_range_{side}": csms["positions_a"] for side in "ab"}
        return unpooled.assign(site_pair_probability=0.0, **texts)
    # Only spectra of the same two proteins can show one link.
    proteins = numbered_pairs(numbered(both_ends(csms, "decoy"), both_ends(csms, "proteins")))
    needed = csms.only(["proforma", *(f"{name}_{side}" for name in _OF_AN_END for side in "ab")]).renumbered()
    pooled = pd.concat(map(_pooled, needed.parts(by=proteins)))
    order = np.argsort(pooled.index)
    return unpooled.assign(**{name: pooled.pop(name).take(order).set_axis(csms.index) for name in list(pooled.columns)})


def _pooled(csms: pd.DataFrame) -> pd.DataFrame:
    """The columns that change."""
    ends, starts, places = _read_ends(csms)
    pooled, sizes, parents = ends.ions.copy(), np.ones(len(csms)), 2 * np.arange(len(csms))
    leaders = np.lexsort(np.sort(places.reshape(-1, 2), axis=1).T)
    # In the second round, links that began apart are compared by all of their spectra.
    for _ in range(2):
        distinct = group_by_link(ends, places, leaders, pooled, sizes, parents)
        leaders = leaders[parents[leaders] == 2 * leaders]
    parents = parents[parents // 2] ^ parents % 2

    placed = _place(ends, pooled, sizes, parents, starts)
    # A spectrum whose peptides cannot hold the link's sites is a link of its own after all.
    if len(strays := np.flatnonzero(~_can_hold(ends, placed, starts))):
        parents[strays], distinct[strays] = 2 * strays, 0.5
        placed = _place(ends, pooled, sizes, parents, starts)
    lengths = _by_end(csms, "peptide").str.len().to_numpy().reshape(-1, 2)
    site, first, last = (np.clip(one, 0, lengths - 1) + 1 for one in (placed.site, placed.first, placed.last))

    columns: dict[str, Any] = {name: pd.array(values, "str") for name, values in _respelled(csms, site).items()}
    columns |= {"end_a": placed.end_a, "site_pair_probability": placed.pair_probability * distinct[parents // 2]}
    for number, side in enumerate("ab"):
        at, low, high = (pd.Series(x[:, number], csms.index) for x in (site, first, last))
        columns |= {
            f"site_{side}": at,
            f"positions_{side}": protein_positions(csms[f"starts_{side}"], at),
            f"site_probability_{side}": placed.probability[:, number],
            f"site_range_{side}": map_distinct("{}-{}".format, "str", low, high),
            f"position_range_{side}": map_distinct(_ranges, "str", csms[f"starts_{side}"], low, high),
        }
    return pd.DataFrame(columns, csms.index)


def _ranges(starts: str, low: int, high: int) -> str:
    """Like `112-114`, once for each protein."""
    return ";".join([f"{int(start) + low - 1}-{int(start) + high - 1}" for start in starts.split(";")])
