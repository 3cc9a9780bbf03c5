"""``skseis demo``."""

from argparse import Namespace

from skseis import PatchDenoiser, datasets, metrics, plot
from skseis._cli.messages import compiling_notice, say_table
from skseis._cli.outputs import check_outputs, picture_format, save_picture

_DT = 0.004
_PICTURE = "skseis-demo.png"


def run(options: Namespace) -> None:
    """Denoise a gather under noise like that of field data: band-limited, and growing with time."""
    path = options.picture or _PICTURE
    picture_format(path)
    check_outputs([path], [], options.overwrite or options.picture is None)
    clean = datasets.make_gather(dt=_DT, random_state=0)
    noisy = datasets.add_noise(clean, 0.0, band=(6, 60), dt=_DT, growth=2, random_state=0)
    with compiling_notice():
        result = PatchDenoiser(random_state=0).fit_transform(noisy)
    before, after = (round(metrics.snr(clean, data), 1) + 0.0 for data in (noisy, result))
    title = f"A synthetic gather, from {before} dB to {after} dB with the default settings"
    save_picture(plot.compare(noisy, result, dt=_DT, title=title), path)
    say_table([("SNR before", f"{before} dB"), ("SNR after", f"{after} dB"), ("Picture", path)])
