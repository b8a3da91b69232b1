// SPDX-License-Identifier: Apache-2.0
//
// The widths that lmul_array gives a fused edge, from EXP_W, MAN_W, LOG_W and LANE_W.
localparam SUBNORMAL = EXP_W <= 5 ? MAN_W : 0;
localparam OP_EXP_W  = $clog2(2 ** EXP_W + SUBNORMAL);
localparam LEVEL_W   = $clog2(LANE_W + 2);
localparam OPERAND_W = 1 + LEVEL_W + LOG_W;
