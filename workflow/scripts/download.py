import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.download.remote import RemoteFile
from xlinkflow.download.transfer import fetch
from xlinkflow.pipeline.checksums import verified_sha256
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.layout import DOWNLOADS

with running(snakemake) as job:
    remote = RemoteFile(**job.params.remote)
    target = job.root / DOWNLOADS / remote.name
    target.parent.mkdir(exist_ok=True)
    record = fetch(remote, target, job.params.attempts)
    record.figures["sha256"] = verified_sha256(target, job.params.sha256)
    job.save(record, downloaded=[f"{DOWNLOADS}/{remote.name}"])
