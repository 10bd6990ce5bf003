site_name: eegenergy
nav:
  - index.md
  - install.md
  - data.md
  - Tutorials:
      - tutorials/bursts.md
      - tutorials/bands.md
      - tutorials/large.md
  - choosing.md
  - drop-in.md
  - operators.md
  - bands.md
  - files.md
  - bursts.md
  - streaming.md
  - latency.md
  - live.md
  - amplitude-frequency.md
  - decomposition.md
  - mne-dask.md
  - commands.md
  - api.md
  - glossary.md
  - performance.md
  - architecture.md
  - references.md
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false
