from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.reading import facts_about
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.tool import apply_tool

with running(snakemake) as job:
    output = Path(job.output.store)
    if unreadable := job.record_of(job.input.store)["unreadable"]:
        output.mkdir()
        job.save(unreadable=unreadable, ms2=0)
    else:
        tool = job["tool"].model_copy(update={"folder": job.root.resolve() / job["tool"].folder})
        job.save(apply_tool(tool, Path(job.params.file), Path(job.input.store), output), **facts_about(output))
