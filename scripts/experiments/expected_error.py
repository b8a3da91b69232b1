# SPDX-License-Identifier: Apache-2.0
"""The paper's appendix table: the mean error of a product's mantissa, by its own formulas."""

import numpy as np
from huggingface_hub import hf_hub_download
from safetensors import safe_open

import lmul

from .reference import Array
from .report import Report
from .sources import DISTILGPT2, FLAN_T5, GPT2, VIT

_MANTISSAS = 128
_KEPT = range(1, 7)
_EVERY = 17  # Odd, so that the sample of weights visits every column.


def expected_errors(counts: Array, k: int, offset_exp: int) -> tuple[float, float]:
    """|f1| and |f1 + f2|, for bf16 mantissas that occur `counts` times and are cut to k bits."""
    fractions = np.arange(_MANTISSAS) / _MANTISSAS
    kept = float(np.average(np.floor(fractions * 2**k) / 2**k, weights=counts))
    rest = float(np.average(fractions, weights=counts)) - kept
    f1 = 2 * kept * rest + 2 * rest + rest**2
    f2 = kept**2 - 2.0**-offset_exp
    return abs(f1), abs(f1 + f2)


def _mantissa_counts(model: str) -> Array:
    counts = np.zeros(_MANTISSAS)
    with safe_open(hf_hub_download(model, "model.safetensors"), "np") as weights:
        names = weights.keys()
        # GPT-2's files also store the causal mask, as "attn.bias".
        for name in (name for name in names if not name.endswith(".attn.bias")):
            codes = lmul.encode(weights.get_tensor(name).ravel()[::_EVERY], "bf16")
            counts += np.bincount(codes % _MANTISSAS, minlength=_MANTISSAS)
    return counts


def _rows(name: str, counts: Array) -> list[list[str]]:
    paper_l = {k: k if k <= 3 else 3 if k == 4 else 4 for k in _KEPT}
    rows = {
        "exact product": [expected_errors(counts, k, 4)[0] for k in _KEPT],
        "L-Mul, l = 4": [expected_errors(counts, k, 4)[1] for k in _KEPT],
        "L-Mul, l(k)": [expected_errors(counts, k, paper_l[k])[1] for k in _KEPT],
    }
    return [[name, method, *(f"{x:.3f}" for x in errors)] for method, errors in rows.items()]


def run(report: Report) -> None:
    models = {model: _mantissa_counts(model) for model in (GPT2, DISTILGPT2, FLAN_T5, VIT)}
    rows = _rows("Even", np.ones(_MANTISSAS))
    rows += _rows("Four models", np.sum(list(models.values()), axis=0))
    for model, counts in models.items():
        rows += _rows(model, counts)
    report.table("Expected error", ("Mantissas", "Product", *(f"k = {k}" for k in _KEPT)), rows)
