"""When one trial counts as better than another."""

import pandas as pd

from xlinkflow.diagnose.trials import MATCH_COLUMNS, NOTHING, Outcome, gains


def crosslinks(*pairs, first=0):
    table = pd.DataFrame({"peptides": pairs, "spectrum_index": range(first, first + len(pairs))})
    return Outcome(table.assign(kind="crosslink", search_score=30.0), NOTHING.psms)


def test_one_pair_of_peptides_proves_no_linker_however_often_it_is_seen():
    repeated = crosslinks(*["AK BK"] * 6)
    assert gains(NOTHING, repeated, 0.04) and not gains(NOTHING, repeated, 0.04, linkers=1)
    assert gains(NOTHING, crosslinks("AK BK", "AK CK"), 0.04, linkers=1)


def test_a_second_linker_needs_three_pairs_of_its_own():
    pairs = ["AK BK", "AK CK", "AK DK", "AK EK"]
    assert not gains(crosslinks(*pairs[:1]), crosslinks(*pairs[:3]), 0.08, linkers=2)
    assert gains(crosslinks(*pairs[:1]), crosslinks(*pairs), 0.08, linkers=2)


def test_spectra_that_come_and_go_are_no_gain():
    pairs = [f"{number}K BK" for number in range(40)]
    assert gains(crosslinks(*pairs[:36]), crosslinks(*pairs), 0.04)
    assert not gains(crosslinks(*pairs[:36]), crosslinks(*pairs, first=10), 0.04)


def test_peptides_linked_to_their_own_copies_count_only_in_numbers():
    def kept(peptides):
        table = pd.DataFrame({"peptide_a": peptides, "peptide_b": peptides, "same_peptide": True})
        return len(Outcome.of(table.assign(kind="crosslink", search_score=30.0).reindex(columns=MATCH_COLUMNS)).csms)

    assert (kept(["AK"] * 8), kept(["AK", "CK", "DK", "EK"])) == (0, 4)
