from pathlib import Path

from xlinkflow.pipeline.indexing import provide_index
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.layout import OWN_INDEXES, from_root
from xlinkflow.study.sections.chemistry import resolve_chemistry

with running(snakemake, dispensable=True) as job:
    fasta, entrapment = ([Path(name) for name in job.params.files[key]] for key in ("fasta", "entrapment"))
    chemistry = resolve_chemistry(job["linkers"], job["digestion"], job["modifications"])
    cache = job.params.cache or job.root / OWN_INDEXES
    folder, records = provide_index(fasta, entrapment, chemistry, Path(cache), job["index.memory_mb"])
    job.save(*records, folder=from_root(folder, job.root))
