from pathlib import Path

from xlinkflow.pipeline.job import running
from xlinkflow.pipeline.tool import run_tool
from xlinkflow.study.sections.workflow import Tool

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    tool, facts = Tool.model_validate(settings["tool"]), job.root / settings["facts"]
    run_tool(tool, Path(settings["path"]), Path(snakemake.input.store), facts, snakemake.output)
