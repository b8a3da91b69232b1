# SPDX-License-Identifier: Apache-2.0
"""Synthesis of the RTL beside exact baselines. docs/synthesis.md has the method."""
