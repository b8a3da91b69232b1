# SPDX-License-Identifier: Apache-2.0
"""The scaled baselines at both ends of fp32's range."""

import pytest
import torch

import lmul.torch

LARGEST = torch.finfo(torch.float32).max
LEAST = 2.0**-149
scaled = pytest.mark.parametrize("config", ["e4m3-scaled", "e5m2-scaled"])


@scaled
@pytest.mark.parametrize(
    ("x", "y"),
    [
        (1e-36, 1),
        (1e-40, 1),
        (1e-43, 1),
        (1e-20, 1e-20),
        (1e-42, 1e30),
        (LARGEST, 1),
        (1e38, 1e-44),
    ],
)
def test_a_product_keeps_any_size(config, x, y):
    a, b = torch.tensor([[x, 0.0]]), torch.tensor([[y, y]], dtype=torch.float32)
    expected = (a.double() * b.double()).float()
    close = {"rtol": 1e-6, "atol": LEAST}
    torch.testing.assert_close(lmul.torch.multiply(a, b, config), expected, **close)
    torch.testing.assert_close(lmul.torch.matmul(a, b.T, config), expected[:, :1], **close)


@scaled
def test_huge_operands_that_never_meet_give_zero(config):
    a, b = torch.tensor([[1e38, 0.0]]), torch.tensor([[0.0], [1e38]])
    assert lmul.torch.matmul(a, b, config).item() == 0


@scaled
@pytest.mark.parametrize("size", [1e-30, 1e-36, 1e-42, 1e38])
def test_attention_keeps_values_of_any_size(config, size):
    q, k, v = torch.full((1, 1, 1), 1e-42), torch.ones(1, 64, 1), torch.full((1, 64, 1), size)
    found = lmul.torch.scaled_dot_product_attention(q, k, v, config=config)
    torch.testing.assert_close(found, v[:, :1], rtol=1e-6, atol=LEAST)
