title: The sex ratio at birth
author: The srb developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "dist", "lab", "**.ipynb_checkpoints", "notebooks/*.ipynb"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: cache
  timeout: 600  # seconds for one cell
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx.ext.mathjax
    - sphinx-mathjax-offline
    - sphinx_exercise
  local_extensions:
    srb_pages: book/_ext
    srb_notebooks: book/_ext
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_context: {default_mode: auto}
    html_static_path: [book/_static]
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    napoleon_use_param: false  # or parameters that share a text would each repeat it
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    python_use_unqualified_type_names: true
