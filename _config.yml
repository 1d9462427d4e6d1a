title: Forecasting a Nation's Health
author: The book's contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.*, _build, notebooks, "**.ipynb_checkpoints"]
bibtex_bibfiles: [chapters/references.bib]

# nbval runs the notebooks. The site shows the outputs that it has checked.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [dollarmath]

html:
  use_multitoc_numbering: false

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: book.tex

sphinx:
  extra_extensions: [sphinx-mathjax-offline, simkit.book.extension]
  config:
    language: en
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: "Show the {type}"
    nb_code_prompt_hide: "Hide the {type}"
    html_context: { default_mode: auto }
