# SPDX-License-Identifier: Apache-2.0
"""The measurements behind docs/accuracy.md and docs/models.md."""
