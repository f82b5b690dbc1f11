"""A user's program for release 0.1.0: script.py STUDY.yaml SCRATCH. It prints what it found, as JSON. Never edit it."""

import json
import sys
from pathlib import Path

import pandas as pd

import xlinkflow as xl

study_file, scratch = map(Path, sys.argv[1:])
study = xl.load_study(study_file, {"search": {"precursor_tolerance": "15 ppm"}})
proteins, _ = xl.read_fasta(study.fasta)
chemistry = xl.resolve_chemistry(study.linkers, xl.Digestion(missed_cleavages=2), xl.Modifications())
xl.build_database(proteins, chemistry, scratch / "index")
xl.read_spectra(study_file.with_name("control_1.mzML.gz"), scratch / "store")

settings = xl.Search(precursor_tolerance=study.search.precursor_tolerance, fragment_tolerance="20 ppm")
searcher = xl.Searcher(xl.Database(scratch / "index"), settings, linkers=["DSS"], threads=1, memory_mb=None)
matches, ions = [], []
for queries in xl.load_queries(xl.RunFiles(scratch / "store"), settings):
    matches.append(searcher.search(queries))
    ions.append(xl.annotate_matches(matches[-1], queries, chemistry, settings))
links = pd.concat(matches).query("kind == 'crosslink' and decoy == 'TT' and search_score > 5")

try:
    xl.read_results(scratch)
    refused = False
except xl.InputError:
    refused = True

found = {
    "proteins": proteins["accession"].tolist(),
    "links": [f"{link.scan} {' '.join(sorted((link.peptide_a, link.peptide_b)))}" for link in links.itertuples()],
    "match_columns": list(links.columns),
    "ion_columns": list(ions[0].columns),
    "residue_pairs": int(xl.read_results(study.output).residue_pairs["accepted"].sum()),
    "empty_folder_refused": refused,
}
print(json.dumps(found))
