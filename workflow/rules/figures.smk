rule draw_figure1:
    """Draw the two permutation models."""
    output:
        final("figure1.pdf", "Theory"),
        final("figure1.png", "Theory"),
        layout.links("figure1"),
    log:
        layout.log("figure1"),
    localrule: True
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=400,
        runtime=2,
    params:
        job=job("present.theory:write_models", seed=config["seed"], **config["figure1"]),
    shell:
        JOB


use rule draw_figure1 as draw_theorems with:
    input:
        layout.record("theorems"),
    output:
        final("theorems.pdf", "Theory"),
        final("theorems.png", "Theory"),
        layout.links("theorems"),
    log:
        layout.log("draw_theorems"),
    params:
        job=job("present.theory:write_theorems"),


use rule draw_figure1 as draw_figure3 with:
    input:
        layout.curve_records("figure3"),
        layout.published(),
    output:
        final("figure3.pdf", "Figure 3"),
        final("figure3.png", "Figure 3"),
        final("figure3-published.pdf", "Figure 3"),
        final("figure3-published.png", "Figure 3"),
        layout.links("figure3"),
    log:
        layout.log("figure3"),
    params:
        job=layout.present_job("curves:write_figure"),


use rule draw_figure1 as draw_panel with:
    input:
        lambda wildcards: layout.curve_records("figure3", panel=wildcards.panel),
        layout.published(),
    output:
        layout.figure("figure3{panel}.pdf"),
        layout.figure("figure3{panel}.png"),
        layout.links("figure3{panel}"),
    log:
        layout.log("figure3{panel}"),
    params:
        job=layout.present_job("curves:write_figure"),


use rule draw_figure1 as draw_beyond with:
    input:
        layout.beyond_records(),
        layout.published(),
    output:
        final("beyond.md", "Beyond the paper"),
        final("beyond.pdf", "Beyond the paper"),
        final("beyond.png", "Beyond the paper"),
        layout.links("beyond"),
    log:
        layout.log("beyond"),
    params:
        job=layout.present_job("beyond:write_beyond"),
