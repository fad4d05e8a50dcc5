study: analytic
title: "Qiu & Tamhane (2007), Figures 3 to 5: N(1, 1) and N(4, 4)"
components:
  - {mean: 1, sd: 1}
  - {mean: 4, sd: 2}       # the paper's N(4, 4) gives the variance; its text once misprints it as N(3, 4)
eta: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
notes:
  - "Figure 3 is densities.png, Figure 4 is thresholds.png and Figure 5 is errors.png."
