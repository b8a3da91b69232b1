// SPDX-License-Identifier: Apache-2.0
//
// The float twins' stand-in for rtl/lmul_log_table.v: an exact lane wants the mantissa as it is.
// Set the array's LOG_W to the mantissa bits kept.
`default_nettype none

module lmul_log_table #(
    parameter integer MAN_W   = 7,
    parameter integer INDEX_W = 7,
    parameter integer LOG_W   = 7   // at most MAN_W
) (
    input  wire [INDEX_W-1:0] index,
    output wire [LOG_W-1:0]   logarithm
);
    assign logarithm = index[INDEX_W-1 -: LOG_W];

    wire unused = |index && MAN_W != 0;
endmodule

`default_nettype wire
