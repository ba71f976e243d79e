"""Runs in the environment of envs/scikit-learn-extra.txt. Arguments: distances.npy, a seed, and the counts."""

import json
import sys

import numpy as np
from sklearn_extra.cluster import KMedoids

distances = np.load(sys.argv[1])
seed, *counts = map(int, sys.argv[2:])
models = (KMedoids(count, metric="precomputed", method="pam", init="build", random_state=seed) for count in counts)
print(json.dumps([model.fit(distances).medoid_indices_.tolist() for model in models]))
