"""The files that hold a study's results. The rules name them, so this imports nothing."""

FILTERED = ("csms", "peptide_pairs", "residue_pairs", "ppis", "psms", "second_csms")
UNFILTERED = (*FILTERED, "noncovalent")
SUPPORT = ("by_sample", "by_condition")
TYPED = "unfiltered/typed"
MANIFEST = f"{TYPED}/validation.json"

RESULT_FILES = (
    *(f"{name}.tsv" for name in FILTERED + SUPPORT),
    *(f"unfiltered/{name}.tsv" for name in UNFILTERED),
    *(f"{TYPED}/{name}.parquet" for name in UNFILTERED + SUPPORT),
    MANIFEST,
)
