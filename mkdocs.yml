site_name: bayesrel
site_description: From inspection readings and expert opinion to maintenance decisions
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
hooks: [scripts/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight: {noclasses: true, pygments_style: friendly}
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            merge_init_into_class: true
            separate_signature: true
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            extensions: [scripts/site_docstrings.py]

not_in_nav: |
  case_studies/*/README.md
nav:
  - Start:
      - index.md
      - tutorial.md
      - data.md
      - priors.md
      - choosing-a-model.md
      - command-line.md
  - Deterioration:
      - fitting.md
      - field-readings.md
      - model-checks.md
      - deterioration.md
      - extended-process.md
      - random-rate.md
      - defects.md
      - large-fleets.md
  - Loads and reliability:
      - loads.md
      - renewal-loads.md
      - rivers.md
      - reliability-under-loads.md
      - dike-study.md
      - form.md
      - outcrossing.md
  - Decisions:
      - inspection.md
      - adaptive-policy.md
      - replacement.md
      - periodic-repair.md
      - simulation.md
      - value-of-information.md
      - fleet-plan.md
      - sensitivity.md
  - Reference:
      - reference/README.md
      - reference/data.md
      - reference/priors.md
      - reference/models.md
      - reference/processes.md
      - reference/reliability.md
      - reference/policies.md
      - reference/reports.md
      - reference/errors.md
  - Evidence:
      - validation.md
      - case_studies/README.md
      - models/README.md
      - benchmarks.md
      - architecture.md
