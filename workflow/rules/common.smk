# The helpers that the rules use. `{variant}` is `main` for the study itself, and a step is named by its folder.

import math
from functools import lru_cache

from xlinkflow import __version__
from xlinkflow.chemistry.names import AUTO
from xlinkflow.pipeline.layout import read_json, slug, variant_folder
from xlinkflow.pipeline.start.sampling import sample_runs
from xlinkflow.preprocess.steps import STEPS, expected_facts, why_skipped
from xlinkflow.quantify.files import QUANTITY_FILES
from xlinkflow.validate.files import RESULT_FILES

ENVIRONMENT = "../../envs/xlinkflow.yaml"
USES, BUILDS_ON, _named_as_input = {}, {}, []


def settings(step, *keys):
    """The study keys that a rule uses. A change in one runs it again, and its script can read no others.

    It also notes the steps that the rule's inputs have just named, so that `shared` knows what the step depends on.
    """
    USES[step], BUILDS_ON[step] = keys, list(dict.fromkeys(_named_as_input))
    _named_as_input.clear()
    return lambda wildcards: values(step, wildcards.get("variant", "main"), wildcards.get("run"))


def values(step, variant, run):
    return {key: PROJECT.setting(key, variant, run) for key in USES[step]} | {"version": __version__}


def unwatched(function):
    """A parameter whose change repeats no job, such as a path. Snakemake ignores those that take `output`."""
    return lambda wildcards, output: function(wildcards)


def result(name, variant="main"):
    return str(variant_folder(ROOT, variant) / name)


# Which steps apply


def surveyed(wildcards):
    """Makes a job wait until all runs are read, and has Snakemake work out its inputs again then."""
    if not DRY_RUN:
        checkpoints.survey.get()
    return []


@lru_cache(maxsize=None)
def _read_once(path, modified_ns):
    return read_json(path)


def facts(variant, run):
    """What a run holds. Until it has been read, its file's name has to do."""
    has_tool = applies("tool", variant, run)
    path = ROOT / "work" / (f"tool/{first_alike('tool', variant, run)}" if has_tool else "read") / f"{run}.json"
    return _read_once(path, path.stat().st_mtime_ns) if path.exists() else expected_facts(PROJECT.runs[run].path)


def applies(step, variant, run):
    study = PROJECT.variants[variant]
    if step == "tool":
        return bool(study.tool.command)
    if step == "linker":
        return AUTO in study.linkers
    if run and step in STEPS:
        known = facts(variant, run)
        return not (known["unreadable"] or why_skipped(step, study.steps, known))
    return True


# Which variant does the work


def all_settings(step, variant, run):
    earlier = [name for name in BUILDS_ON[step] if applies(name, variant, run)]
    return [values(step, variant, run), *(all_settings(name, variant, run) for name in earlier)]


def first_alike(step, variant, run):
    if variant == "main":
        return variant
    return next(one for one in VARIANTS if all_settings(step, one, run) == all_settings(step, variant, run))


def shared(pattern):
    """The file of the first variant that agrees with this one up to that step. None if the step does not apply."""
    step = pattern.split("/")[1]
    _named_as_input.append(step)

    def files(wildcards):
        variant, run = wildcards.get("variant", "main"), wildcards.get("run") if "{run}" in pattern else None
        if not applies(step, variant, run):
            return []
        return pattern.format(**{**wildcards, "variant": first_alike(step, variant, run)})

    return files


def spectra(steps=("centroid", "tool", "read")):
    """A run's latest peaks: those of the first of these steps that applies."""
    stores = [shared(f"<work>/{step}/{'' if step == 'read' else '{variant}/'}{{run}}.store") for step in steps]
    return lambda wildcards: next(filter(None, (store(wildcards) for store in stores)))


def tool_records(wildcards):
    with_tool = [variant for variant in VARIANTS if applies("tool", variant, None)]
    return sorted({f"<work>/tool/{first_alike('tool', one, run)}/{run}.json" for one in with_tool for run in RUNS})


def readable_runs(wildcards):
    return [run for run in RUNS if not facts(wildcards.get("variant", "main"), run)["unreadable"]]


def sampled_runs(wildcards, without_linker=False):
    runs = {run: PROJECT.runs[run] for run in readable_runs(wildcards)}
    wanted = {key: run for key, run in runs.items() if not (without_linker and run.linkers)}
    return sample_runs(PROJECT.variants[wildcards.get("variant", "main")], wanted)


def each_sampled(one, without_linker=False):
    return lambda wildcards: flatten(
        [one({**wildcards, "run": run}) for run in sampled_runs(wildcards, without_linker)]
    )


def each_run(pattern, runs=readable_runs):
    """`shared`, for every readable run and every part of it."""
    one = shared(pattern)

    def files(wildcards):
        variant = wildcards.get("variant", "main")
        for run in runs(wildcards):
            for part in range(parts_of(variant, run) if "{part}" in pattern else 1):
                yield from flatten([one({"variant": variant, "run": run, "part": part + 1})])

    return files


def each_variant(pattern):
    one = shared(pattern)
    return lambda wildcards: [one({"variant": variant}) for variant in VARIANTS]


def parts_of(variant, run):
    return max(1, math.ceil(facts(variant, run)["ms2"] / STUDY.jobs.max_spectra))


# The user's files


def proteins(wildcards):
    study = PROJECT.variants[wildcards.get("variant", "main")]
    return {key: list(map(str, getattr(study, key))) for key in ("fasta", "entrapment", "contaminants")}


def made_by_rules(paths):
    """Downloads, and in a module any file, since another rule may make it.

    Otherwise `settings` watches the user's files by their content. As inputs they would count as changed after a
    move or a copy, and braces in their names would be taken for wildcards.
    """
    for path in map(Path, paths):
        if path in PROJECT.sources.downloads:
            yield f"<work>/download/{slug(path.name)}.json"
        elif IN_MODULE:
            yield os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)


def download_of(wildcards):
    return next(path for path in PROJECT.sources.downloads if slug(path.name) == wildcards.file)


# What to ask a cluster for


def sizes(wildcards):
    """Megabytes of the job's spectrum file and of the proteins, and its number of spectra."""
    variant, run = wildcards.get("variant", "main"), wildcards.get("run")
    file = [PROJECT.runs[run].path] if run else [download_of(wildcards)] if "file" in wildcards.keys() else []
    ms2 = sum(facts(variant, one)["ms2"] for one in ([run] if run else [] if file else RUNS))
    ms2 /= parts_of(variant, run) if "part" in wildcards.keys() else 1
    fasta = [Path(name) for names in proteins(wildcards).values() for name in names]
    return PROJECT.sources.megabytes(file), ms2, PROJECT.sources.megabytes(fasta)


def sized(fixed, per_file_mb=0, per_spectrum=0, per_fasta_mb=0):
    """Megabytes or minutes, with room above the need, and twice as much on a second attempt."""
    costs = (per_file_mb, per_spectrum, per_fasta_mb)
    return lambda wildcards, attempt: attempt * math.ceil(fixed + sum(a * b for a, b in zip(costs, sizes(wildcards))))


def search_threads(wildcards):
    """A small job spends its time starting up, where a second core would only wait."""
    _, ms2, fasta_mb = sizes(wildcards)
    return max(1, min(math.ceil(ms2 * (1 + fasta_mb) / 1000), STUDY.jobs.max_threads))


def calibration_threads(wildcards):
    """Only its first search uses a second core, so that is better given to another run, if there is one."""
    return min(search_threads(wildcards), 2) if len(RUNS) == 1 else 1
