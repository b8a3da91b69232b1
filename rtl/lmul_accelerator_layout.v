// SPDX-License-Identifier: Apache-2.0
//
// How a layout lies in memory. No other module knows a layout's code or its sizes: they work from
// the width of a value, and from the extra bytes that each block of 32 values has. Combinational.
//
//            width  extra  40 values end at byte
//     q4       0      3      37     a header, then 4-bit indices
//     log8     1      1      65     codes, then their scale
//     flags    1      0      39     attention's padding
//     bf16     2      0      79
//     fp32     3      0     159
`default_nettype none

module lmul_accelerator_layout #(
    parameter integer Q4      = 1,
    parameter integer VALUE_W = 10  // at least 7
) (
    input  wire [3:0]         layout,
    input  wire               of_flags,    // in place of `layout`
    output wire               known,
    output wire               transposed,  // a line in memory is a column, not a row
    output reg  [1:0]         width,       // a value has 4 x 2^width bits
    output reg  [1:0]         extra,       // if not 0, a line is whole blocks

    input  wire [VALUE_W-1:0] last_value,  // of a line
    output wire [VALUE_W+1:0] last_byte
);
    // From lmul_registers.rdl:
    localparam integer BLOCK_CODES = 32, BLOCK_BYTES = 33, BLOCK_BYTES_Q4 = 19;
    localparam [3:0]   LAYOUT_LOG8 = 0, LAYOUT_BF16 = 1, LAYOUT_FP32 = 2, LAYOUT_Q4 = 3, LAYOUT_TRANSPOSED = 8;
    // To here.
    localparam integer LOG8_EXTRA = BLOCK_BYTES - BLOCK_CODES, Q4_EXTRA = BLOCK_BYTES_Q4 - BLOCK_CODES / 2;

    wire [3:0] kind = layout & ~LAYOUT_TRANSPOSED;

    assign transposed = layout != kind && !of_flags;
    assign known      = kind == LAYOUT_BF16 || kind == LAYOUT_FP32 || layout == LAYOUT_LOG8
                     || layout == LAYOUT_Q4 && Q4 != 0;

    always @* begin
        {width, extra} = {2'd1, LOG8_EXTRA[1:0]};
        if (kind[1:0] == LAYOUT_BF16[1:0]) {width, extra} = {2'd2, 2'd0};
        if (kind[1:0] == LAYOUT_FP32[1:0]) {width, extra} = {2'd3, 2'd0};
        if (kind[1:0] == LAYOUT_Q4[1:0] && Q4 != 0) {width, extra} = {2'd0, Q4_EXTRA[1:0]};
        if (of_flags) {width, extra} = {2'd1, 2'd0};
    end

    wire [VALUE_W+1:0] last_block = {7'd0, last_value[VALUE_W-1:5]};
    wire [VALUE_W+1:0] of_values  = {last_value[VALUE_W-1:5], last_value[4:0] | {5{extra != 0}}, 2'b11} >> ~width;

    assign last_byte = of_values + (last_block & {VALUE_W+2{extra[0]}}) + (last_block << 1 & {VALUE_W+2{extra[1]}})
                     + {{VALUE_W{1'b0}}, extra};
endmodule

`default_nettype wire
