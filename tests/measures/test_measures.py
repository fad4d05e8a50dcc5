from itertools import permutations

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, confusion_matrix

from mixsim.measures.labels import adjusted_rand
from mixsim.measures.matching import best_matching, confusion


@pytest.mark.parametrize("clusters", [2, 3, 6])
def test_scores_agree_with_scikit_learn_and_brute_force(clusters):
    truth, labels = np.random.default_rng(clusters).integers(0, clusters, (2, 1, 70)).astype(np.int16)
    counts = confusion(truth, labels, clusters, clusters)[:, :, :-1]
    assert np.array_equal(counts[0], confusion_matrix(truth[0], labels[0]))
    assert adjusted_rand(counts)[0] == pytest.approx(adjusted_rand_score(truth[0], labels[0]))
    right = [
        counts[0, range(clusters), order].sum()
        for order in (best_matching(counts)[0], *permutations(range(clusters)))
    ]
    assert right[0] == max(right)
