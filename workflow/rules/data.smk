rule download:
    """Take a raw file from the mirror or the network, and write its receipt."""
    output:
        layout.receipt("{dataset}"),
    log:
        layout.log("download/{dataset}"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=200,
        runtime=15,
    params:
        job=lambda wildcards: layout.fetch_job(wildcards.dataset),
    shell:
        JOB


rule require_source:
    """Fail, saying which file to put where, if a dataset is out of reach."""
    input:
        layout.receipt("{dataset}"),
    output:
        layout.path("results/sources/{dataset}.present"),
    log:
        layout.log("require/{dataset}"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=200,
        runtime=1,
    params:
        job=job("fetch:require_sources"),
    shell:
        JOB


rule prepare:
    """Run a row's recipe and block its rows."""
    input:
        lambda wildcards: layout.receipt(plan.dataset_of[wildcards.row]),
    output:
        layout.prepared("{row}"),
    log:
        layout.log("prepare/{row}"),
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=600,
        runtime=2,
    params:
        job=lambda wildcards: job("prepare:prepare_row", recipe=plan.recipes[wildcards.row]),
    shell:
        JOB


rule copy_published:
    """Keep the paper's numbers with the results, so that the folder can be audited anywhere."""
    input:
        layout.published_originals(),
    output:
        layout.published(),
    log:
        layout.log("copy_published"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=200,
        runtime=1,
    params:
        job=job("present.values:copy_published"),
    shell:
        JOB
