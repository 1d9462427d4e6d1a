title: Forecasting a Nation's Health
author: the book's contributors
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
    nb_code_prompt_show: "Show the {type}"
    nb_code_prompt_hide: "Hide the {type}"
    html_context: { default_mode: auto }
    latex_show_urls: "no"
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      extraclassoptions: openany,oneside
      printindex: ""
      tableofcontents: '\renewcommand{\contentsname}{Contents}\sphinxtableofcontents'
      fvset: '\fvset{fontsize=\scriptsize}'
      preamble: |
        \usepackage{adjustbox,etoolbox,xeCJK}
        \setCJKmainfont{Noto Serif CJK JP}
        \setCJKsansfont{Noto Serif CJK JP}
        \setCJKmonofont{Noto Serif CJK JP}
        % Quotation marks, dashes and dots belong to the English text.
        \xeCJKDeclareCharClass{Default}{"B7, "2013, "2014, "2018, "2019, "201C, "201D, "2026}
        \newcommand{\fit}[1]{\adjustbox{max width=0.95\linewidth}{$\displaystyle #1$}}
        \AtBeginEnvironment{tabulary}{\small}
        \AtBeginEnvironment{longtable}{\footnotesize}
