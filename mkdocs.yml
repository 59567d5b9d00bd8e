# `make docs` builds this into site/. Neither building nor reading it needs a network.
site_name: myopipe
use_directory_urls: false  # so that the pages open straight from the disk
hooks: [scripts/readme_as_home.py]
extra_css: [style.css]

theme:
  name: readthedocs
  highlightjs: false  # it would come from the web
  navigation_depth: 2

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - toc:
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors that GitHub makes

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Start here: [install.md, tutorial.md, leaks.md, own-data.md, python.md]
  - Data: [datasets.md, formats.md, text-files.md, layouts.md, audit.md]
  - Training: [settings.md, features.md, models.md, networks.md, regression.md]
  - Scores: [protocols.md, scores.md, comparing.md, tracking.md]
  - After training: [using-a-model.md, live.md, calibration.md, adaptation.md]
  - Larger projects: [workspaces.md, large-data.md]
  - Measurements: [results.md, departures.md, speed.md]
  - Look up: [troubleshooting.md, glossary.md, reference.md, architecture.md, cite.md]
