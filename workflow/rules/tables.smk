rule list_table2_values:
    """Write each value of Table 2 with its verdict and record."""
    input:
        lambda wildcards: layout.csv_records("table2"),
        layout.published(),
    output:
        final("table2.csv", "Table 2"),
        layout.links("table2.csv"),
    log:
        layout.log("table2.csv"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=200,
        runtime=1,
    params:
        job=layout.present_job("values:write_csv", name="table2"),
    shell:
        JOB


use rule list_table2_values as list_figure3_values with:
    input:
        lambda wildcards: layout.csv_records("figure3"),
        layout.published(),
    output:
        final("figure3.csv", "Figure 3"),
        layout.links("figure3.csv"),
    log:
        layout.log("figure3.csv"),
    params:
        job=layout.present_job("values:write_csv", name="figure3"),


rule write_table2:
    """Typeset Table 2, and set it beside the published values."""
    input:
        layout.row_records("table2"),
        layout.published(),
    output:
        final("table2.md", "Table 2"),
        final("table2.tex", "Table 2"),
        final("table2.pdf", "Table 2"),
        final("table2-published.md", "Table 2"),
        layout.links("table2"),
    log:
        layout.log("table2"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=300,
        runtime=1,
    params:
        job=layout.present_job("table2:write_table"),
    shell:
        JOB


rule write_dataset_table:
    """Write the small table of one dataset."""
    input:
        lambda wildcards: layout.dataset_records(wildcards.dataset),
        layout.published(),
    output:
        layout.figure("datasets/{dataset}.md"),
        layout.links("dataset-{dataset}"),
    log:
        layout.log("datasets/{dataset}"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=200,
        runtime=1,
    params:
        job=layout.present_job("table2:write_dataset"),
    shell:
        JOB


rule test_disagreements:
    """Test each place where the paper and the evidence disagree."""
    input:
        layout.disagreement_records(),
        layout.published(),
    output:
        final("disagreements.md", "Disagreements"),
        layout.links("disagreements"),
    log:
        layout.log("disagreements"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=400,
        runtime=1,
    params:
        job=layout.present_job("disagreements:write_findings"),
    shell:
        JOB


use rule test_disagreements as test_disagreement with:
    input:
        lambda wildcards: layout.disagreement_records(wildcards.number),
        layout.published(),
    output:
        layout.figure("disagreements/{number}.md"),
        layout.links("disagreement{number}"),
    log:
        layout.log("disagreement{number}"),
    params:
        job=lambda wildcards: layout.present_job(
            "disagreements:write_findings", number=int(wildcards.number)
        ),
