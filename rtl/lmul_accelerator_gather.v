// SPDX-License-Identifier: Apache-2.0
//
// Turns a load into runs of bytes for the read port, and into *cuts* that tell the cutter where its
// lines lie in the bus words. A load is one cut, whose lines are its rows. A transposed load is a cut
// for every TURN rows, whose lines are columns.
//
// A run is a line. Lines with no gap between them are joined into one run, so that no word is read twice.
`default_nettype none

module lmul_accelerator_gather #(
    parameter integer ADDR_W    = 32,
    parameter integer BUS_BYTES = 16,
    parameter integer TURN      = 4,  // a power of two
    parameter integer Q4        = 1
) (
    input  wire                         clk,
    input  wire                         rst,

    input  wire                         load_valid,
    output wire                         load_ready,
    input  wire [3:0]                   load_layout,
    input  wire                         load_of_flags,
    input  wire [ADDR_W-1:0]            load_address,
    input  wire [ADDR_W-1:0]            load_stride,
    input  wire [4:0]                   load_last_row,
    input  wire [9:0]                   load_last_value,

    output wire                         run_valid,
    input  wire                         run_ready,
    output reg  [ADDR_W-1:0]            run_address,
    output reg  [15:0]                  run_last_byte,

    output wire                         cut_valid,
    input  wire                         cut_ready,
    output wire                         cut_transposed,  // these three as in lmul_accelerator_layout
    output wire [1:0]                   cut_width,
    output wire [1:0]                   cut_extra,
    output wire [$clog2(BUS_BYTES)-1:0] cut_offset,      // of the first line in its bus word
    output wire [$clog2(BUS_BYTES)-1:0] cut_step,        // from one line's offset to the next one's
    output wire                         cut_joined,
    output reg  [4:0]                   cut_last_row,
    output reg  [9:0]                   cut_last_value,
    output wire                         cut_ends_load
);
    localparam [2:0]   IDLE = 0, TURNS = 1, SIZE = 2, DESCRIBE = 3, LINES = 4;
    localparam integer OFFSET_W = $clog2(BUS_BYTES), LAST_TURN = TURN - 1;

    reg  [2:0]        state;
    reg  [3:0]        layout;
    reg               of_flags, joined;
    reg  [4:0]        first_row, last_row;
    reg  [9:0]        along, lines_left;  // each less one
    reg  [ADDR_W-1:0] address, stride;
    wire [11:0]       last_byte;
    wire              unused_known;

    lmul_accelerator_layout #(.Q4(Q4), .VALUE_W(10)) lies (
        .layout(layout), .of_flags(of_flags), .known(unused_known), .transposed(cut_transposed),
        .width(cut_width), .extra(cut_extra), .last_value(along), .last_byte(last_byte)
    );

    wire              joining     = joined && lines_left != 0;
    wire [4:0]        turn_last   = (first_row | LAST_TURN[4:0]) < last_row ? first_row | LAST_TURN[4:0] : last_row;
    wire [ADDR_W-1:0] turn_bytes  = {{ADDR_W-8{1'b0}}, TURN[7:0] << cut_width >> 1};

    assign load_ready    = state == IDLE;
    assign run_valid     = state == LINES && !joining;
    assign cut_valid     = state == DESCRIBE;
    assign cut_offset    = run_address[OFFSET_W-1:0];
    assign cut_step      = stride[OFFSET_W-1:0];
    assign cut_ends_load = cut_last_row == last_row;
    // 32 lines of more than 2 KiB would not fit a run.
    assign cut_joined    = stride == {{ADDR_W-12{1'b0}}, {1'b0, run_last_byte[10:0]} + 1'b1} && !run_last_byte[11];

    always @(posedge clk) begin
        case (state)
            IDLE: begin
                {layout, of_flags, address, stride} <= {load_layout, load_of_flags, load_address, load_stride};
                {first_row, last_row, cut_last_row} <= {5'd0, {2{load_last_row}}};
                {along, cut_last_value}             <= {2{load_last_value}};
                if (load_valid) state <= TURNS;
            end
            TURNS, SIZE: if (cut_transposed && state == TURNS) begin
                cut_last_row <= turn_last;
                along        <= {5'd0, turn_last & LAST_TURN[4:0]};
                state        <= SIZE;
            end else begin
                {run_address, run_last_byte} <= {address, 4'd0, last_byte};
                address    <= address + turn_bytes;
                first_row  <= first_row + TURN[4:0];
                lines_left <= cut_transposed ? cut_last_value : {5'd0, last_row};
                state      <= DESCRIBE;
            end
            DESCRIBE: begin
                joined <= cut_joined;
                if (cut_ready) state <= LINES;
            end
            default: if (joining || run_ready) begin
                if (joining) run_last_byte <= run_last_byte + stride[15:0];
                else run_address <= run_address + stride;
                lines_left <= lines_left - 1'b1;
                if (lines_left == 0) state <= cut_ends_load ? IDLE : TURNS;
            end
        endcase
        if (rst) state <= IDLE;
    end
endmodule

`default_nettype wire
