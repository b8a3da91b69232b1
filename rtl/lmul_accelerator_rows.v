// SPDX-License-Identifier: Apache-2.0
//
// Moves rows of totals between the grid's entries and the pool, one a cycle each way.
//
//   in    opens a tile's entries: at once, or by putting back its totals from the chunk before
//   out   takes a finished tile's rows: as they are, as fp32, as logits, or merged into attention's sums
//
// Once decided, a row's accesses come after fixed delays, and cannot wait. So `due` lists the writes to
// come, and nothing is decided that would meet one. Credits pass at the decisions, ahead of the data.
`default_nettype none

module lmul_accelerator_rows #(
    parameter integer ROWS     = 2,
    parameter integer COLS     = 16,
    parameter integer PIPELINE = 1,
    parameter integer ENTRIES  = 10,
    parameter integer BANKS    = 8,
    parameter integer SLOTS    = 2,
    parameter integer TOTAL_W  = 32,
    parameter integer PLACE_W  = 15,
    parameter integer TAG_W    = 1
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    attention,

    input  wire                    tile_valid,
    output wire                    tile_ready,
    input  wire [PLACE_W-1:0]      tile_place,
    input  wire [4:0]              tile_last_row,
    input  wire                    tile_of_scores,
    input  wire                    tile_continues,  // totals that lie at its place
    input  wire                    tile_final,
    input  wire                    tile_ends_piece,
    input  wire [TAG_W-1:0]        tile_tag,

    output wire                    opened,  // an entry
    input  wire                    finished,
    output reg  [ENTRIES*ROWS-1:0] restore,
    output reg  [ENTRIES*ROWS-1:0] select,

    // For attention: a row is decided
    output wire                    goes,
    output reg  [4:0]              row,
    output wire                    of_scores,
    output wire                    continues,
    output wire [TAG_W-1:0]        tag,

    input  wire [COLS*TOTAL_W-1:0] totals,
    input  wire [COLS*32-1:0]      fp32,
    input  wire [COLS*24-1:0]      logits,
    input  wire [COLS*32-1:0]      sums,

    output reg                     read,
    output reg  [PLACE_W-1:0]      read_place,
    output wire                    write,
    output wire [PLACE_W-1:0]      write_place,
    output reg  [COLS*TOTAL_W-1:0] written,
    output wire                    wrote_totals,  // the last row of a piece
    output wire                    wrote_results
);
    // Cycles from a decision to its access
    localparam integer RESTORE = 1 + PIPELINE, SELECT = 3 + PIPELINE;
    localparam integer CONVERTED = PIPELINE == 0 ? SELECT : SELECT + 1 + PIPELINE, MERGED = CONVERTED + 3 + PIPELINE;
    localparam integer LAST_ROW = ROWS - 1, LAST_ENTRY = ENTRIES - 1, INDEX_W = 6 + $clog2(ROWS);
    localparam integer BANK_BITS = (BANKS - 1) << $clog2(8 * SLOTS), DUE_W = PLACE_W + 4;
    localparam [ENTRIES*ROWS-1:0] FIRST = 1;

    // A row's index is ROWS x its entry + its row there. A tile starts a new entry.
    function [INDEX_W-1:0] after(input [INDEX_W-1:0] index, input ends_entry);
        after = !ends_entry ? index + 1'b1 : index[INDEX_W-1 -: 6] == LAST_ENTRY[5:0] ? {INDEX_W{1'b0}}
              : (index | LAST_ROW[INDEX_W-1:0]) + 1'b1;
    endfunction

    function [PLACE_W-1:0] place_of(input [PLACE_W-1:0] tile, input [4:0] in_tile);
        place_of = tile | {{PLACE_W-5{1'b0}}, in_tile} << $clog2(COLS);
    endfunction

    reg [(MERGED+1)*DUE_W-1:0] due;  // in so many cycles: {a write, of scores, final, ends its piece, place}

    function meets(input [DUE_W-1:0] access, input [PLACE_W-1:0] other);
        meets = access[DUE_W-1] && ((access[PLACE_W-1:0] ^ other) & BANK_BITS[PLACE_W-1:0]) == 0;
    endfunction

    // ---- In

    reg                opening, restores;
    reg  [4:0]         in_row, in_last_row;
    reg  [PLACE_W-1:0] in_tile;
    reg  [INDEX_W-1:0] in_index;
    wire               has_entry, emptied, queue_ready, restoring;
    wire [PLACE_W-1:0] restoring_place;
    wire [INDEX_W-1:0] restoring_index;
    wire [PLACE_W-1:0] in_place = place_of(in_tile, in_row);
    wire [4:0]         reached  = restores ? in_row : in_row | LAST_ROW[4:0];
    wire               opens    = opening && has_entry && !(restores && meets(due[RESTORE*DUE_W +: DUE_W], in_place));
    wire               in_ends  = reached >= in_last_row;

    assign tile_ready = !opening && queue_ready;
    assign opened     = opens && (in_ends || (reached & LAST_ROW[4:0]) == LAST_ROW[4:0]);

    lmul_accelerator_count #(.MOST(ENTRIES), .FIRST(ENTRIES)) empty_entries (
        .clk(clk), .rst(rst), .up(emptied), .down(opened), .any(has_entry)
    );
    lmul_pulse_delay #(.CYCLES(RESTORE - 1)) putting_back (.clk(clk), .rst(rst), .in(opens && restores), .out(restoring));
    lmul_delay #(.WIDTH(PLACE_W), .CYCLES(RESTORE - 1)) with_reads (.clk(clk), .in(in_place), .out(restoring_place));
    lmul_delay #(.WIDTH(INDEX_W), .CYCLES(RESTORE)) with_restores (.clk(clk), .in(in_index), .out(restoring_index));

    always @(posedge clk) begin
        if (!opening) {opening, restores, in_tile, in_last_row, in_row} <=
            {tile_valid && queue_ready, tile_continues && !attention, tile_place, tile_last_row, 5'd0};
        if (opens) {opening, in_row, in_index} <= {!in_ends, reached + 1'b1, after(in_index, opened)};
        if (rst) {opening, in_index} <= {1+INDEX_W{1'b0}};
        restore <= read && !attention ? FIRST << restoring_index : {ENTRIES*ROWS{1'b0}};
    end

    // ---- Out

    wire               has_tile, is_finished, is_final, ends_piece, selecting, merging;
    wire [4:0]         last_row;
    wire [PLACE_W-1:0] out_tile, merging_place;
    wire [INDEX_W-1:0] selecting_index;
    reg  [INDEX_W-1:0] index;
    wire [PLACE_W-1:0] place  = place_of(out_tile, row);
    wire               ends   = row == last_row;
    wire               merges = attention && continues;
    wire               waits  = attention ? merges && meets(due[(CONVERTED-1)*DUE_W +: DUE_W], place)
                                          : !is_final && due[(SELECT+1)*DUE_W-1];
    wire [DUE_W-1:0]   access = {1'b1, of_scores, is_final, ends && ends_piece, place};

    lmul_gated_queue #(.WIDTH(PLACE_W + 9 + TAG_W), .DEPTH(3)) tiles (
        .clk(clk), .rst(rst), .in_valid(tile_valid && !opening), .in_ready(queue_ready),
        .in_data({tile_place, tile_last_row, tile_of_scores, tile_continues, tile_final, tile_ends_piece, tile_tag}),
        .out_valid(has_tile), .out_ready(goes && ends),
        .out_data({out_tile, last_row, of_scores, continues, is_final, ends_piece, tag})
    );
    lmul_accelerator_count #(.MOST(ENTRIES)) finished_entries (
        .clk(clk), .rst(rst), .up(finished), .down(emptied), .any(is_finished)
    );

    assign goes    = is_finished && !waits;
    assign emptied = goes && (ends || (row & LAST_ROW[4:0]) == LAST_ROW[4:0]);

    lmul_pulse_delay #(.CYCLES(SELECT - 1)) taking (.clk(clk), .rst(rst), .in(goes), .out(selecting));
    lmul_delay #(.WIDTH(INDEX_W), .CYCLES(SELECT - 1)) with_rows (.clk(clk), .in(index), .out(selecting_index));
    lmul_pulse_delay #(.CYCLES(CONVERTED - 2)) for_sums (.clk(clk), .rst(rst), .in(goes && merges), .out(merging));

    integer k;
    always @(posedge clk) begin
        if (goes) {row, index} <= {ends ? 5'd0 : row + 1'b1, after(index, emptied)};
        select <= selecting ? FIRST << selecting_index : {ENTRIES*ROWS{1'b0}};
        due    <= due >> DUE_W;
        if (goes && attention) due[(MERGED-1)*DUE_W +: DUE_W] <= access;
        if (goes && !attention && is_final) due[(CONVERTED-1)*DUE_W +: DUE_W] <= access;
        if (goes && !attention && !is_final) due[(SELECT-1)*DUE_W +: DUE_W] <= access;
        if (rst) begin
            {row, index} <= {5+INDEX_W{1'b0}};
            for (k = 0; k <= MERGED; k = k + 1) due[(k+1)*DUE_W-1] <= 1'b0;
        end
    end

    // ---- The pool's ports. Sums are read from where they are due to be written.

    wire writes_scores, writes_final, writes_end;

    assign {write, writes_scores, writes_final, writes_end, write_place} = due[DUE_W-1:0];
    assign merging_place = due[(MERGED-CONVERTED+2)*DUE_W +: PLACE_W];
    assign {wrote_totals, wrote_results} = {2{write && writes_end}} & {!writes_final, writes_final};

    always @(posedge clk) {read, read_place} <= {(restoring || merging) && !rst, attention ? merging_place : restoring_place};

    integer c;
    always @* begin
        written = totals;
        for (c = 0; c < COLS; c = c + 1) begin
            if (attention || writes_final) written[c*TOTAL_W +: 32] = attention ? sums[32*c +: 32] : fp32[32*c +: 32];
            if (writes_scores) written[c*TOTAL_W +: 24] = logits[24*c +: 24];
        end
    end

`ifdef FORMAL
    always @* if (!rst) begin
        finished_rows_have_a_tile: assert (has_tile || !is_finished);
        ports_are_apart: assert (!(read && meets(due[DUE_W-1:0], read_place)));
        one_write_a_cycle: assert (!(goes && !attention && is_final && due[(CONVERTED+1)*DUE_W-1]));
    end
`endif

    wire unused = has_tile;
endmodule

`default_nettype wire
