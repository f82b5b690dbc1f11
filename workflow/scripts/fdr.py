from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.database.layout import read_proteins
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.validating import control_files
from xlinkflow.pipeline.layout import steps_of

with running(snakemake) as job:
    scored, levels, folder = Path(job.input.scored), Path(job.input.levels), Path(job.output.tables[0]).parent
    earlier = steps_of(map(job.record_of, (job.input.scored, job.input.levels)))
    proteins = read_proteins(index_folder(job.root, job.input.database))
    structures = list(map(Path, job.params.structures))
    job.save(*control_files(scored, levels, proteins, job["fdr"], earlier, structures, job["distances"], folder))
