// SPDX-License-Identifier: Apache-2.0
//
// A techmap rule for an indexed slice of a large constant. Yosys's own rule builds a full-width
// shifter and then prunes it, which takes 20 s for attention's tables.
(* techmap_celltype = "$shiftx" *)
module lookup_map (A, B, Y);
    parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
    parameter [A_WIDTH-1:0] _TECHMAP_CONSTMSK_A_ = 0;
    parameter [B_WIDTH-1:0] _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;

    input  [A_WIDTH-1:0] A;
    input  [B_WIDTH-1:0] B;
    output [Y_WIDTH-1:0] Y;

    localparam NEGATIVE = B_SIGNED && _TECHMAP_CONSTVAL_B_[B_WIDTH-1] !== 1'b0;

    wire _TECHMAP_FAIL_ = !(&_TECHMAP_CONSTMSK_A_) || A_WIDTH < 256 || NEGATIVE;

    // From the index's top bit down, each stage keeps only the part that is still within reach.
    localparam STAGES = $clog2(A_WIDTH) < B_WIDTH ? $clog2(A_WIDTH) : B_WIDTH;

    genvar i;
    for (i = STAGES; i >= 0; i = i - 1) begin : stage
        wire [2**i+Y_WIDTH-2:0] window;

        if (i == STAGES) assign window = A;
        else assign window = B[i] ? stage[i+1].window[2**(i+1)+Y_WIDTH-2:2**i] : stage[i+1].window[2**i+Y_WIDTH-2:0];
    end
    assign Y = stage[0].window;
endmodule
