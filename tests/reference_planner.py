"""Equations (1) and (3) to (8) of docs/planner.md, one term at a time and in double precision."""

import numpy as np


def closeness(u, v):
    """Equation (1), of two snapshots (rows, antennas)."""
    r_u, r_v = u.T @ u.conj(), v.T @ v.conj()
    return np.trace(r_u @ r_v).real / np.sqrt(np.trace(r_u @ r_u).real * np.trace(r_v @ r_v).real)


def correlation(u, v):
    return np.corrcoef(np.linalg.norm(u, axis=0), np.linalg.norm(v, axis=0))[0, 1]


class Reference:
    """The trusted rows that a Moment may see, each in phase with the one before."""

    def __init__(self, channels, moment):
        past = moment.past
        self.moment = moment
        self.rows = np.flatnonzero(past.trusted[: moment.end])
        self.times = (past.clock[self.rows] - moment.now) / moment.tick
        self.u = {}
        before = None
        for row in self.rows:
            u = channels[row].reshape(-1, channels.shape[-1]) / np.linalg.norm(channels[row])
            if before is not None:
                u = u * np.exp(1j * np.angle(np.vecdot(u, before)))[:, None]
            self.u[row] = before = u

    def shares(self, tau, pace, anchor, t):
        """The rows that make up a[t], with their shares. It is empty where that is not known."""
        place = (tau - self.moment.now) / self.moment.tick + pace * t
        is_own = self.moment.past.stretch[self.rows] == self.moment.past.stretch[anchor]
        rows, times = self.rows[is_own], self.times[is_own]
        nearest = np.abs(times - place).argmin()
        after = times.searchsorted(place)
        shares = {nearest: 1.0} if abs(times[nearest] - place) <= 0.5 else {}
        if abs(times[nearest] - place) > 1e-3 and 0 < after < len(times):
            gap = times[after] - times[after - 1]
            if gap < 2.5:
                share = (place - times[after - 1]) / gap
                shares = {after - 1: 1 - share, after: share}
        if any(times[at] >= t - 1e-3 for at in shares):
            return {}
        return {rows[at]: share for at, share in shares.items()}

    def track(self, tau, pace, anchor, t):
        """Equation (3)."""
        a = 0 * self.u[self.rows[0]]
        shares = self.shares(tau, pace, anchor, t)
        for row, share in shares.items():
            a = a + share * self.u[row]
        return a / (np.linalg.norm(a) or 1)

    def _closeness(self, probe, shares, by_magnitude):
        """From the likeness to the rows on either side, as if they were in phase with the probe."""
        cosine = 0
        for row, share in shares.items():
            if by_magnitude:
                cosine += share * max(0, correlation(self.u[probe], self.u[row]))
            else:
                cosine += share * np.sqrt(closeness(self.u[probe], self.u[row]))
        length = sum(
            shares[one] * shares[other] * np.sqrt(closeness(self.u[one], self.u[other]))
            for one in shares
            for other in shares
        )
        return min(cosine**2 / length, 1)

    def cost(self, tau, pace, anchor, by_magnitude):
        """The bracket of (6), with the misfit (5)."""
        settings = self.moment.settings
        unexplained = tested = settings.least_misfit
        for probe, t, w in zip(*self.moment.probes, strict=True):
            if shares := self.shares(tau, pace, anchor, t):
                unexplained += w * (1 - self._closeness(probe, shares, by_magnitude))
                tested += w
        m = unexplained / tested
        k = np.mean([bool(self.shares(tau, pace, anchor, d)) for d in self.moment.leads])
        if k == 0:
            return np.inf
        return m / (1 - m + 1e-9) * (1 + settings.pace_cost * abs(pace - 1)) / k

    def least_costs(self, anchors, by_magnitude):
        """Of the `matches` best passes."""
        clock, tick = self.moment.past.clock, self.moment.tick
        costs = [
            min(
                self.cost(clock[row] - pace * t * tick, pace, row, by_magnitude)
                for pace in self.moment.settings.pace_grid
            )
            for row, t in zip(*anchors, strict=True)
        ]
        return [cost for cost in sorted(costs) if cost < np.inf][: self.moment.settings.matches]


def offsets(u, a, w):
    """Equation (7), from the probes and the track of one pass, (probes, rows, antennas)."""
    ratios = u * a.conj()
    newest = next(ratio for ratio in ratios if ratio.any())
    reference = newest[np.linalg.norm(newest, axis=1).argmax()]
    turns = np.exp(1j * np.angle(np.vecdot(ratios, reference)))
    return np.exp(1j * np.angle(np.einsum("t,tr,trm->m", w, turns, ratios)))


def posterior_mean(u, a, w, g, noise_variance):
    """Equation (8) as a Gaussian process: the mean of b, given u (probes, antennas)."""
    design = a.reshape(len(a), -1).T
    noise = np.diag(np.repeat(noise_variance / w, u.shape[1]))
    covariance = (design * g) @ design.conj().T + noise
    return g * (design.conj().T @ np.linalg.solve(covariance, u.ravel()))
