seed: 1
components: [{mean: 0, sd: 1}, {mean: 3, sd: 2}]
eta: 0.3
n: 40
replicates: 20
methods: [em, kmeans]
