"""
A filter of your own
====================

A running median across traces, in two short methods. It then keeps mutes, runs on files of any
size, and is tuned with no clean data. :doc:`../extending` has the rules.
"""

from scipy.ndimage import median_filter
from sklearn.model_selection import GridSearchCV

from skseis import datasets, metrics, plot
from skseis.base import Filter, Traits
from skseis.model_selection import NoSplit


class LateralMedian(Filter):
    def __init__(self, n_traces=5):
        self.n_traces = n_traces

    def _traits(self):
        return Traits("random")

    def _transform(self, X):
        return median_filter(X, [self.n_traces], axes=[-2])


clean = datasets.make_section((128, 200), random_state=0)
noisy = datasets.add_noise(clean, 0, random_state=0)

search = GridSearchCV(LateralMedian(), {"n_traces": [1, 3, 7, 15, 31]}, cv=NoSplit()).fit(noisy)
result = search.transform(noisy)
print(search.best_params_)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=0.004).savefig("own-filter.png")
