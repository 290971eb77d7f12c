site_name: nengo_binloc
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
plugins:
  - search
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
            heading_level: 2
            separate_signature: true
            line_length: 80
            members_order: source
            filters: ["!^_"]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Home: index.md
  - Tutorials:
      - Track a talker: tutorials/track-a-talker.md
      - Build a Jeffress model: tutorials/jeffress-model.md
      - From a map to Loihi and C: tutorials/map-to-hardware.md
  - How-to guides:
      - install.md
      - Use your own microphones: robot.md
      - checking.md
      - arrays.md
      - tracking.md
      - separating.md
      - turning.md
      - ros.md
      - evaluation.md
      - reproducing.md
      - networks.md
      - own-model.md
      - Use it in Nengo and its GUI: nengo.md
      - nengo-dl.md
      - loihi.md
      - Export to C: microcontroller.md
      - Export to NIR: nir.md
  - Explanation:
      - how-it-works.md
      - duplex.md
      - gated.md
      - spacemap.md
      - goodman-brette.md
      - midbrain.md
      - Fontaine and Brette's model: laminaris.md
      - Wall's model: lso.md
  - Reference:
      - models.md
      - commands.md
      - backends.md
      - heads.md
      - inputs.md
      - formats.md
      - accuracy.md
      - speed.md
      - data.md
  - Python API:
      - api.md
      - api/locate.md
      - api/check.md
      - api/sounds.md
      - api/parameters.md
      - api/evaluate.md
      - api/papers.md
      - api/ears.md
      - api/own-model.md
      - api/neurons.md
      - api/processes.md
      - api/backends.md
      - api/errors.md
  - For contributors: [contributing.md, architecture.md]
  - Appendix: [claims.md]
