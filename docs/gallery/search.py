"""
A search with no clean data
===========================

``GridSearchCV`` chooses the rank of a filter by the blind score. This record is synthetic, so the
true SNR can be drawn beside it. The second picture shows the signal that too low a rank takes.
"""

from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV

from skseis import EigensectionFilter, datasets, metrics, plot
from skseis.model_selection import NoSplit

clean = datasets.make_section((128, 200), random_state=0)
noisy = datasets.add_noise(clean, 3, band=(8, 55), dt=0.004, random_state=0)

ranks = [1, 2, 4, 8, 16, 32, 64]
scorers = {"Blind score": metrics.blind_scorer, "True SNR, dB": metrics.snr_scorer}
search = GridSearchCV(
    EigensectionFilter(),
    {"n_components": ranks},
    scoring=scorers,
    refit="Blind score",
    cv=NoSplit(),
)
result = search.fit(noisy, clean).transform(noisy)  # only the SNR looks at `clean`
print(search.best_params_)

figure = Figure((9, 3.5), layout="constrained")
for axes, name in zip(figure.subplots(1, 2), scorers, strict=True):
    axes.semilogx(ranks, search.cv_results_[f"mean_test_{name}"], "o-")
    axes.set(title=name, xlabel="Rank", xticks=ranks, xticklabels=ranks)
    axes.minorticks_off()
figure.savefig("search.png")

harsh = EigensectionFilter(4).fit_transform(noisy)
leakage = metrics.leakage_map(noisy, harsh, noise_is_random=True)
plot.compare(noisy, harsh, dt=0.004, leakage=leakage).savefig("leakage.png")
