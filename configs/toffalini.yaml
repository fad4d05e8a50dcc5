# Toffalini and others (2024), Clusters that are not there: An R tutorial and a Shiny app to quantify a priori
# inferential risks when using clustering methods. The design is read from the authors' scripts, and the values
# from their result files (psicostat/clustersimulation at a649843, MIT licence), not from the printed article.
study: simulate
title: "Toffalini and others (2024): clusters that are not there"
seed: 2024
published: papers/toffalini/printed.csv
published_source: the authors' result files
scenarios:
  general:
    components: [{mean: [0, 0, 0, 0, 0, 0], sd: 1}]
    correlation: 0.1
    methods: [kmeans]
  pairs:
    components:
      - mean: [0, 0, 0, 0, 0, 0]
        cov:
          - [1.25, 1, 0, 0, 0, 0]
          - [1, 1.25, 0, 0, 0, 0]
          - [0, 0, 1.25, 1, 0, 0]
          - [0, 0, 1, 1.25, 0, 0]
          - [0, 0, 0, 0, 1.25, 1]
          - [0, 0, 0, 0, 1, 1.25]
    methods: [kmeans]
  skew:
    components: [{mean: [0, 0, 0, 0], sd: 1}]
    skew: 0.5
    methods: [mclust]
n: [50, 100, 200, 400, 800, 1600]
replicates: 1000
methods:
  kmeans: {start: random, algorithm: hartigan, restarts: 1, clusters: 1-5, criterion: silhouette}
  mclust: {method: em, like: mclust, clusters: 1-5}
measures: [chose]
notes:
  - "The design and the reference values come from the authors' scripts and result files, not from the article."
  - "Every sample comes from one population, so any K above 1 is a cluster that is not there."
  - "In the scenario general, the authors' variances are 10 and their covariances 1. A common scale changes no choice of K."
