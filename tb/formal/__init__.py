# SPDX-License-Identifier: Apache-2.0
"""The proofs: spec/ restates docs/arithmetic.md, and proofs/ holds the RTL to it."""
