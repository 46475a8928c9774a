rule compile_kernels:
    """Fill Numba's cache once for all jobs."""
    output:
        layout.path("results/compiled"),
    log:
        layout.log("compile_kernels"),
    priority: 20
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=800,
        runtime=5,
    params:
        job=json.dumps({"task": "warm_up:compile_kernels"}),
    shell:
        JOB


rule fit_row:
    """Run one method on all shuffles of one table row."""
    input:
        lambda wildcards: layout.prepared(plan.experiments[wildcards.name]["row"]),
        ancient(rules.compile_kernels.output[0]),
    output:
        layout.record("{name}"),
    log:
        layout.log("{name}"),
    wildcard_constraints:
        name=one_of(name for name, each in plan.experiments.items() if "row" in each),
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=800,
        runtime=30,
    params:
        job=lambda wildcards: layout.experiment_job(wildcards.name),
    shell:
        JOB


rule fit_curve:
    """Run one method on the synthetic instances of one curve, or of one of its points."""
    input:
        ancient(rules.compile_kernels.output[0]),
    output:
        layout.record("{name}"),
    log:
        layout.log("{name}"),
    wildcard_constraints:
        name=one_of(name for name, each in plan.experiments.items() if "panel" in each),
    # These are the long jobs. Starting them first keeps all cores busy to the end.
    priority: 10
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=800,
        runtime=30,
    params:
        job=lambda wildcards: layout.experiment_job(wildcards.name),
    shell:
        JOB


rule measure_theorems:
    """Measure the errors of the two initialisations."""
    output:
        layout.record("theorems"),
    log:
        layout.log("theorems"),
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=400,
        runtime=2,
    params:
        job=job("theorems:measure", seed=config["seed"], **config["theorems"]),
    shell:
        JOB
