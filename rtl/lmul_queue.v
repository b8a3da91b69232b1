// SPDX-License-Identifier: Apache-2.0
//
// A first-in first-out queue whose entries fall towards the output, so that the output is a
// register. in_ready is a register too: a full queue takes nothing, even while an entry leaves.
`default_nettype none

module lmul_queue #(
    parameter integer WIDTH = 8,
    parameter integer DEPTH = 2
) (
    input  wire             clk,
    input  wire             rst,

    input  wire             in_valid,
    output wire             in_ready,
    input  wire [WIDTH-1:0] in_data,

    output wire             out_valid,
    input  wire             out_ready,
    output wire [WIDTH-1:0] out_data
);
    reg  [DEPTH-1:0] full;  // ones from bit 0 up
    wire             leave = full[0] && out_ready;
    wire [DEPTH:0]   wider = {1'b0, full};
    wire [DEPTH-1:0] kept  = leave ? wider[DEPTH:1] : wider[DEPTH-1:0];
    wire [DEPTH:0]   below = {kept, 1'b1};
    wire [DEPTH-1:0] tail  = ~below[DEPTH:1] & below[DEPTH-1:0] & {DEPTH{in_valid && in_ready}};

    always @(posedge clk) full <= rst ? {DEPTH{1'b0}} : kept | tail;

    genvar i;
    generate
        for (i = DEPTH - 1; i >= 0; i = i - 1) begin : entry
            reg  [WIDTH-1:0] held;
            wire [WIDTH-1:0] falling;

            if (i == DEPTH - 1) begin : last
                // An output beat may have more than the 8,192 bits that the linter finds likely.
                /* verilator lint_off WIDTHCONCAT */
                assign falling = {WIDTH{1'b0}};
                /* verilator lint_on WIDTHCONCAT */
            end else begin : earlier
                assign falling = entry[i+1].held & {WIDTH{kept[i] && leave}};
            end

            // One AND-OR, which maps smaller than a multiplexer behind an enable.
            always @(posedge clk) begin
                held <= held & {WIDTH{kept[i] && !leave}} | falling | in_data & {WIDTH{tail[i]}};
            end
        end
    endgenerate

    assign in_ready  = !full[DEPTH-1];
    assign out_valid = full[0] && !rst;
    assign out_data  = entry[0].held;
endmodule

`default_nettype wire
