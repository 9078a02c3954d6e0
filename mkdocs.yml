site_name: firmprice
site_description: Prices for a product line that hold up when customers differ from the sample, with proof
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - index.md
  - tutorial.md
  - Inputs: [estimation.md, part-worths.md, init.md, studies.md, prices.md, files.md, estimates.md, choice.md, rules.md, ambiguity.md]
  - Decisions: [targets.md, lineups.md, competition.md]
  - Results: [command-line.md, validation.md, report.md, simulator.md, customers.md, large-gap.md, many-solves.md]
  - Python: [python.md, general-model.md, reference.md]
  - Background: [methods.md, bounds.md, sampler.md, performance.md, paper.md, glossary.md]
  - Contributors: [contributing.md, architecture.md, adding-a-bound.md]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - { name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            members_order: source
            merge_init_into_class: true
            filters: ["!^_", "!^(bind|adversary|conditions|check|at|least|tangents?|chords|take|feature)$"]
