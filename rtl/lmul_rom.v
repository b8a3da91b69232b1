// SPDX-License-Identifier: Apache-2.0
//
// A constant table. CONTENT holds a byte for each entry, of which the low WIDTH bits are read.
`default_nettype none

module lmul_rom #(
    parameter integer            INDEX_W = 2,
    parameter integer            WIDTH   = 8,
    parameter [(8<<INDEX_W)-1:0] CONTENT = 0
) (
    input  wire [INDEX_W-1:0] index,
    output wire [WIDTH-1:0]   entry
);
    localparam ENTRIES = 1 << INDEX_W;

    // One bit of every entry. Yosys maps these much faster than a select of whole bytes.
    function [ENTRIES-1:0] plane(input integer plane_bit);
        integer plane_slot;
        for (plane_slot = 0; plane_slot < ENTRIES; plane_slot = plane_slot + 1)
            plane[plane_slot] = CONTENT[8*plane_slot+plane_bit];
    endfunction

    genvar i;
    generate
        for (i = 0; i < WIDTH; i = i + 1) begin : bits
            localparam [ENTRIES-1:0] PLANE = plane(i);

            assign entry[i] = PLANE[index];
        end
    endgenerate
endmodule

`default_nettype wire
