site_name: islgym
use_directory_urls: false
docs_dir: build/docs # which docs/build.py makes

theme:
  font: false # the site loads nothing from other hosts
  icon:
    logo: material/satellite-variant
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search:
      separator: '[\s\-.,:=()\[\]"`/]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents, experiments]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Using it:
      - training.md
      - own-policy.md
      - environment.md
      - comparing.md
      - data.md
  - What to beat:
      - results.md
      - baselines.md
  - What is simulated:
      - traffic.md
      - model.md
  - Reference:
      - reference/tables.md
      - reference/exports.md
      - reference/islgym.md
      - reference/baselines.md
      - reference/agents.md
      - reference/experiments.md
  - Inside:
      - performance.md
      - architecture.md
      - changelog.md
