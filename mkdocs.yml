site_name: ccbs_planner
site_dir: build/site
use_directory_urls: false  # so that the site opens from the disk
exclude_docs: "*.py"
hooks: [docs/repository_links.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - index.md
  - concepts.md
  - Running a site:
      - guide.md
      - operate.md
      - dispatch.md
      - turning.md
      - buildings.md
      - day.md
      - traffic.md
      - fleet.md
      - service.md
      - operator.md
      - failures.md
      - links.md
      - vda5050.md
      - gazebo.md
      - tested.md
  - Planning and research:
      - cli.md
      - guarantees.md
      - timestamps.md
      - execution.md
      - zones.md
      - pictures.md
      - search.md
      - anytime.md
      - benchmarks.md
      - experiments.md
  - Changing the code:
      - architecture.md
      - coordinator.md
      - CONTRIBUTING.md
  - Reference:
      - formats.md
      - interfaces.md
      - api.md
      - glossary.md
