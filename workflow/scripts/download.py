from xlinkflow.download.remote import RemoteFile
from xlinkflow.download.transfer import fetch
from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.sources import verified_sha256

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    target = job.root / settings["target"]
    target.parent.mkdir(exist_ok=True)
    record = fetch(RemoteFile(**settings["remote"]), target, snakemake.params.attempts)
    record.figures["sha256"] = verified_sha256(target, settings["recorded_sha256"])
    save_records(snakemake.output.records, record)
