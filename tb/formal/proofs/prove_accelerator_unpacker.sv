// SPDX-License-Identifier: Apache-2.0
//
// Under any pieces of up to two loads at once, the encoder's slots and lmul_accelerator_unpacker's blocks
// keep the invariants that they state. No load ends that has not come, and blocks keep the stream rules.
module prove_accelerator_unpacker (
    input logic       clk, piece_valid, piece_transposed, piece_ends_block, piece_ends_load, block_ready,
    input logic [1:0] piece_width,
    input logic [4:0] piece_row,
    input logic [9:0] piece_value
);
    logic       started = 0, in_load = 0;
    logic [1:0] open = 0;  // loads whose last piece was taken
    logic [2:0] form = 0;
    logic       piece_ready, block_valid, block_ends_load;

    wire rst = !started;
    wire takes = piece_valid && piece_ready && !rst, ends = block_valid && block_ready && block_ends_load;

    lmul_accelerator_unpacker #(.BYTES(32), .TURN(2)) dut (
        .clk, .rst, .has_floats(1'b1), .has_q4(1'b1), .piece_valid, .piece_ready, .piece_transposed, .piece_width,
        .piece_row, .piece_value, .piece_ends_block, .piece_ends_load, .block_valid, .block_ready, .block_ends_load
    );

    spec_stream #(1) blocks (clk, rst, block_valid, block_ready, block_ends_load);

    always @(posedge clk) begin
        started <= 1;
        open    <= open + (takes && piece_ends_load) - ends;
        if (takes) {in_load, form} <= {!piece_ends_load, piece_transposed, piece_width};
    end

    always @* if (!rst) begin
        assume (!piece_valid || open < 2);
        assume (!piece_ends_load || piece_ends_block);
        assume (!in_load || form == {piece_transposed, piece_width});

        ends_what_has_come: assert (!ends || open != 0);
        encoded_load_ends: cover (ends && form == 3'b110);
    end
endmodule
