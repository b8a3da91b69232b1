lmul_magnitude_sum.v
lmul_core.v
lmul_subnormal_sum.v
lmul_special_values.v
lmul_unit.v
lmul_stream_stages.v
lmul_elementwise.v
