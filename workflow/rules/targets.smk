rule table2:
    input:
        required,
        with_sources(plan.on_rows("table2", "beyond")),
        rules.write_table2.output,
        rules.list_table2_values.output,


rule figure3:
    input:
        with_sources(plan.on_panels("figure3", "beyond")),
        rules.draw_figure3.output,
        rules.list_figure3_values.output,


rule figure1:
    input:
        rules.draw_figure1.output,


rule theorems:
    input:
        rules.measure_theorems.output,
        rules.draw_theorems.output,


rule disagreements:
    input:
        with_sources(plan.behind_claims()),
        rules.test_disagreements.output,


rule beyond:
    input:
        required,
        with_sources(plan.beyond()),
        rules.draw_beyond.output,


rule report:
    input:
        required,
        with_sources(plan.of("table2", "figure3", "beyond", "disagreements")),
        rules.write_report.input,
        rules.write_report.output,


for dataset in plan.sources:

    rule:
        name:
            dataset
        input:
            paths.present(dataset),
            with_sources(plan.on_rows("table2", "beyond", dataset=dataset)),
            paths.figure(f"datasets/{dataset}.md"),


for panel in plan.config.figure3.panels:

    rule:
        name:
            f"figure3{panel}"
        input:
            with_sources(plan.on_panels("figure3", panel=panel)),
            paths.figure(f"figure3{panel}.pdf"),


for number in CLAIMS:

    rule:
        name:
            f"disagreement{number}"
        input:
            with_sources(plan.behind_claims(number)),
            paths.figure(f"disagreements/{number}.md"),
