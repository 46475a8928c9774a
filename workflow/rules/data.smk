rule download:
    """Take a raw file from the mirror or the network, and write its receipt."""
    output:
        receipt=paths.receipt("{dataset}"),
    log:
        paths.log("download/{dataset}"),
    conda:
        ENVIRONMENT
    params:
        settings=settings,
        names=file_names,
    shell:
        call("datasets.source:fetch")


rule require_source:
    """Fail, saying which file to put where, if a dataset is out of reach."""
    input:
        receipt=paths.receipt("{dataset}"),
    output:
        mark=paths.present("{dataset}"),
    log:
        paths.log("require/{dataset}"),
    conda:
        ENVIRONMENT
    params:
        names=file_names,
    shell:
        call("datasets.source:require_source")


rule prepare:
    """Run a row's recipe and block its rows."""
    input:
        receipt=lambda wildcards: paths.receipt(plan.dataset_of[wildcards.row]),
    output:
        prepared=paths.prepared("{row}"),
    log:
        paths.log("prepare/{row}"),
    conda:
        ENVIRONMENT
    resources:
        **RESOURCES,
    params:
        settings=settings,
        names=file_names,
    shell:
        call("datasets.prepare:prepare_row")


rule copy_published:
    """Keep the paper's numbers with the results, so that the folder can be audited anywhere."""
    input:
        published=[
            os.path.relpath(Path(workflow.basedir, "data", "published", name))
            for name in PUBLISHED
        ],
    output:
        published=[paths.at(f"results/published/{name}") for name in PUBLISHED],
    log:
        paths.log("copy_published"),
    conda:
        ENVIRONMENT
    params:
        names=file_names,
    shell:
        call("present.published:copy_published")
