# Heatshift's workflow. `--configfile F` picks a config; without one it runs config/config.yaml.

from snakemake.utils import min_version

from heatshift.pipeline import rules as heatshift_rules
from heatshift.pipeline import session

min_version("9.27")

PLAN = heatshift_rules.load_plan(workflow, config)


rule all:
    default_target: True
    input:
        PLAN.layout.report_files,
        PLAN.report.notes,  # A report made after a failure has none, and so is made again.
        PLAN.layout.prepared_flag,
    localrule: True


include: "workflow/rules/jobs.smk"


onstart:
    session.begin(PLAN)


onsuccess:
    session.end(PLAN, succeeded=True)


onerror:
    session.end(PLAN, succeeded=False)
