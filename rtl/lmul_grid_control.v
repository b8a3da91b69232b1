// SPDX-License-Identifier: Apache-2.0
//
// The control of each block of elements. It runs down the left side of the grid and then along with
// A, one block a cycle, and reaches the first block LAG + 1 cycles after its beat. Block c of row r
// is at index r * COL_STAGES + c.
//
// A reset need not stop what is on its way: the next beat clears its accumulator, and no result of
// an earlier tile is read.
`default_nettype none

module lmul_grid_control #(
    parameter integer ROW_STAGES = 1,
    parameter integer COL_STAGES = 1,
    parameter integer LAG        = 0
) (
    input  wire                             clk,
    input  wire                             rst,

    input  wire                             take,
    input  wire                             last,

    output wire [ROW_STAGES*COL_STAGES-1:0] valid,
    output wire [ROW_STAGES*COL_STAGES-1:0] clear,
    output wire [ROW_STAGES*COL_STAGES-1:0] load
);
    reg started;  // the accumulators are in the middle of a sum

    always @(posedge clk) begin
        if (rst) started <= 1'b0;
        else if (take) started <= !last;
    end

    genvar i;
    generate
        for (i = 0; i < ROW_STAGES * COL_STAGES; i = i + 1) begin : block
            wire [2:0] arriving, held;
            reg        finished;

            if (i == 0) begin : from_input
                assign arriving = {take && last, take, !started};
            end else begin : from_neighbour
                localparam NEIGHBOUR = i % COL_STAGES == 0 ? i - COL_STAGES : i - 1;

                assign arriving = block[NEIGHBOUR].held;
            end

            lmul_delay #(.WIDTH(3), .CYCLES(i == 0 ? LAG + 1 : 1)) registers (
                .clk(clk), .in(arriving), .out(held)
            );

            always @(posedge clk) finished <= held[2];

            assign {load[i], valid[i], clear[i]} = {finished, held[1:0]};
        end
    endgenerate
endmodule

`default_nettype wire
