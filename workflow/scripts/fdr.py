from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.database.layout import read_proteins
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.validating import load_tables
from xlinkflow.pipeline.layout import steps_of
from xlinkflow.records import StepRecord
from xlinkflow.structure.compare import with_distances
from xlinkflow.validate.levels import Levels
from xlinkflow.validate.names import with_names
from xlinkflow.validate.results import write_results
from xlinkflow.validate.study import control_errors

with running(snakemake) as job:
    levels, [others] = Levels(*load_tables(job.input.levels, *Levels._fields)), load_tables(job.input.scored, "others")
    earlier = steps_of(map(job.record_of, (job.input.scored, job.input.levels)))
    proteins = read_proteins(index_folder(job.root, job.input.database))
    results = control_errors(levels, others, proteins, job["fdr"], earlier)
    structures = list(map(Path, job.params.structures))
    results = with_distances(with_names(results, proteins), proteins, structures, job["distances"])
    write_results(results, Path(job.output.tables[0]).parent)
    job.save(*results.records[len(earlier) :], StepRecord("counts", figures=results.counts()))
