// SPDX-License-Identifier: Apache-2.0
//
// The constants of the format EXP_W, MAN_W. The codes are magnitudes.
localparam integer BIAS    = 2 ** (EXP_W - 1) - 1;
localparam integer MIN_EXP = 1 - BIAS;

localparam HAS_NAN = !(EXP_W == 3 && MAN_W == 2 || EXP_W == 2 && MAN_W == 3 || EXP_W == 2 && MAN_W == 1);
localparam HAS_INFINITY = HAS_NAN && !(EXP_W == 4 && MAN_W == 3);

localparam [EXP_W+MAN_W-1:0] ALL_ONES = -1;
localparam [EXP_W+MAN_W-1:0] INFINITY = ALL_ONES << MAN_W;
localparam [EXP_W+MAN_W-1:0] NAN      = HAS_INFINITY ? ALL_ONES << (MAN_W - 1) : ALL_ONES;
localparam [EXP_W+MAN_W-1:0] LARGEST  = HAS_INFINITY ? INFINITY - 1 : ALL_ONES - HAS_NAN;
