"""The files that hold a study's quantities. The rules name them, so this imports nothing."""

TYPED = "quantification/typed"
TRACES_FILE = f"{TYPED}/traces.parquet"

QUANTITY_FILES = (
    *("quantities.tsv", "comparisons.tsv"),
    *(f"quantification/{name}.tsv" for name in ("protein_quantities", "protein_comparisons", "ratios")),
    *(f"{TYPED}/{name}.parquet" for name in ("quantities", "comparisons", "ratios", "ions")),
    TRACES_FILE,
)
