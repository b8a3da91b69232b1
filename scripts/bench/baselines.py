# SPDX-License-Identifier: Apache-2.0
"""What a user would write in NumPy."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

SIGN = np.uint32(0x80000000)
PAPER_BIAS = np.uint32(0x3F780000)


def bf16_patterns(x: Floats) -> NDArray[np.uint32]:
    bits = x.view(np.uint32)
    return (bits + 0x7FFF + ((bits >> 16) & 1)) & np.uint32(0xFFFF0000)


def numpy_lmatmul(a: Floats, b: Floats) -> Floats:
    """paper-bf16 by broadcasting, for operands whose products stay in fp32's range."""
    left, right = bf16_patterns(a), bf16_patterns(b)
    left_used, right_used = (left & ~SIGN) != 0, (right & ~SIGN) != 0
    left -= PAPER_BIAS
    out = np.empty((a.shape[0], b.shape[1]), np.float32)
    for i, used in enumerate(left_used):
        products = (left[i, used, np.newaxis] + right[used]) * right_used[used]
        out[i] = products.view(np.float32).sum(axis=0)
    return out


def numpy_attention(q: Floats, k: Floats, v: Floats) -> Floats:
    """Causal attention in float32, a head at a time and in place, which suits the caches."""
    queries, keys = q.shape[1], k.shape[1]
    mask = np.triu(np.full((queries, keys), -np.inf, np.float32), 1 + keys - queries)
    scaled = q * np.float32(q.shape[-1] ** -0.5)
    out = np.empty_like(q)
    for head in range(len(q)):
        scores = scaled[head] @ k[head].T
        scores += mask
        scores -= scores.max(axis=-1, keepdims=True)
        np.exp(scores, out=scores)
        out[head] = scores @ v[head] / scores.sum(axis=-1, keepdims=True)
    return out
