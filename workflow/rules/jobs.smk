# One rule per kind of job: example_inputs, each prepare step, input_figures, solve_part, solve, figures, compare
# and report. What a job reads, and its slice of the config, come from heatshift/pipeline/plan.py.

for spec in heatshift_rules.rule_specs(PLAN):

    rule:
        name:
            spec.kind
        input:
            spec.inputs,
        output:
            directory(spec.output) if spec.is_folder else spec.output,
            spec.further_outputs,
        log:
            spec.log,
        benchmark:
            spec.benchmark
        wildcard_constraints:
            **heatshift_rules.WILDCARDS,
        localrule: spec.is_light
        conda:
            "../../envs/heatshift.yaml"
        threads: spec.threads
        resources:
            mem_mb=spec.memory_mb,
            runtime=spec.runtime_min,
        params:
            job=spec.job_json,
        script:
            "../../scripts/run_job.py"


rule prepare:
    """Every prepare step that the config's inputs allow."""
    input:
        [job.output for job in PLAN.prepared.values()],
    output:
        touch(PLAN.layout.prepared_flag),
    localrule: True
