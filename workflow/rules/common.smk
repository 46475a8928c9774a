import atexit
import json
import re

from snakemake.utils import min_version

from unshuffle.replication.layout import Layout
from unshuffle.replication.plan import job

min_version("9.0")

layout = Layout(config, workflow)
plan = layout.plan

# Every rule runs this command; its `params.job` names the function to call and the settings.
JOB = (
    '"$UNSHUFFLE_PYTHON" -m unshuffle.replication.job {params.job:q} '
    "--inputs {input:q} --outputs {output:q} --threads {threads} --log {log:q}"
)
# Jobs run in Snakemake's own environment. Naming its file here puts it in Snakemake's metadata.
ENV = "../../envs/environment.yaml"


def one_of(names):
    return "|".join(re.escape(str(name)) for name in names)


def final(name, category):
    """A file under figures/, with its caption for `snakemake --report`."""
    caption = f"../report/{name.split('.')[0]}.rst"
    return report(layout.figure(name), caption=caption, category=category, labels={"file": name})


wildcard_constraints:
    dataset=one_of(config["datasets"]),
    row=one_of(plan.recipes),
    panel=one_of(config["figure3"]["panels"]),
    number=r"\d+",


# At exit, so that the message comes last, and also when there was nothing to do.
if workflow.is_main_process:
    atexit.register(layout.print_missing)
