"""Several channels to one, without the cancellation that a channel wired in opposite phase would cause."""

import numpy as np

from scorefollow.base.compiled import Floats, kernel

_STRIDE = 256  # samples between decisions, counted from the stream's start so that block size does not matter
_MEMORY = 0.998  # a stride: a few seconds
_OPPOSED = -0.5  # the correlation with the loudest channel under which a channel is inverted


class Downmix:
    def __init__(self, channels: int) -> None:
        self.channels = channels
        self._products = np.zeros((channels, channels))
        self._signs = np.ones(channels)
        self._means = np.zeros(channels)
        self._consumed = 0

    def mix(self, samples: Floats) -> Floats:
        """(samples, channels) to (samples,)."""
        out = np.empty(len(samples), np.float32)
        _mix(np.array(samples, np.float32, order="C"), self._consumed, self._means, self._products, self._signs, out)
        self._consumed += len(samples)
        return out


@kernel
def _mix(samples: Floats, consumed: int, means: Floats, products: Floats, signs: Floats, out: Floats) -> None:
    channels = len(signs)
    for n in range(len(samples)):
        total = 0.0
        for c in range(channels):
            if not abs(samples[n, c]) < 1e10:
                samples[n, c] = 0
            if consumed + n == 0:
                means[c] = samples[n, c]
            total += samples[n, c] if signs[c] > 0 else 2 * means[c] - samples[n, c]  # a DC offset is not inverted
        out[n] = total / channels
        if (consumed + n) % 7 == 0:  # a sample in seven is plenty for a correlation
            for c in range(channels):
                means[c] += 0.01 * (samples[n, c] - means[c]) + 1e-20
                for other in range(c + 1):
                    products[c, other] += (samples[n, c] - means[c]) * (samples[n, other] - means[other])
        if (consumed + n + 1) % _STRIDE == 0:
            loudest = int(np.argmax(np.diag(products)))
            for c in range(channels):
                shared = products[max(c, loudest), min(c, loudest)]
                opposed = shared < _OPPOSED * np.sqrt(products[c, c] * products[loudest, loudest])
                signs[c] = -signs[loudest] if opposed else signs[loudest]
            products *= _MEMORY
