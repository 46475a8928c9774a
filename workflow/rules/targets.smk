rule table2:
    input:
        layout.required(),
        layout.chain(layout.row_records("table2")),
        rules.write_table2.output,
        rules.list_table2_values.output,


rule figure3:
    input:
        layout.curve_records("figure3"),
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
        layout.chain(layout.disagreement_records()),
        rules.test_disagreements.output,


rule beyond:
    input:
        layout.required(),
        layout.chain(layout.beyond_records()),
        rules.draw_beyond.output,


rule report:
    input:
        layout.required(),
        layout.chain(list(rules.write_report.input)),
        rules.write_report.output,


for target, files in layout.named_targets().items():

    rule:
        name:
            target
        input:
            files,
