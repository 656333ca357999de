site_name: exactepi
site_description: Exact, certified and stable computation on stochastic SIR epidemics
strict: true

theme:
  name: mkdocs
  highlightjs: false

exclude_docs: |
  *.py
  __pycache__/

hooks:
  - docs/api_reference.py

markdown_extensions:
  - tables
  - fenced_code
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: ["."]
          options:
            extensions:
              - docs/api_reference.py:PlainTextDocstrings
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            docstring_options:
              warn_missing_types: false
