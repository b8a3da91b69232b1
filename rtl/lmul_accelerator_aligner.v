// SPDX-License-Identifier: Apache-2.0
//
// Lays a run's pieces end to end in bus words, from the run's offset in its first word, and strobes
// their bytes alone. The other bytes are zero.
`default_nettype none

module lmul_accelerator_aligner #(
    parameter integer BUS_BYTES   = 16,
    parameter integer PIECE_BYTES = 16  // divides BUS_BYTES
) (
    input  wire                         clk,
    input  wire                         rst,

    // It is there before the run's first piece.
    input  wire [$clog2(BUS_BYTES)-1:0] run_offset,
    output wire                         run_begins,

    input  wire                         piece_valid,
    output wire                         piece_ready,
    input  wire [8*PIECE_BYTES-1:0]     piece,
    input  wire [5:0]                   piece_last_byte,
    input  wire                         piece_ends_run,

    output reg                          word_valid,
    input  wire                         word_ready,
    output reg  [8*BUS_BYTES-1:0]       word,
    output reg  [BUS_BYTES-1:0]         strobes
);
    localparam OFFSET_W = $clog2(BUS_BYTES), PIECE_W = 8 * PIECE_BYTES;
    localparam [2*BUS_BYTES-1:0] ALL = {2*BUS_BYTES{1'b1}};

    reg                 in_run, owing;  // owing: the run has ended, but its spilt bytes need a word
    reg [OFFSET_W-1:0]  next_position;
    reg [PIECE_W-1:0]   rotated;
    reg [BUS_BYTES-1:0] spilt_strobes;

    wire [OFFSET_W-1:0]    position = in_run ? next_position : run_offset;
    wire [OFFSET_W:0]      beyond   = {1'b0, position} + {1'b0, piece_last_byte[OFFSET_W-1:0]} + 1'b1;
    wire                   moves    = !word_valid || word_ready;
    wire                   takes    = piece_valid && piece_ready;
    wire [2*BUS_BYTES-1:0] covered  = takes ? ALL << position & ~(ALL << beyond) : ~ALL;
    wire [BUS_BYTES-1:0]   staying  = word_valid ? spilt_strobes : strobes;
    wire [PIECE_W-1:0]     spilt;

    lmul_gated_register #(.WIDTH(PIECE_W)) spill (.clk(clk), .load(covered[BUS_BYTES]), .in(rotated), .out(spilt));

    assign piece_ready = moves && !owing;
    assign run_begins  = takes && !in_run;

    integer i;
    always @* begin
        rotated = piece;
        for (i = 0; i < $clog2(PIECE_BYTES); i = i + 1)
            if (position[i]) rotated = rotated << (8 << i) | rotated >> PIECE_W - (8 << i);
    end

    always @(posedge clk) begin
        if (moves) begin
            for (i = 0; i < BUS_BYTES; i = i + 1)
                word[8*i +: 8] <= covered[i] ? rotated[8*(i%PIECE_BYTES) +: 8] : !staying[i] ? 8'd0
                                : word_valid ? spilt[8*(i%PIECE_BYTES) +: 8] : word[8*i +: 8];
            {spilt_strobes, strobes} <= covered | {{BUS_BYTES{1'b0}}, staying};
            word_valid <= owing || takes && (beyond[OFFSET_W] || piece_ends_run);
            owing      <= piece_ends_run && covered[BUS_BYTES];
        end
        if (takes) {in_run, next_position} <= {!piece_ends_run, beyond[OFFSET_W-1:0]};
        if (rst) {in_run, owing, word_valid, strobes} <= {BUS_BYTES+3{1'b0}};
    end

    wire unused = |piece_last_byte;
endmodule

`default_nettype wire
