rule draw_rule_graph:
    """Lay out the graph of these rules."""
    output:
        layout.path("results/rule_graph.svg"),
    log:
        layout.log("rule_graph"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=500,
        runtime=2,
    params:
        job=job("present.rule_graph:write_graph", rules=layout.rules_digest()),
    shell:
        JOB


rule write_report:
    """Gather every result and its provenance in one page."""
    input:
        layout.row_records("table2", "beyond"),
        layout.curve_records("figure3", "beyond"),
        layout.disagreement_records(),
        layout.published(),
        expand(
            layout.figure("{name}.png"),
            name=["figure3", "figure3-published", "figure1", "theorems", "beyond"],
        ),
        rules.draw_rule_graph.output,
    output:
        final("report.html", "Report"),
        layout.links("report"),
    log:
        layout.log("report"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=500,
        runtime=2,
    params:
        job=layout.present_job("report:write_report"),
    shell:
        JOB
