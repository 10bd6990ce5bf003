"""A bank of complex FIR filters as an expert would write it, on planned FFTW and Numba.

One real transform of each block serves all bands. A band is then a product, folded `decim` times,
and a short inverse. Blocks go in batches that fit the cache, and the threads take channels.
"""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pyfftw
import scipy.fft

from fft_peers import quickest


@numba.njit(nogil=True, fastmath=True)
def cut(x, jobs, hop, lead, blocks):
    for k in range(len(jobs)):
        row, start, block = x[jobs[k, 0]], jobs[k, 1] * hop - lead, blocks[k]
        low, high = max(-start, 0), min(len(row) - start, len(block))
        source, target = row[start + low : start + high], block[low:high]
        for n in range(len(source)):
            target[n] = source[n]
        block[:low], block[high:] = 0, 0


@numba.njit(nogil=True, fastmath=True)
def fold(bins, response, folded):
    """Positive frequencies only, since an analytic filter has next to no others."""
    size = folded.shape[1]
    for k in range(len(bins)):
        to = folded[k]
        for first in range(0, bins.shape[1], size):
            a, b = bins[k, first : first + size], response[first : first + size]
            if first == 0:
                for n in range(len(a)):
                    to[n] = a[n] * b[n]
                to[len(a) :] = 0
            else:
                for n in range(len(a)):
                    to[n] += a[n] * b[n]


@numba.njit(nogil=True, fastmath=True)
def add_negative(bins, response, folded):
    for k in range(len(bins)):
        a, to = bins[k], folded[k]
        for n in range(1, (len(response) + 1) // 2):
            to[len(to) - n] = np.conj(a[n]) * response[len(response) - n]


@numba.njit(nogil=True, fastmath=True)
def sizes(z, jobs, hop, lead, squared, out, band):
    for k in range(len(jobs)):
        to, pairs = out[jobs[k, 0], band, jobs[k, 1] * hop :][:hop], z[k, 2 * lead :]
        for n in range(len(to)):
            power = pairs[2 * n] * pairs[2 * n] + pairs[2 * n + 1] * pairs[2 * n + 1]
            to[n] = power if squared else np.sqrt(power)


def with_blocks_of(size, lead, hop, x, filters, decim, out, squared, exact, threads):
    short, batch = size // decim, max(16_384 // size, 1)
    responses = []
    for taps in filters:
        centred = np.roll(np.pad(taps, (0, size - len(taps))), -(len(taps) // 2))
        responses.append(np.fft.fft(centred) / size)
    two_sided = [
        decim == 1 and (exact or abs(r[size // 2 + 1 :]).max() > 0.01 * abs(r).max())
        for r in responses
    ]
    jobs = np.argwhere(np.ones((len(x), -(-x.shape[1] // hop))))
    shape = len(x), len(filters), -(-x.shape[1] // decim)

    def worker(own):
        blocks = pyfftw.empty_aligned((batch, size), float)
        bins = pyfftw.empty_aligned((batch, size // 2 + 1), complex)
        folded, z = (pyfftw.empty_aligned((batch, short), complex) for _ in range(2))
        options = {"flags": ["FFTW_MEASURE"], "planning_timelimit": 5}
        forward = pyfftw.FFTW(blocks, bins, **options).execute
        backward = pyfftw.FFTW(folded, z, direction="FFTW_BACKWARD", **options).execute
        blocks[:], pairs = 0, z.view(float)

        def work(result):
            for first in range(0, len(own), batch):
                some = own[first : first + batch]
                cut(x, some, hop, lead, blocks)
                forward()
                for band, response in enumerate(responses):
                    fold(bins, response, folded)
                    if two_sided[band]:
                        add_negative(bins, response, folded)
                    backward()
                    sizes(pairs, some, hop // decim, lead // decim, squared, result, band)

        return work

    workers, pool = (
        [worker(own) for own in np.array_split(jobs, threads)],
        ThreadPoolExecutor(threads),
    )

    def run():
        result = np.empty(shape) if out is None else out
        list(pool.map(lambda work: work(result), workers))
        return result

    return run


def overlap_save(x, filters, decim=1, out=None, squared=False, exact=False, threads=2):
    """A call that gives (channel, band, time) envelopes, with the block size that is fastest."""
    half = max(map(len, filters)) // 2
    lead, calls = -(-half // decim) * decim, {}
    rest = x, filters, decim, out, squared, exact, threads
    if x.shape[1] < 8 * half:  # an epoch is one block, and its two ends share their zeros
        size = decim * scipy.fft.next_fast_len(-(-max(x.shape[1] + half, 2 * half + 1) // decim))
        sizes_tried = {size, decim << (size // decim - 1).bit_length()}
        calls = {size: with_blocks_of(size, 0, size, *rest) for size in sizes_tried}
    else:
        for doublings in range(1, 4):
            size = decim << (2 * lead // decim).bit_length() + doublings
            calls[size] = with_blocks_of(size, lead, size - 2 * lead, *rest)
    return calls[quickest(calls)]
