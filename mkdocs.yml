site_name: skvario
site_description: Directional variograms for the dependence between extremes
strict: true
theme:
  name: material
  font: false
  features: [content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - The method: method.md
  - Choosing thresholds and directions: choosing.md
  - Joint risk: risk.md
  - Stations and grids: spatial.md
  - Graphs: graphs.md
  - Reading files: files.md
  - Tables and labels: tables.md
  - Untidy data: untidy-data.md
  - Tables larger than memory: large-tables.md
  - Coming from R: from-r.md
  - Limits: limits.md
  - Benchmarks: benchmarks.md
  - The paper's study: paper.md
  - API reference: api.md
  - Contributing: contributing.md
markdown_extensions:
  - pymdownx.superfences
  - tables
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false }
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
