site_name: islgym
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
not_in_nav: /source/
watch: [README.md]

theme:
  name: material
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
  - Tutorials:
      - Your first agent: tutorial.md
      - The laser mesh: mesh-tutorial.md
  - Using it:
      - environment.md
      - training.md
      - own-policy.md
      - interfaces.md
      - comparing.md
      - cluster.md
      - pictures.md
  - What to beat:
      - baselines.md
      - results.md
  - What is simulated:
      - model.md
      - traffic.md
      - sites.md
      - constellations.md
      - paper.md
  - Reference:
      - reference/islgym.md
      - reference/baselines.md
      - reference/agents.md
      - reference/experiments.md
  - Inside:
      - performance.md
      - architecture.md
