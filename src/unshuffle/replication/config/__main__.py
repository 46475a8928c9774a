"""Print the schema of config.yaml, for editors."""

import yaml

from unshuffle.replication.config.schema import Config

print("# Written by `make schema` from src/unshuffle/replication/config/schema.py.")
print(yaml.safe_dump(Config.model_json_schema(), default_flow_style=None, width=100), end="")
