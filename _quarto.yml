# The book's one table of contents. `make docs` reads it, and so does Quarto, through the link in nbs/.
# Paths start from nbs/.
project:
  type: website
  output-dir: _site

format:
  html:
    theme: cosmo
    toc: true

website:
  title: streamstates
  search: true
  sidebar:
    style: docked
    collapse-level: 2
    contents:
      - index.ipynb
      - section: Chapters
        contents:
          - 01_markov.ipynb
          - 02_tnn.ipynb
          - section: 3. Changing a model
            contents: 03_manipulation/*.ipynb
          - section: 4. Scoring
            contents: 04_scoring/*.ipynb
          - section: 5. Boxplots
            contents: 05_boxplots/*.ipynb
          - section: 6. BFR and EM
            contents: 06_bfr_em/*.ipynb
          - section: 7. Random-walk KDE
            contents: 07_random_walk_kde/*.ipynb
      - section: Cases
        contents:
          - cases/river.ipynb
          - cases/heart.ipynb
          - cases/genes.ipynb
      - section: Manual
        contents:
          - ../docs/your-data.md
          - ../docs/command-line.md
          - ../docs/choosing-a-method.md
          - ../docs/detector.md
          - ../docs/model-file.md
          - ../docs/scaling-out.md
          - ../docs/coming-from-r.md
          - ../docs/speed.md
          - ../docs/limits.md
          - ../docs/changing-a-notebook.md
      - section: Reference
        contents:
          - section: Tools
            contents: tools/**/*.ipynb
          - section: Internals
            contents: internals/**/*.ipynb
