import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.finish.analysis import analysis_of
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.quantify.step import quantify

with running(snakemake) as job:
    analysis = analysis_of(job)
    runs = [source.run for source in analysis.runs.values()]
    files = {name: source.files for name, source in analysis.runs.items()}
    tolerance_ppm = job["precursors"].ms1_tolerance_ppm
    job.save(quantify(analysis.results, runs, files, job.root, job["quantify"], tolerance_ppm, analysis.chemistry))
