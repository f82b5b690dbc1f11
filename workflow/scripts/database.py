from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.indexing import provide_index
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.layout import OWN_INDEXES, from_root
from xlinkflow.study.sections.chemistry import resolve_chemistry

with running(snakemake, dispensable=True) as job:
    fasta, entrapment, contaminants = (list(map(Path, names)) for names in job.params.files.values())
    cache, folders, records = Path(job.params.cache or job.root / OWN_INDEXES), {}, {}
    for enzyme in ("", *job["run.enzyme"]):
        chemistry = resolve_chemistry(job["linkers"], job["digestion"], job["modifications"], job["labels"], enzyme)
        folder, records[enzyme] = provide_index(
            fasta, entrapment, chemistry, cache, job["index.memory_mb"], contaminants
        )
        folders[enzyme] = from_root(folder, job.root)
    job.save(*records[""], folder=folders.pop(""), by_enzyme=folders)
