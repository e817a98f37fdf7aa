site_name: cobafx
docs_dir: ../docs
site_dir: ../out/manual
strict: true
use_directory_urls: false # so that the folder can be read without a server

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: readthedocs
  highlightjs: false # which would be loaded from the internet
  collapse_navigation: true

extra_css: [manual.css]

markdown_extensions:
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../model]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            members: false
            members_order: source
            merge_init_into_class: false
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Getting started:
      - start/install.md
      - start/tutorial.md
  - Concepts:
      - concepts/algorithm.md
      - concepts/pass.md
      - concepts/glossary.md
  - How-to:
      - how-to/verify.md
      - how-to/vectors.md
      - how-to/load-data.md
      - how-to/word-lengths.md
      - how-to/choose-array.md
      - how-to/receiver.md
  - Reference:
      - reference/commands.md
      - reference/library.md
      - reference/arithmetic.md
      - reference/receiver.md
      - reference/design-file.md
      - reference/scan-file.md
      - reference/data-files.md
      - reference/front-end.md
      - reference/dut-file.md
      - reference/vector-sets.md
      - reference/dumps.md
      - reference/rtl.md
      - reference/studies.md
      - reference/simulator.md
      - reference/files.md
      - reference/limits.md
  - Results:
      - results/images.md
      - results/paper.md
      - results/arrays.md
      - results/bits.md
      - results/hardware.md
      - results/receiver.md
      - results/verification.md
      - results/speed.md
  - Development:
      - development/architecture.md
      - development/adding-a-stage.md
