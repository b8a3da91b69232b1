// SPDX-License-Identifier: Apache-2.0
//
// Entry `index` of a flat vector, without the multiplication that a part-select would infer.
`default_nettype none

module lmul_select #(
    parameter integer WIDTH   = 8,
    parameter integer COUNT   = 4,
    parameter integer INDEX_W = 8
) (
    input  wire [COUNT*WIDTH-1:0] entries,
    input  wire [INDEX_W-1:0]     index,
    output wire [WIDTH-1:0]       entry
);
    localparam USED_W = COUNT > 1 ? $clog2(COUNT) : 1;

    wire [WIDTH-1:0] list [0:(1<<USED_W)-1];

    genvar i;
    generate
        for (i = 0; i < 1 << USED_W; i = i + 1) begin : split
            assign list[i] = entries[i%COUNT*WIDTH +: WIDTH];
        end
    endgenerate

    assign entry = list[index[USED_W-1:0]];

    wire unused = |index;
endmodule

`default_nettype wire
