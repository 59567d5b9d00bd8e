"""All that turns params.yaml into settings: the schema, `auto`, and reading YAML."""
