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
hooks:
  - api_pages.py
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
            heading_level: 2
            docstring_style: numpy
            separate_signature: true
            members_order: source
            # Members that only the package's own layers call. `docstrings.py` skips them too.
            filters:
              - "!^_"
              - "!^(model|optimum|distribution)$"
              - "!^(in_words|kind_in_words|members|patterns|taken|value_labels)$"
              - "!^(beyond|broadcast|compared|comparing|constant|evaluate|integrals|key|linear|mixed)$"
              - "!^(oriented|positions|refuse|reshaped|stacked|take|tangent|terms|under)$"
              - "!^(as_argument|curvature|entrywise|expanded|known|simplified|summed)$"
            docstring_options:
              warnings: false
nav:
  - index.md
  - Estimating:
      - analyze.md
      - choosing.md
      - data.md
      - reading.md
      - closed-forms.md
      - trials.md
      - groups.md
      - lifetimes.md
      - late-entry.md
      - command.md
      - plots.md
      - saving.md
  - Modelling:
      - constraints.md
      - smooth.md
      - cookbook.md
      - nonlinear.md
      - duals.md
      - inference.md
      - coverage.md
  - Methods:
      - mathematics.md
      - solvers.md
      - papers.md
      - performance.md
      - limits.md
  - Reference:
      - coming-from.md
      - glossary.md
      - API:
          - api.md
          - api/samples.md
          - api/analysis.md
          - api/problems.md
          - api/closed-forms.md
          - api/results.md
          - api/modeling.md
          - api/inference.md
          - api/errors.md
      - architecture.md
      - licences.md
