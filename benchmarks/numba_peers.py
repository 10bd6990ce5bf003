"""What a user could write in Numba, with the same taps and filters as the library."""

import numba
import numpy as np


@numba.njit(fastmath=True, cache=True)
def _edo_of(d, weights, out):
    """`d` reaches half the filter beyond each end of `out`. Only odd lags have weights."""
    half, count = (len(d) - len(out)) // 2, len(out)
    out[:] = 0
    for k in range(0, len(weights), 2):
        a, b, lag = weights[k], weights[k + 1], 2 * k + 1
        past, future = d[half - lag :], d[half + lag :]
        older, later = d[half - lag - 2 :], d[half + lag + 2 :]
        for n in range(count):
            out[n] += a * (past[n] - future[n]) + b * (older[n] - later[n])
    centre = d[half:]
    for n in range(count):
        out[n] = centre[n] * centre[n] + out[n] * out[n]


@numba.njit(parallel=True, fastmath=True, cache=True)
def fir_edo(x, taps, out):
    """Leaves the ends as they are."""
    half, block = len(taps) // 2, 1024
    weights = taps[half + 1 :: 2].copy()
    for c in numba.prange(len(x)):
        d = np.empty(block + 2 * half)
        for start in range(half + 1, x.shape[1] - half - 1, block):
            count = min(block, x.shape[1] - half - 1 - start)
            raw = x[c, start - half - 1 :]
            for n in range(count + 2 * half):
                d[n] = (raw[n + 2] - raw[n]) / 2
            _edo_of(d[: count + 2 * half], weights, out[c, start : start + count])


@numba.njit(fastmath=True, cache=True)
def live_edo(chunk, weights, ring, last, head):
    """`ring` holds the derivative as (time, channel), twice over, so a window is contiguous."""
    channels, count = chunk.shape
    size, half = len(ring) // 2, 2 * len(weights) - 1
    out, h = np.empty((channels, count)), np.empty(channels)
    for n in range(count):
        at = (head + n) % size
        for c in range(channels):
            ring[at, c] = ring[at + size, c] = (chunk[c, n] - last[0, c]) / 2
            last[0, c], last[1, c] = last[1, c], chunk[c, n]
        centre = at + size - half
        h[:] = 0
        for k in range(0, len(weights), 2):
            a, b, lag = weights[k], weights[k + 1], 2 * k + 1
            for c in range(channels):
                near = ring[centre - lag, c] - ring[centre + lag, c]
                h[c] += a * near + b * (ring[centre - lag - 2, c] - ring[centre + lag + 2, c])
        for c in range(channels):
            out[c, n] = ring[centre, c] ** 2 + h[c] ** 2
    return out


@numba.njit(fastmath=True, cache=True)
def mean_energy(records, gain, offset, sos, rest):
    """From (record, channel, sample) integers to |Agarwal-Gotman| of the filtered signal, averaged
    over each 16 samples. The inner loops run over channels, so that the recursion vectorises."""
    count, channels, per_record = records.shape
    out = np.zeros((count * per_record // 16, channels))
    state, y = np.empty((len(sos), 2, channels)), np.zeros((per_record + 3, channels))
    for c in range(channels):
        state[:, :, c] = rest * (records[0, c, 0] * gain + offset)
    for r in range(count):
        for c in range(channels):
            for n in range(per_record):
                y[n + 3, c] = records[r, c, n] * gain + offset
        for n in range(per_record):
            now = y[n + 3]
            for s in range(len(sos)):
                b0, b1, b2, a1, a2 = sos[s, 0], sos[s, 1], sos[s, 2], sos[s, 4], sos[s, 5]
                first, second = state[s, 0], state[s, 1]
                for c in range(channels):
                    v = b0 * now[c] + first[c]
                    first[c] = b1 * now[c] - a1 * v + second[c]
                    second[c] = b2 * now[c] - a2 * v
                    now[c] = v
            to = out[(r * per_record + n) // 16]
            for c in range(channels):
                to[c] += abs(y[n + 2, c] * y[n + 1, c] - now[c] * y[n, c]) / 16
        y[:3] = y[per_record:]
    return out
