rule draw_rule_graph:
    """Lay out the graph of these rules."""
    input:
        rule_files=sorted(map(os.path.relpath, Path(workflow.basedir).glob("workflow/rules/*.smk"))),
    output:
        graph=paths.at("results/rule_graph.svg"),
    log:
        paths.log("rule_graph"),
    conda:
        ENVIRONMENT
    params:
        names=file_names,
    shell:
        call("present.rule_graph:draw_rule_graph")


rule write_report:
    """Gather every result and its provenance in one page."""
    input:
        records=shown_in("report"),
        published=rules.copy_published.output.published,
        pictures=expand(
            paths.figure("{name}.png"),
            name=["figure3", "figure3-published", "figure1", "theorems", "beyond"],
        ),
        graph=rules.draw_rule_graph.output.graph,
    output:
        page=final("Report", "report.html"),
    log:
        paths.log("report"),
    conda:
        ENVIRONMENT
    params:
        settings=presentation,
        names=file_names,
    shell:
        call("present.page:write_report")
