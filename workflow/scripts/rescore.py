import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.database.layout import read_proteins
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.validating import all_matches, save_tables
from xlinkflow.pipeline.layout import slug
from xlinkflow.validate.study import score_matches

with running(snakemake) as job:
    runs = {slug(run.name): run for run in job["runs"]}
    owners = [runs[job.record_of(path)["run"]] for path in job.input.matches]
    matches = all_matches(job.input.matches, [run.name for run in owners])
    proteins = read_proteins(index_folder(job.root, job.input.database))
    settings = job["statistics"], job["steps.rescoring"]
    scored, records = score_matches(matches, proteins, list(dict.fromkeys(owners)), *settings)
    save_tables(job.output.scored, scored._asdict())
    job.save(*records)
