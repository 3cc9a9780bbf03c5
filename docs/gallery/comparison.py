"""
Comparing methods
=================

``skseis.compare`` ranks estimators and plain functions with no clean copy. Given no methods, it
runs all that suit the record. On a file: ``skseis compare line.sgy --qc methods.png``.
"""

from scipy.ndimage import gaussian_filter

import skseis
from skseis import datasets

dt = 0.004
clean = datasets.make_section((128, 200), random_state=0)
noisy = datasets.add_noise(clean, 3, band=(8, 55), dt=dt, random_state=0)

methods = {
    "patch": skseis.PatchDenoiser(),
    "fx": skseis.FXDeconvolution(),
    "blur": lambda X: gaussian_filter(X, 1.5),  # or a network
}
report = skseis.compare(noisy, methods, dt=dt)
print(report)
report.plot().savefig("comparison.png")
result = report.results[report.names[0]]
