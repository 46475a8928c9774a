rule draw_figure1:
    """Draw the two permutation models."""
    output:
        final("Theory", "figure1.pdf", "figure1.png"),
        paths.links("figure1"),
    log:
        paths.log("figure1"),
    conda:
        ENVIRONMENT
    params:
        settings,
    shell:
        call("present.theory:draw_figure1")


rule draw_theorems:
    """Draw the initialisations' errors against the theorems' rates."""
    input:
        rules.measure_theorems.output,
    output:
        final("Theory", "theorems.pdf", "theorems.png"),
        paths.links("theorems"),
    log:
        paths.log("draw_theorems"),
    conda:
        ENVIRONMENT
    shell:
        call("present.theory:draw_theorems")


rule draw_figure3:
    """Draw all panels, without and with the authors' saved curves."""
    input:
        evidence("figure3"),
    output:
        final("Figure 3", "figure3.pdf", "figure3.png"),
        final("Figure 3", "figure3-published.pdf", "figure3-published.png"),
        paths.links("figure3"),
    log:
        paths.log("figure3"),
    conda:
        ENVIRONMENT
    params:
        presentation,
    shell:
        call("present.figure3:draw_figure3")


rule draw_panel:
    """Draw one panel."""
    input:
        lambda wildcards: evidence(f"figure3{wildcards.panel}"),
    output:
        multiext(paths.figure("figure3{panel}"), ".pdf", ".png"),
        paths.links("figure3{panel}"),
    log:
        paths.log("figure3{panel}"),
    conda:
        ENVIRONMENT
    params:
        presentation,
    shell:
        call("present.figure3:draw_panel")


rule draw_beyond:
    """Set the results beyond the paper beside AltMin's."""
    input:
        evidence("beyond"),
    output:
        final("Beyond the paper", "beyond.md", "beyond.pdf", "beyond.png"),
        paths.links("beyond"),
    log:
        paths.log("beyond"),
    conda:
        ENVIRONMENT
    params:
        presentation,
    shell:
        call("present.beyond:draw_beyond")
