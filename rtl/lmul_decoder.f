lmul_decoder_level.v
lmul_rom.v
lmul_log_table.v
lmul_decoder_logarithm.v
lmul_decoder_zero_point.v
lmul_select.v
lmul_stream_stages.v
lmul_decoder.v
