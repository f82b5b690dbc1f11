import pytest

from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import slug
from xlinkflow.pipeline.plan import Plan
from xlinkflow.pipeline.resources import Size, estimate
from xlinkflow.study.load import merged, study_from

STEPS = ("centroid", "precursors", "mass_range", "calibration", "peak_filter")
ALL_APPLY = dict.fromkeys(STEPS)
PROFILE = {"as_read": ALL_APPLY | {"precursors": "profile", "mass_range": "profile"}, "centroided": ALL_APPLY}


@pytest.fixture
def jobs(tmp_path):
    for name in ("a.mzML", "b.mzML", "p.fasta", "q.fasta", "s.pdb"):
        (tmp_path / name).write_text(name)

    def jobs(changes=None, ms2=1000):
        settings = merged({"spectra": "a.mzML", "fasta": "p.fasta", "linkers": "BS3"}, changes or {})
        plan = Plan(study_from(settings, tmp_path))
        plan.complete({job.data: PROFILE | {"unreadable": None, "ms2": ms2} for job in plan.survey.needs["stores"]})
        return plan.graph.jobs

    return jobs


@pytest.mark.parametrize(
    ("changes", "first_to_change"),
    [
        ({"report.title": "x"}, {"report"}),
        ({"exports": "pin"}, {"exports"}),
        ({"statistics.seed": 2}, {"validate"}),
        ({"steps.rescoring": "clam"}, {"validate"}),
        ({"peak_filter.top_n": 9}, {"peak_filter"}),
        ({"steps.precursors": "envelope"}, {"precursors"}),
        ({"calibration.max_spectra": 99}, {"calibration"}),
        ({"skip_unreadable": True}, {"survey"}),
        ({"jobs.max_threads": 1}, set()),
        ({"entrapment": "q.fasta"}, {"database", "exports", "report"}),
        ({"search.fragment_tolerance": "9 ppm"}, {"calibration", "search", "exports", "report"}),
    ],
)
def test_a_setting_reaches_only_the_jobs_that_use_it(jobs, changes, first_to_change):
    before, after = jobs(), jobs(changes)
    changed = {rule for (rule, name), job in after.items() if job.settings != before[rule, name].settings}
    assert changed == first_to_change | {"summary"}


def test_a_step_that_is_off_has_no_job_and_may_rule_out_later_ones(jobs):
    assert set(STEPS) <= {rule for rule, _ in jobs()}
    planned = jobs({"steps.centroid": "none", "exports": []})
    assert not {"centroid", "precursors", "mass_range", "exports", "structures"} & {rule for rule, _ in planned}
    skipped = planned["summary", "study"].settings["accounts"][0]["runs"]["a"]["skipped"]
    assert [record["skipped"] for record in skipped] == ["switched off", "profile", "profile"]
    assert ("structures", "study") in jobs({"structures": "s.pdb"})


def test_variants_add_only_the_jobs_in_which_they_differ(jobs):
    variants = {"x": {"steps.calibration": "offset"}, "y": {"steps.calibration": "offset", "fdr.csm": 0.05}}
    assert set(jobs({"variants": variants})) - set(jobs()) == {
        ("calibration", "a.in-x"),
        ("search", "a.in-x"),
        ("validate_variant", "x"),
        ("validate_variant", "y"),
        ("compare", "study"),
    }


def test_a_large_run_is_split(jobs):
    searches = [job for (rule, _), job in jobs(ms2=120_000).items() if rule == "search"]
    assert [(job.settings["part"], job.settings["parts"], job.size.spectra) for job in searches] == [
        (part, 3, 40_000) for part in range(3)
    ]


def test_each_run_is_searched_with_its_own_linker_and_fragmentation(jobs):
    runs = [
        {"name": "a", "path": "a.mzML"},
        {"name": "b", "path": "b.mzML", "linkers": ["dsso"], "fragmentation": "ETD"},
    ]
    planned = jobs({"spectra": [], "runs": runs})
    searches = [planned["search", name].settings for name in "ab"]
    assert [(one["linkers"], one["search"]["fragmentation"]) for one in searches] == [
        (["BS3"], "auto"),
        (["DSSO"], "ETD"),
    ]
    assert planned["database", "study"].settings["linkers"] == ["BS3", "dsso"]
    with pytest.raises(InputError, match="no linker"):
        jobs({"spectra": [], "runs": runs, "linkers": []})


def test_resources_grow_with_the_input_and_threads_keep_their_limit():
    small, large = (estimate("search", size, 4) for size in (Size(spectra=500), Size(spectra=50_000, fasta_mb=13)))
    assert (small.threads, large.threads) == (1, 4)
    assert large.mem_mb > 2 * small.mem_mb and large.minutes > 2 * small.minutes


def test_different_names_never_share_a_file():
    names = ["a b", "a_b", "a.b", "a{b}", "é", "è", "x" * 300, "x" * 301, "a.1of2"]
    slugs = [slug(name) for name in names]
    assert len(set(slugs)) == len(names) and all(len(one) < 100 and one.isascii() and "." not in one for one in slugs)
