# SPDX-License-Identifier: Apache-2.0
"""docs/arithmetic.md and docs/attention.md, restated in exact rational arithmetic.

The oracle is a witness against a misreading that the RTL and the C model share. It was written
from those two pages and imports nothing of the project. Keep it so: change the page first, and
then follow the page.
"""
