site_name: shotctl
site_dir: outputs/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy]
extra_css: [wide_tables.css]
nav:
  - index.md
  - Tutorials: [tutorial-qiskit.md, tutorial-constraints.md, tutorial-rl.md]
  - Solving: [solving.md, problems.md, constraints.md, python.md, samplers.md, devices.md, counts.md, wide.md, deep.md]
  - Allocators: [neural.md, frugal.md, method.md, extending.md]
  - Experiments: [compare.md, experiments.md, scaling.md, results.md, performance.md]
  - Reference: [glossary.md, api.md, config.md, architecture.md]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            separate_signature: true
            merge_init_into_class: true
            inherited_members: true
            # What only the package itself calls.
            filters:
              - "!^_"
              - "!^(collect|costs|configured|circuit_digest|forecast|from_dict|job_size|landscape|model|of|submit)$"
