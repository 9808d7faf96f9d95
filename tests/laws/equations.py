"""The control laws as the papers write them: float64, a sample at a time, with no regard to speed.

Equation numbers are those of Ji, Shi, Luo, Wang and Gan, arXiv:2507.12045. A law gets x, (K, N):
each node's reference vector; xf, (K, K, K, N), where xf[m, k, j] is node j's reference vector
filtered by ŝ(m, k) (eq. 5); and e, (K,).
"""

import numpy as np

FLOOR = 1e-24
"""Of e², whose zero has no level."""


class Decentralized:
    def __init__(self, nodes, taps, mu):
        self.nodes, self.mu = nodes, np.broadcast_to(mu, nodes)
        self.w = np.zeros((nodes, taps))

    def output(self, x):
        """Eq. 1."""
        return np.array([self.w[k] @ x[k] for k in range(self.nodes)])

    def update(self, xf, e):
        """Eq. 4."""
        for k in range(self.nodes):
            self.w[k] += self.mu[k] * xf[k, k, k] * e[k]


class WeightConstrained(Decentralized):
    """With its center point at zero, this is leaky FxLMS."""

    def __init__(self, nodes, taps, mu, alpha, center=0.0):
        super().__init__(nodes, taps, mu)
        self.alpha = np.broadcast_to(alpha, nodes)
        self.w += center
        self.center = self.w.copy()

    def update(self, xf, e):
        """Eq. 9."""
        for k, (mu, alpha) in enumerate(zip(self.mu, self.alpha, strict=True)):
            self.w[k] += mu * xf[k, k, k] * e[k] + mu * alpha * (self.center[k] - self.w[k])


class SelfBoosted(WeightConstrained):
    """Table I, with n counting from 1 and `period` as T·f.

    With `judge_first`, a period is judged before its last sample's update instead of after it.
    That is the engine's order: the same w(n) becomes the center point, one sample sooner.
    """

    def __init__(self, nodes, taps, mu, alpha, period, judge_first=False):
        super().__init__(nodes, taps, mu, alpha)
        self.period, self.judge_first = np.broadcast_to(period, nodes), judge_first
        self.rnl = [np.full(nodes, 10 * np.log10(FLOOR))]  # The silence at n = 0.
        self.best = np.full(nodes, np.inf)
        self.n, self.center_updates = 0, [0] * nodes

    def update(self, xf, e):
        self.n += 1
        w = self.w.copy()
        if self.judge_first:
            self.boost(w)
        super().update(xf, e)
        self.rnl.append(10 * np.log10(np.maximum(e**2, FLOOR)))  # Eq. 10.
        if not self.judge_first:
            self.boost(w)

    def boost(self, w):
        for k, period in enumerate(self.period):
            if self.n % period == 0:
                average = np.mean([levels[k] for levels in self.rnl[-period:]])  # Eq. 11.
                if average < self.best[k]:
                    self.center[k], self.best[k] = w[k], average
                    self.center_updates[k] += 1


class Collocated(Decentralized):
    """A filter on each node's own reference, adapted with every error."""

    def update(self, xf, e):
        for k in range(self.nodes):
            self.w[k] += self.mu[k] * sum(xf[m, k, k] * e[m] for m in range(self.nodes))


class Centralized:
    """A filter from each distinct reference to each loudspeaker, adapted with every error."""

    def __init__(self, nodes, taps, mu, references):
        self.nodes, self.references, self.mu = nodes, references, np.broadcast_to(mu, nodes)
        self.w = np.zeros((nodes, references, taps))

    def output(self, x):
        return np.array([np.sum(self.w[k] * x[: self.references]) for k in range(self.nodes)])

    def update(self, xf, e):
        for k, j in np.ndindex(self.nodes, self.references):
            self.w[k, j] += self.mu[k] * sum(xf[m, k, j] * e[m] for m in range(self.nodes))


class AugmentedDiffusion:
    """Li et al., IEEE/ACM TASLP 31, 2023, on a ring. w[k, n] is node k's copy of n's filter.

    Where μ differs by node, it goes with the filter, as in the other laws.
    """

    def __init__(self, nodes, taps, mu):
        self.nodes, self.mu = nodes, np.broadcast_to(mu, nodes)
        self.near = [{(k - 1) % nodes, k, (k + 1) % nodes} for k in range(nodes)]
        self.w = {(k, n): np.zeros(taps) for k in range(nodes) for n in self.near[k]}

    def output(self, x):
        return np.array([self.w[k, k] @ x[k] for k in range(self.nodes)])

    def update(self, xf, e):
        adapted = {(k, n): w + self.mu[n] * xf[k, n, n] * e[k] for (k, n), w in self.w.items()}
        for k, n in adapted:
            copies = [adapted[other, n] for other in self.near[k] if (other, n) in adapted]
            self.w[k, n] = sum(copies) / len(copies)


def closed_loop(law, taps, references, disturbance, secondary, model):
    """The errors, (K, samples), from each node's reference and disturbance, each (K, samples)."""
    nodes, samples = disturbance.shape
    filtered = np.zeros((nodes, nodes, nodes, samples))
    for m, k, j in np.ndindex(nodes, nodes, nodes):
        filtered[m, k, j] = np.convolve(model[m, k], references[j])[:samples]
    x, xf = _vectors(references, taps), _vectors(filtered, taps)
    y, e = np.zeros((nodes, secondary.shape[-1])), np.zeros((nodes, samples))
    for n in range(samples):
        y = np.column_stack([law.output(x[..., n, :]), y[:, :-1]])
        e[:, n] = disturbance[:, n] - np.einsum("kml,ml->k", secondary, y)  # Eq. 2.
        law.update(xf[..., n, :], e[:, n])
    return e


def _vectors(signals, taps):
    """[..., n, :] is x(n), x(n − 1), ..., x(n − N + 1)."""
    padded = np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(taps - 1, 0)])
    return np.lib.stride_tricks.sliding_window_view(padded, taps, axis=-1)[..., ::-1]
