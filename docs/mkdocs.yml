site_name: pymc_dsge
site_description: DSGE models from Dynare .mod files as PyMC distributions with exact gradients
# MkDocs refuses to be configured from inside its docs_dir, so hooks.py changes this to the folder above.
docs_dir: tutorials
site_dir: ../site
exclude_docs: |
  /mkdocs.yml
  /hooks.py
  __pycache__/
hooks: [hooks.py]
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
extra_css: [style.css]

markdown_extensions:
  - tables
  - pymdownx.highlight: {noclasses: true, pygments_style: friendly}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [save]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - dynare.md
      - running.md
      - troubleshooting.md
  - Tutorials:
      - tutorials/workflow.ipynb
      - tutorials/smets_wouters.ipynb
      - tutorials/model_comparison.ipynb
      - tutorials/moment_matching.ipynb
      - tutorials/nonlinear_filtering.ipynb
      - tutorials/hierarchical.ipynb
  - Models and solutions:
      - models.md
      - solving.md
      - perturbation.md
      - foresight.md
      - dynamic-perturbation.md
      - accuracy.md
  - Estimation:
      - data.md
      - filters.md
      - nonlinear-filters.md
      - estimation.md
      - analysis.md
      - moment-matching.md
      - identification.md
      - ops.md
      - parallel.md
  - Reference:
      - reference.md
      - methods.md
      - benchmarks.md
      - architecture.md
