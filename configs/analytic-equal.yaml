study: analytic
title: "Qiu & Tamhane (2007), Figures 1 and 2: N(1, 1) and N(3, 1)"
components:
  - {mean: 1, sd: 1}
  - {mean: 3, sd: 1}
eta: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
notes:
  - "Figure 1 is thresholds.png and Figure 2 is errors.png."
