study: analytic
components: [{mean: 1, sd: 1}, {mean: 4, sd: 2}]
eta: [0.2, 0.6]
