// SPDX-License-Identifier: Apache-2.0
//
// The order of the softmax's second half. Once a block is scored, this walks its stored logits, row
// by row and one tile a cycle.
//
// Weights come COLS at a time and are used DOT at a time, so they gather in a word: the fewest keys
// that are whole tiles and whole steps, or else the block. A full word is encoded once for each
// slice, the 32 dimensions that share a scale in packed values. Other values are one slice.
`default_nettype none

module lmul_attention_sweep #(
    parameter integer ROWS       = 4,
    parameter integer COLS       = 4,
    parameter integer WORD_TILES = 4,
    parameter integer ROW_PAUSE  = 0,  // 1: a row opens in a cycle of its own
    parameter integer BANK_W     = 1,
    parameter integer ROW_W      = 2,
    parameter integer SLOT_W     = 8,
    parameter integer INDEX_W    = 2,  // of a word or a slice
    parameter integer STEP_W     = 8
) (
    input  wire               clk,
    input  wire               rst,

    input  wire               scored,       // a pulse for each block, in order
    input  wire               pass_end,
    input  wire               output_busy,  // the last pass's totals are still needed
    input  wire [STEP_W-1:0]  count,        // of the keys in `bank`
    input  wire [INDEX_W-1:0] last_slice,

    output reg  [BANK_W-1:0]  bank,
    output reg  [ROW_W-1:0]   row,
    output reg  [SLOT_W-1:0]  slot,
    output reg  [INDEX_W-1:0] word,
    output reg  [INDEX_W-1:0] slice,
    output reg                first_block,

    output reg                opens,        // the row's first cycle
    output wire               gathers,      // the next tile joins the word
    output wire               reads,        // and holds keys
    output wire               encodes,      // the word is full
    output wire               closes,       // the row's last cycle
    output wire               done          // the block's
);
    localparam LAST_ROW  = ROWS - 1;
    localparam LAST_PART = WORD_TILES - 1;
    localparam PART_W    = $clog2(WORD_TILES + 1);

    reg              active;
    reg [BANK_W:0]   waiting;
    reg [PART_W-1:0] part;
    reg [STEP_W-1:0] keys_left;  // from this tile on

    wire start     = !active && (scored || |waiting) && !output_busy;
    wire steps     = active && !(ROW_PAUSE != 0 && opens);
    wire full      = part == LAST_PART[PART_W-1:0];
    wire word_end  = encodes && slice == last_slice;
    wire moves_on  = steps && (!full || word_end);
    wire last_keys = keys_left <= COLS[STEP_W-1:0];

    assign gathers = steps && ~|slice;
    assign reads   = gathers && |keys_left;
    assign encodes = steps && full;
    assign closes  = word_end && last_keys;
    assign done    = closes && row == LAST_ROW[ROW_W-1:0];

    wire [ROW_W-1:0]        next_row = active ? row + 1'b1 : {ROW_W{1'b0}};
    wire [ROW_W+SLOT_W-1:0] row_slot = {{SLOT_W{1'b0}}, next_row};

    always @(posedge clk) begin
        if (rst) begin
            {active, opens, waiting, bank} <= {2*BANK_W+3{1'b0}};
        end else begin
            active  <= start || active && !done;
            opens   <= start || closes && !done;
            waiting <= waiting + {{BANK_W{1'b0}}, scored} - {{BANK_W{1'b0}}, start};
            if (done) bank <= bank + 1'b1;
        end
        first_block <= rst || pass_end || first_block && !done;

        if (!active || closes) begin
            {row, slot}         <= {next_row, row_slot[SLOT_W-1:0]};
            {word, slice, part} <= {2*INDEX_W+PART_W{1'b0}};
        end else if (moves_on) begin
            slot  <= slot + ROWS[SLOT_W-1:0];
            part  <= full ? {PART_W{1'b0}} : part + 1'b1;
            slice <= {INDEX_W{1'b0}};
            if (full) word <= word + 1'b1;
        end else if (encodes) begin
            slice <= slice + 1'b1;
        end

        // It never holds an unknown count, which a gate-level simulation might not get rid of.
        if (rst) keys_left <= {STEP_W{1'b0}};
        else if (start || closes) keys_left <= count;
        else if (moves_on) keys_left <= last_keys ? {STEP_W{1'b0}} : keys_left - COLS[STEP_W-1:0];
    end

    wire unused = |row_slot;
endmodule

`default_nettype wire
