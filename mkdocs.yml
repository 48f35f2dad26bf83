site_name: wfst-lm
site_description: Learn a language's words from phone lattices, unsegmented text or raw audio.
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start here: index.md
  - For linguists:
      - installing.md
      - tutorial.md
      - draft.md
      - speech.md
      - drafts.md
      - interviews.md
      - annotations.md
      - report.md
      - align.md
      - spot.md
      - dictionary.md
  - For speech researchers:
      - learning.md
      - rescoring.md
      - transducers.md
      - scripts.md
      - latticelm.md
      - phones.md
      - getting-lattices.md
  - Reference:
      - commands.md
      - api.md
      - formats.md
      - glossary.md
  - How it works:
      - model.md
      - acoustic-model.md
      - npb-daa.md
      - papers.md
      - architecture.md
  - Benchmarks:
      - benchmarks/README.md
      - benchmarks/text.md
      - benchmarks/lattices.md
      - benchmarks/scripts.md
      - benchmarks/interviews.md
      - benchmarks/letters.md
      - benchmarks/by-ear.md
      - benchmarks/sentences.md
      - benchmarks/speech.md
      - benchmarks/fieldwork.md
      - benchmarks/speed.md
      - benchmarks/phones.md
      - benchmarks/npb-daa.md
      - benchmarks/latticelm.md
      - benchmarks/reading.md
      - benchmarks/evaluation.md
