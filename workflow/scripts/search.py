from functools import partial
from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.database.store import Database
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.searching import search_part
from xlinkflow.search.engine import Searcher

with running(snakemake) as job:
    database, search = Database(index_folder(job.root, job.input.database, job["run.enzyme"])), job["search"]
    searcher = partial(Searcher, database, search, job["run.linkers"], snakemake.threads, job["index.memory_mb"])
    output, part = Path(job.output.matches), (int(snakemake.wildcards.part) - 1, job.params.parts)
    settings = database.chemistry, search, job["precursors"]
    job.save(*search_part(job.run_files(), searcher, *settings, output, *part, job.update))
