lmul_unit_magnitude_sum.v
lmul_core.v
