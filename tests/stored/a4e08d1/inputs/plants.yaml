study: darwin
data: [-67, -48, 6, 8, 14, 16, 23, 24]
priors: [{means: [16, -16], beta: [9.5, 0.5]}, {vague: true, beta: [9.5, 0.5]}]
