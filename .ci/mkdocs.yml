site_name: bivsurv-opt
docs_dir: ../docs
site_dir: ../site
strict: true
theme:
  name: material
  font: false
exclude_docs: |
  *.py
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            filters: ["!^_", "!^(model|optimum|distribution)$"]
            docstring_options:
              warnings: false
nav:
  - index.md
  - Estimating:
      - choosing.md
      - data.md
      - closed-forms.md
      - trials.md
      - groups.md
      - lifetimes.md
      - command.md
      - plots.md
      - saving.md
  - Modelling:
      - constraints.md
      - nonlinear.md
      - duals.md
      - inference.md
  - Methods:
      - mathematics.md
      - solvers.md
      - papers.md
      - performance.md
      - limits.md
  - Reference:
      - coming-from.md
      - api.md
      - architecture.md
      - licences.md
