# SPDX-License-Identifier: Apache-2.0
"""Compares a model's predictions under several arithmetics with its own in fp32."""
