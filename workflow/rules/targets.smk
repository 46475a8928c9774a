rule table2:
    input:
        layout.required(),
        rules.write_table2.output,
        rules.list_table2_values.output,


rule figure3:
    input:
        rules.draw_figure3.output,
        rules.list_figure3_values.output,


rule figure1:
    input:
        rules.draw_figure1.output,


rule theorems:
    input:
        rules.draw_theorems.output,


rule disagreements:
    input:
        rules.test_disagreements.output,


rule beyond:
    input:
        layout.required(),
        rules.draw_beyond.output,


rule report:
    input:
        layout.required(),
        rules.write_report.output,


for target, files in layout.named_targets().items():

    rule:
        name:
            target
        input:
            files,
