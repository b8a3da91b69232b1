# SPDX-License-Identifier: Apache-2.0
"""Plants faults in the RTL, and checks that the simulation tests find them."""
