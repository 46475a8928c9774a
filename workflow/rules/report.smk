rule draw_rule_graph:
    """Lay out the graph of these rules."""
    input:
        sorted(map(os.path.relpath, Path(workflow.basedir).glob("workflow/rules/*.smk"))),
    output:
        paths.at("results/rule_graph.svg"),
    log:
        paths.log("rule_graph"),
    conda:
        ENVIRONMENT
    shell:
        call("present.rule_graph:draw_rule_graph")


rule write_report:
    """Gather every result and its provenance in one page."""
    input:
        evidence("report"),
        expand(
            paths.figure("{name}.png"),
            name=["figure3", "figure3-published", "figure1", "theorems", "beyond"],
        ),
        rules.draw_rule_graph.output,
    output:
        final("Report", "report.html"),
        paths.links("report"),
    log:
        paths.log("report"),
    conda:
        ENVIRONMENT
    params:
        presentation,
    shell:
        call("present.page:write_report")
