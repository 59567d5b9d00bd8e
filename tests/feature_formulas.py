"""Each feature of one window of one channel, written plainly, for the kernels to be checked against."""

import warnings

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats
from scipy.spatial.distance import cdist

RATE_HZ = 1000
EPS = np.finfo(float).eps


def energy(x, order=0):
    return np.sum(np.diff(x, order) ** 2)


def length(x, order=1):
    return np.sum(np.abs(np.diff(x, order)))


def spectrum(x):
    size = 2 ** int(np.ceil(np.log2(len(x))))
    return np.fft.rfftfreq(size, 1 / RATE_HZ)[:-1], np.abs(np.fft.rfft(x, size)[:-1] / len(x)) ** 2


def median_frequency(x):
    hz, power = spectrum(x)
    return hz[np.argmax(np.cumsum(power) > power.sum() / 2)]


def welch(x):
    return signal.welch(x, RATE_HZ, nperseg=min(256, len(x)))


def dftr(x):
    hz, power = spectrum(x)
    bands = [(20, 92), (92, 163), (163, 235), (235, 305), (305, 378), (378, 450)]
    return [np.sqrt(power[(low < hz) & (hz < high)]).mean() ** (2 / 3) for low, high in bands]


def log_band_power(x):
    hz, density = signal.periodogram(x, RATE_HZ, nfft=2 * len(spectrum(x)[0]))
    return np.log(np.histogram(hz, [0, 20, 45, 70, 100, 150, 220, 320, 500], weights=density * hz[1])[0])


def burg(x, order):
    forward, backward, a = x[1:], x[:-1], np.ones(1)
    for _ in range(order):
        k = -2 * forward @ backward / (forward @ forward + backward @ backward)
        a = np.append(a, 0) + k * np.append(a, 0)[::-1]
        forward, backward = (forward + k * backward)[1:], (backward + k * forward)[:-1]
    return a[1:]


def cepstrum(coefficients):
    a, c = dict(enumerate(coefficients, 1)), {}
    for p in a:
        c[p] = -a[p] - sum((1 - back / p) * a[p] * c[p - back] for back in range(1, p))
    return list(c.values())


def sample_entropy(x):
    def share(m):
        runs = sliding_window_view(x, m)
        return np.mean((cdist(runs[:-1], runs, "chebyshev") <= 0.3 * x.std()).sum(axis=1) - 1) / (len(x) - 3)

    return np.log((share(2) + EPS) / (share(3) + EPS))


def fuzzy_entropy(x, deviation):
    def share(m):
        runs = signal.detrend(sliding_window_view(x, m), type="constant")
        likeness = np.exp(-(cdist(runs[:-1], runs, "chebyshev") ** 2) / (0.3 * deviation))
        return np.mean(likeness.sum(axis=1) - 1) / (len(x) - m - 1)

    return np.log((share(2) + EPS) / (share(3) + EPS))


def tdpsd(x):
    def descriptors(y):
        n = len(y) - 1
        roots = np.sqrt(energy(y)) / n, np.sqrt(energy(y, 1) / n), np.sqrt(energy(y, 2) / n)
        m0, m2, m4 = (root**0.1 / 0.1 for root in roots)
        sparseness = np.sqrt(abs((m0 - m2) * (m0 - m4))) / m0
        lengths = np.sqrt(length(y) / length(y, 2))
        return np.log(np.abs([m0, m0 - m2, m0 - m4, sparseness, m2 / np.sqrt(m0 * m4), lengths]))

    a, b = descriptors(x), descriptors(np.log(x**2 + EPS))
    return -2 * a * b / (a**2 + b**2)


def wavelet_squares(x):
    with warnings.catch_warnings(action="ignore"):  # the deeper levels are all edge
        return [level**2 for level in pywt.wavedec(x, "sym8", level=7)]


def mav_slope(x):
    half = round(len(x) / 2)
    return np.abs(x[half : 2 * half]).mean() - np.abs(x[:half]).mean()


def polynomial(x, degree):
    return np.polyfit(np.arange(len(x)) / RATE_HZ, x, degree)[0]


FORMULAS = {
    "mav": lambda x: np.abs(x).mean(),
    "rms": lambda x: np.sqrt(np.mean(x**2)),
    "var": np.var,
    "mean": np.mean,
    "iav": lambda x: np.abs(x).sum(),
    "act": lambda x: np.mean(x**2),
    "isd": energy,
    "mlk": lambda x: np.log(np.abs(x).sum()) / len(x),
    "mavslp": mav_slope,
    "mpk": np.max,
    "ld": lambda x: stats.gmean(np.abs(x) + 1),
    "msr": lambda x: abs(np.emath.sqrt(x).mean()),
    "ls": lambda x: np.abs(x[:, None] - x).sum() / (2 * len(x) * (len(x) - 1)),
    "tm": lambda x: np.abs(x**3).mean(),
    "skew": stats.skew,
    "kurt": lambda x: stats.kurtosis(x, fisher=False),
    "zc": lambda x: np.sum(np.abs(np.diff(np.sign(x))) == 2),
    "ssc": lambda x: np.sum((x[1:-1] - x[:-2]) * (x[1:-1] - x[2:]) >= 0),
    "wl": length,
    "mfl": lambda x: np.log10(length(x)),
    "mavfd": lambda x: np.abs(np.diff(x)).mean(),
    "wamp": lambda x: np.sum(np.abs(np.diff(x)) > 0.002),
    "dasdv": lambda x: np.sqrt(np.mean(np.diff(x) ** 2)),
    "mdiff": lambda x: energy(x, 1) / len(x),
    "mzp": lambda x: np.sqrt(energy(x, 1) / len(x)),
    "pap": lambda x: np.sqrt(energy(x) * energy(x, 1) / energy(x, 2)),
    "cor": lambda x: energy(x, 1) / energy(x, 2) / energy(x),
    "mob": lambda x: np.sqrt(energy(x, 1) / energy(x)),
    "comp": lambda x: np.sqrt(energy(x, 2) / energy(x, 1)) / np.sqrt(energy(x, 1) / energy(x)),
    **{
        name: lambda x, index=index: tdpsd(x)[index]
        for index, name in enumerate(["m0", "m2", "m4", "sparsi", "irf", "wlf"])
    },
    "ar": lambda x: burg(x, 4),
    "ar9": lambda x: burg(x, 9),
    "cc": lambda x: cepstrum(burg(x, 4)),
    "sampen": sample_entropy,
    "fuzzyen": lambda x: fuzzy_entropy(x, x.std()),
    "mnf": lambda x: np.average(spectrum(x)[0], weights=spectrum(x)[1]),
    "mdf": median_frequency,
    "mnp": lambda x: spectrum(x)[1].mean(),
    "sm": lambda x: spectrum(x)[0] ** 2 @ spectrum(x)[1],
    "dftr": dftr,
    "log_band_power": log_band_power,
    "peak_power": lambda x: welch(x)[1].max(),
    "peak_frequency": lambda x: welch(x)[0][welch(x)[1].argmax()],
    "weng": lambda x: [np.log(level.sum() + 1e-10) for level in wavelet_squares(x)],
    "wv": lambda x: [np.log(level.var() + 1e-10) for level in wavelet_squares(x)],
    "wwl": lambda x: [np.log(length(level) + 1e-10) for level in wavelet_squares(x)],
    "went": lambda x: [stats.entropy(level) for level in wavelet_squares(x)],
    "level": np.mean,
    "range": np.ptp,
    "velocity": lambda x: polynomial(x, 1),
    "acceleration": lambda x: 2 * polynomial(x, 2),
    "speed": lambda x: np.abs(np.diff(x)).mean() * RATE_HZ,
}
FORMULAS |= {
    f"log_{name}": lambda x, plain=FORMULAS[name]: np.log(plain(x))
    for name in ["mav", "rms", "var", "iav", "ls", "wl", "dasdv", "mnp", "peak_power"]
}
