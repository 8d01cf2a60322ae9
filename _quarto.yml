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
      - section: The methods
        contents:
          - section: 1. The Markov layer
            contents: 01_markov/*.ipynb
          - section: 2. tNN and the EMM
            contents: 02_tnn/*.ipynb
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
      - section: The methods at work
        contents:
          - section: 8. Regimes
            contents: 08_regimes/*.ipynb
          - section: 9. Forecasting
            contents: 09_forecasting/*.ipynb
          - section: 10. Anomaly detection
            contents: 10_detector/*.ipynb
      - section: Cases
        contents:
          - cases/river.ipynb
          - cases/heart.ipynb
          - cases/genes.ipynb
      - section: Manual
        contents:
          - ../docs/your-data.md
          - ../docs/command-line.md
          - ../docs/report.md
          - ../docs/regimes.md
          - ../docs/forecasts.md
          - ../docs/detector.md
          - ../docs/watching.md
          - ../docs/pipeline.md
          - ../docs/quality.md
          - ../docs/choosing-a-method.md
          - ../docs/model-file.md
          - ../docs/scaling-out.md
          - ../docs/coming-from-r.md
          - ../docs/speed.md
          - ../docs/limits.md
          - ../docs/changing-a-notebook.md
      - section: Reference
        contents:
          - init.ipynb
          - section: Schema
            contents: schema/**/*.ipynb
          - section: Pipeline
            contents: pipeline/**/*.ipynb
          - section: Live
            contents: live/**/*.ipynb
          - section: Analysis
            contents: analysis/**/*.ipynb
          - section: Report
            contents: report/**/*.ipynb
          - section: Commands
            contents: commands/**/*.ipynb
          - section: Tables
            contents: tables/**/*.ipynb
          - section: Storage
            contents: storage/**/*.ipynb
          - section: Datasets
            contents: datasets/**/*.ipynb
          - section: Plots
            contents: plots/**/*.ipynb
          - section: Explorers
            contents: explorers/**/*.ipynb
          - section: Core
            contents: core/**/*.ipynb
          - section: Markov layer engine
            contents: 01_markov/engine/*.ipynb
          - section: tNN engine
            contents: 02_tnn/engine/*.ipynb
          - section: Manipulation engine
            contents: 03_manipulation/engine/*.ipynb
          - section: Scoring engine
            contents: 04_scoring/engine/*.ipynb
          - section: Boxplots engine
            contents: 05_boxplots/engine/*.ipynb
          - section: BFR and EM engine
            contents: 06_bfr_em/engine/*.ipynb
          - section: Random-walk KDE engine
            contents: 07_random_walk_kde/engine/*.ipynb
          - section: Regimes engine
            contents: 08_regimes/engine/*.ipynb
          - section: Forecasting engine
            contents: 09_forecasting/engine/*.ipynb
          - section: Detector engine
            contents: 10_detector/engine/*.ipynb
          - moved.ipynb
          - main.ipynb
