site_name: wind-adequacy
site_description: Resource adequacy and the capacity credit of wind, for pandapower networks
use_directory_urls: false  # so that the built site also opens from a folder

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
  - tables

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            separate_signature: true
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            docstring_options: {warnings: false}

validation:
  omitted_files: warn
  anchors: warn

nav:
  - index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/browser.md
      - how-to/outlook.md
      - how-to/plan.md
      - how-to/explain.md
      - how-to/system-files.md
      - how-to/own-system.md
      - how-to/wind-data.md
      - how-to/weather.md
      - how-to/own-wind-model.md
      - how-to/study-file.md
      - how-to/capacity-credit.md
      - how-to/plots-and-reports.md
      - how-to/pras.md
      - how-to/long-runs.md
  - Methods:
      - methods/indices.md
      - methods/credits.md
      - methods/grid-and-storage.md
      - methods/wind-models.md
      - methods/validation.md
  - Reference:
      - reference/glossary.md
      - reference/api.md
      - reference/columns.md
      - reference/stored-formats.md
      - reference/upgrading.md
      - reference/extending.md
      - reference/architecture.md
