site_name: nengo_binloc
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warnings: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            merge_init_into_class: true
            heading_level: 3
validation:
  links:
    not_found: info  # links to examples/ and hardware/ leave the site; a test checks them all
nav:
  - index.md
  - Using it: [robot.md, tracking.md, turning.md, ros.md, commands.md, heads.md, inputs.md, evaluation.md]
  - The models: [models.md, duplex.md, spacemap.md, goodman-brette.md, midbrain.md, laminaris.md, lso.md]
  - With Nengo: [networks.md, own-model.md, nengo.md, backends.md]
  - Benchmarks: [accuracy.md, speed.md, data.md]
  - Reference: [formats.md, api.md, architecture.md]
