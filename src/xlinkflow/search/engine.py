"""The search, as Python sees it: spectra in, one best explanation for each out."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.linkers import preset_groups
from xlinkflow.chemistry.names import fold
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.link_sites import link_sites
from xlinkflow.database.size import INTERPRETER_MB, MEGABYTE
from xlinkflow.database.store import Database, Partition
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.search import arrays
from xlinkflow.search.batch import COUNT, COUNT_AND_SCORE, process
from xlinkflow.search.matches.formaldehyde import FAILING, grade
from xlinkflow.search.matches.table import MatchTable
from xlinkflow.search.prepare.tables import build_catalogue, build_tables, list_attachments
from xlinkflow.search.prepare.workspace import Workspace, make_batch, make_findings, make_workspace
from xlinkflow.search.queries import Queries
from xlinkflow.search.weights import Weights
from xlinkflow.study.sections.search import Search

MAX_EXHAUSTIVE_PEPTIDES = 200_000
_QUERIES_PER_TURN = 32
_MIN_QUERIES_PER_ROUND, _MAX_QUERIES_PER_ROUND = 16, 512
_FEW_BLOCKS = 8  # these stay in the cache, so counting queries together would not repay reading each twice
_COUNTER_BYTES = 200 * MEGABYTE  # of each thread


def _searched_linkers(database: Database, names: Sequence[str] | None) -> set[str]:
    known = {fold(linker.name): linker.name for linker in database.chemistry.linkers}
    groups = {fold(group): members for group, members in preset_groups().items()}
    wanted = [member for name in names or known for member in groups.get(fold(name), [name])]
    if missing := [name for name in wanted if fold(name) not in known]:
        raise InputError(f"the linker {missing[0]} is not among the study's. Add it to linkers")
    return {known[fold(name)] for name in wanted}


class Searcher:
    """Searches batches of spectra against one database. Results do not depend on `threads` or `memory_mb`.

    `linkers` names those of the database's linkers to try; by default all. `memory_mb` makes the search map one
    partition of the index at a time when the whole would not fit.
    """

    def __init__(
        self,
        database: Database,
        settings: Search,
        linkers: Sequence[str] | None = None,
        threads: int = 1,
        memory_mb: int | None = None,
        *,
        _weights: Weights | None = None,  # for fitting them; no part of the public interface
    ) -> None:
        forms, chemistry, weights = database.forms, database.chemistry, _weights or Weights()
        if settings.exhaustive and forms.linkable > MAX_EXHAUSTIVE_PEPTIDES:
            raise InputError(
                f"search.exhaustive takes up to {MAX_EXHAUSTIVE_PEPTIDES:,} linkable peptides, and this database has "
                f"{forms.linkable:,}. Search fewer proteins, or switch it off"
            )
        self._database, self._settings, self._threads = database, settings, max(threads, 1)
        alphabet = Alphabet(chemistry)
        sites, searched = link_sites(chemistry, alphabet), _searched_linkers(database, linkers)
        self._tables = build_tables(forms, alphabet, sites, searched, settings, weights)
        attachments, mono_links = list_attachments(sites, self._tables.ends, weights)
        lengths = database.proteins["sequence"].str.len().to_numpy(np.int64)
        self._catalogue = build_catalogue(forms, database.occurrences, attachments, lengths, weights)
        self._table = MatchTable(database, alphabet, sites, attachments, mono_links, weights)

        spare = np.inf if memory_mb is None else (memory_mb - INTERPRETER_MB) * MEGABYTE - database.table_bytes
        self._partitions = database.plan_partitions(spare)
        if len(self._partitions) > 1:
            # Half goes to the counters of the spectra that wait for the next partition.
            self._partitions = database.plan_partitions(spare / 2)
            rows = spare / 2 / len(forms.masses)
            self._round_size = int(np.clip(rows, _MIN_QUERIES_PER_ROUND, _MAX_QUERIES_PER_ROUND))
            self._together = self._turn_size = int(np.clip(self._round_size // self._threads, 1, _QUERIES_PER_TURN))
        else:
            rows = min((spare - database.block_bytes.sum()) / self._threads, _COUNTER_BYTES) / len(forms.masses)
            most = _QUERIES_PER_TURN if len(database.block_bytes) > _FEW_BLOCKS else 1
            self._together, self._turn_size = int(np.clip(rows, 1, most)), _QUERIES_PER_TURN
            self._whole_index = database.partition(self._partitions[0])
        self._tally: Counter[str] = Counter()

    def search(self, queries: Queries) -> pd.DataFrame:
        """One row for each spectrum that some explanation fits, in the order of the queries. See columns.py."""
        return self._tabulate(queries, *self._find(queries))

    def search_all(self, batches: Iterable[Queries]) -> Iterator[tuple[Queries, pd.DataFrame]]:
        """Each batch with its matches. With several threads, the kernels work on the next while the caller has one."""
        if self._threads == 1:
            yield from ((queries, self.search(queries)) for queries in batches)
            return
        with ThreadPoolExecutor(1) as background:
            waiting: deque[tuple[Queries, Future[tuple[arrays.Batch, arrays.Findings]]]] = deque()
            for queries in batches:
                waiting.append((queries, background.submit(self._find, queries)))
                if len(waiting) > 1:
                    done, found = waiting.popleft()
                    yield done, self._tabulate(done, *found.result())
            for done, found in waiting:
                yield done, self._tabulate(done, *found.result())

    def _find(self, queries: Queries) -> tuple[arrays.Batch, arrays.Findings]:
        batch = make_batch(queries, self._settings)
        findings, total = make_findings(len(batch.queries)), len(batch.queries)
        spaces = [make_workspace(batch, self._tables.model[0], self._together) for _ in range(self._threads)]
        if len(self._partitions) == 1:
            self._run(COUNT_AND_SCORE, range(total), batch, self._whole_index, spaces, None, findings)
        else:
            counts = np.zeros((self._round_size, len(self._tables.masses)), np.uint8)
            for first in range(0, total, self._round_size):
                numbers = range(first, min(first + self._round_size, total))
                for blocks in self._partitions:
                    task = COUNT_AND_SCORE if blocks is self._partitions[-1] else COUNT
                    self._run(task, numbers, batch, self._database.partition(blocks), spaces, counts, findings)
        return batch, findings

    def _tabulate(self, queries: Queries, batch: arrays.Batch, findings: arrays.Findings) -> pd.DataFrame:
        matches, limits = self._table.build(queries, batch, findings), self._settings.formaldehyde
        unlocalised = [linker.name for linker in self._database.chemistry.linkers if not linker.localised]
        graded = (matches["kind"] == "crosslink") & matches["linker"].isin(unlocalised)
        matches["grade"] = grade(matches, limits).where(graded, "") if unlocalised else ""
        # Targets and decoys alike, before any error is estimated.
        kept = (matches["grade"] != FAILING) | (not limits.filter)
        matches = matches if kept.all() else matches[kept].reset_index(drop=True)
        self._count(queries, matches, int((~kept).sum()))
        return matches

    def _run(
        self,
        task: int,
        numbers: range,
        batch: arrays.Batch,
        partition: Partition,
        spaces: list[Workspace],
        counts: np.ndarray | None,
        findings: arrays.Findings,
    ) -> None:
        """Threads take turns of a few queries each. `counts` has a row per query, or is None if none need be kept."""
        turns = count(numbers.start, self._turn_size)

        def work(space: Workspace) -> None:
            own_counts = np.zeros((self._together, len(self._tables.masses)), np.uint8)
            while (first := next(turns)) < numbers.stop:
                stop = min(first + self._turn_size, numbers.stop)
                rows = own_counts if counts is None else counts[first - numbers.start : stop - numbers.start]
                process(task, first, stop, batch, self._tables, self._catalogue, partition, *space, rows, findings)

        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(work, spaces))

    def _count(self, queries: Queries, matches: pd.DataFrame, filtered: int) -> None:
        spectra, is_auto = queries.spectra, self._settings.fragmentation == "auto"
        self._tally.update(
            spectra=len(spectra),
            unexplained=len(spectra) - len(matches) - filtered,
            failed_formaldehyde_filters=filtered,
            unknown_fragmentation=int((spectra["activation"] == Activation.UNKNOWN).sum()) if is_auto else 0,
            ion_trap=int(spectra["ion_trap"].sum()) if "ion_trap" in spectra else 0,
            ms3_scans=len(queries.ms3),
            ms3_scans_left_out=int((queries.ms3["parent_row"].value_counts() - arrays.MAX_MS3).clip(lower=0).sum()),
            **{kind: int((matches["kind"] == kind).sum()) for kind in arrays.KINDS},
        )

    def record(self) -> StepRecord:
        """Counts and warnings for all that has been searched so far."""
        tally, tolerance, warnings = self._tally, self._settings.fragment_tolerance, []
        if tally["ion_trap"] and tolerance.unit == "ppm":
            warnings.append(
                f"{tally['ion_trap']} of {tally['spectra']} MS2 scans come from an ion trap, whose errors are far "
                f"larger than {tolerance}, so their fragments will not match. Set search.fragment_tolerance to 0.3 Da."
            )
        if tally["ms3_scans_left_out"]:
            warnings.append(
                f"{tally['ms3_scans_left_out']} MS3 scans past the {arrays.MAX_MS3}th of a parent were not used."
            )
        choice = "exhaustive" if self._settings.exhaustive else "indexed"
        return StepRecord("search", choice, None, {**tally, "index_partitions": len(self._partitions)}, warnings)
