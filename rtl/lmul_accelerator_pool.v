// SPDX-License-Identifier: Apache-2.0
//
// The scratchpad, as its users see it. A place counts cells of four bytes: a block takes 8, and a row
// of COLS totals, logits or results takes COLS. What is read is there in the next cycle only.
//
// The two ports for rows are never refused: lmul_accelerator_rows keeps them apart. The others wait,
// in the order A, B, logits, weights, loads, drain. Loads may go first, and on a small grid they always do.
//
// A group of weights is stored as a slice of a block of A. Weights have no signs, so its spoilt bit
// and its scale take their room. Spare bits make up what is missing, there and in wide totals.
`default_nettype none

module lmul_accelerator_pool #(
    parameter integer ROWS        = 2,
    parameter integer COLS        = 16,
    parameter integer DOT         = 32,
    parameter integer BANKS       = 8,
    parameter integer LINES       = 246,
    parameter integer SLOTS       = 2,   // blocks in a word
    parameter integer PART        = 16,  // codes of V that are written together
    parameter integer DRAIN_SLOTS = 1,
    parameter integer TOTAL_W     = 32,  // 32 or more
    parameter integer PLACE_W     = 15
) (
    input  wire                       clk,

    input  wire                       row_write,
    input  wire [PLACE_W-1:0]         row_write_place,
    input  wire [COLS*TOTAL_W-1:0]    row_written,
    input  wire                       row_read,
    input  wire [PLACE_W-1:0]         row_read_place,
    output wire [COLS*TOTAL_W-1:0]    row,

    input  wire                       a_ask,
    output wire                       a_granted,
    input  wire [PLACE_W-1:0]         a_place,
    input  wire [4:0]                 a_slice,
    input  wire                       a_weighted,
    output wire [ROWS*(10+8*DOT)-1:0] a_groups,  // {spoilt, scale + 128, codes}

    input  wire                       b_ask,
    output wire                       b_granted,
    input  wire [PLACE_W-1:0]         b_place,
    output wire [SLOTS*264-1:0]       b_word,  // {scales, codes}

    input  wire                       weights_ask,
    output wire                       weights_granted,
    input  wire [PLACE_W-1:0]         weights_place,
    input  wire [4:0]                 weights_slice,
    input  wire [9+8*DOT:0]           weights,

    input  wire                       logits_ask,
    output wire                       logits_granted,
    input  wire [PLACE_W-1:0]         logits_place,
    output wire [COLS*24-1:0]         logits,

    input  wire                       loads_first,
    input  wire                       load_ask,
    output wire                       load_granted,
    input  wire [PLACE_W-1:0]         load_place,
    input  wire                       load_of_values,  // then only one part is written
    input  wire [2:0]                 load_part,
    input  wire [263:0]               load_block,

    input  wire                       drain_ask,
    output wire                       drain_granted,
    input  wire [PLACE_W-1:0]         drain_place,
    output wire [DRAIN_SLOTS*256+7:0] drained  // {the first block's scale, codes}
);
    localparam integer SMALL = COLS < 4 ? 1 : 0, PORTS = 8;
    localparam integer ROW_OUT = 0, ROW_IN = 1, A = 2 + SMALL, B = A + 1, LOGITS = B + 1;
    localparam integer WEIGHTS = B + 2, LOAD = SMALL != 0 ? 2 : 6, DRAIN = 7;
    localparam [7:0]   WRITERS = 8'd1 << ROW_OUT | 8'd1 << WEIGHTS | 8'd1 << LOAD;
    localparam [7:0]   SHARERS = SMALL != 0 ? 8'd1 << ROW_IN | 8'd1 << LOGITS | 8'd1 << DRAIN : 8'd0;

    localparam integer FOR_TOTALS = (TOTAL_W - 29) / 4, FOR_WEIGHTS = 9 / DOT;
    localparam integer SPARE_W = FOR_TOTALS > FOR_WEIGHTS ? FOR_TOTALS : FOR_WEIGHTS;
    localparam integer BYTES = 32 * SLOTS, SCALES = 8 * BYTES, SPARES = 264 * SLOTS, WORD_W = SPARES + BYTES * SPARE_W;
    localparam integer CELL_W = $clog2(8 * SLOTS), ADDRESS_W = PLACE_W - CELL_W, MASK_W = 33 * SLOTS;

    // Which bit of a word is bit n of total t, and bit n of the header of weights that start at a byte.
    function integer total_bit(input integer t, input integer n);
        total_bit = n < 32 ? 32 * t + n : SPARES + 4 * SPARE_W * t + n - 32;
    endfunction

    function integer header_bit(input integer start, input integer n);
        header_bit = n < DOT ? 8 * (start + n) + 7 : SPARES + SPARE_W * start + n - DOT;
    endfunction

    function [BYTES-1:0] bytes_at(input [CELL_W+1:0] start, input integer count);
        bytes_at = ~({BYTES{1'b1}} << count) << (start & {CELL_W+2{1'b1}} << $clog2(count));
    endfunction

    wire [PORTS-1:0]           ask, granted;
    wire [PLACE_W-1:0]         places [0:PORTS-1];
    wire [PORTS*ADDRESS_W-1:0] addresses;
    wire [PORTS*MASK_W-1:0]    masks;
    wire [PORTS*WORD_W-1:0]    written, read;

    assign {ask[ROW_OUT], places[ROW_OUT], ask[ROW_IN], places[ROW_IN]} = {row_write, row_write_place, row_read, row_read_place};
    assign {ask[A], places[A], a_granted}                   = {a_ask, a_place, granted[A]};
    assign {ask[B], places[B], b_granted}                   = {b_ask, b_place, granted[B]};
    assign {ask[WEIGHTS], places[WEIGHTS], weights_granted} = {weights_ask, weights_place, granted[WEIGHTS]};
    assign {ask[LOGITS], places[LOGITS], logits_granted}    = {logits_ask, logits_place, granted[LOGITS]};
    assign {ask[LOAD], places[LOAD], load_granted}          = {load_ask, load_place, granted[LOAD]};
    assign {ask[DRAIN], places[DRAIN], drain_granted}       = {drain_ask, drain_place, granted[DRAIN]};

    lmul_accelerator_banks #(
        .BANKS(BANKS), .LINES(LINES), .SLOTS(SLOTS), .SPARE_W(SPARE_W), .ADDRESS_W(ADDRESS_W), .PORTS(PORTS),
        .WRITERS(WRITERS), .ONE_WRITE(SMALL), .SHARERS(SHARERS), .FIXED(2), .FAVOURITE(LOAD)
    ) banks (
        .clk(clk), .favour(loads_first), .ask(ask), .address(addresses), .granted(granted),
        .mask(masks), .written(written), .read(read)
    );

    // ---- Writes. Each is repeated all over its word, and its mask picks the right copy.

    reg  [WORD_W-1:0] row_word, weights_word, load_word;
    wire [8*PART-1:0] part;
    wire [CELL_W+2:0] slice_start = {{CELL_W-2{1'b0}}, weights_slice} << $clog2(DOT);
    wire [SLOTS-1:0]  first_slot  = {{SLOTS-1{1'b0}}, !load_of_values};
    wire [MASK_W-1:0] row_mask     = {{SLOTS{1'b0}}, bytes_at({row_write_place[CELL_W-1:0], 2'd0}, 4 * COLS)};
    wire [MASK_W-1:0] weights_mask = {{SLOTS{1'b0}}, bytes_at({weights_place[CELL_W-1:0], 2'd0} | slice_start[CELL_W+1:0], DOT)};
    wire [MASK_W-1:0] load_mask    = {first_slot << ({3'd0, load_place[CELL_W-1:0]} >> 3), load_of_values
        ? bytes_at({load_place[CELL_W-1:0], 2'd0}, PART) : bytes_at({load_place[CELL_W-1:0], 2'd0}, 32)};
    integer           t, n;

    lmul_select #(.WIDTH(8 * PART), .COUNT(32 / PART), .INDEX_W(3)) of_the_block (
        .entries(load_block[255:0]), .index(load_part), .entry(part)
    );

    always @* begin
        {row_word, weights_word, load_word} = 0;
        for (t = 0; t < 8 * SLOTS; t = t + 1) begin
            row_word[32*t +: 32] = row_written[t%COLS*TOTAL_W +: 32];
            for (n = 32; n < TOTAL_W; n = n + 1) row_word[total_bit(t, n)] = row_written[t%COLS*TOTAL_W+n];
        end
        for (t = 0; t < BYTES; t = t + DOT) begin
            weights_word[8*t +: 8*DOT] = weights[8*DOT-1:0];
            for (n = 0; n < 10; n = n + 1) weights_word[header_bit(t, n)] = weights[8*DOT+n];
        end
        load_word[SPARES-1:0] = {{SLOTS{load_block[263:256]}}, {SLOTS{load_of_values ? {32/PART{part}} : load_block[255:0]}}};
        // No one reads the scales beside these, and equal inputs need no multiplexer.
        {row_word[SCALES +: 8*SLOTS], weights_word[SCALES +: 8*SLOTS]} = {2*SLOTS{load_block[263:256]}};
    end

    // ---- Reads

    localparam integer LAST_SLICE = 32 / DOT - 1, GROUP_W = 10 + 8 * DOT, CHOICES = SLOTS / ROWS * 32 / DOT;
    localparam integer LAST_DRAINED = DRAIN_SLOTS - 1, DRAINED = (1 << DRAIN_SLOTS) - 1;

    reg  [CELL_W-1:0]          row_cell, a_cell, logits_cell, drain_cell;
    reg  [4:0]                 slice;
    reg                        weighted;
    wire [8*SLOTS*TOTAL_W-1:0] totals;
    wire [8*SLOTS*24-1:0]      all_logits;
    wire [CELL_W+4:0]          choice = {5'd0, a_cell} >> 3 + $clog2(ROWS) << $clog2(32 / DOT) | {{CELL_W{1'b0}}, slice};

    always @(posedge clk) {row_cell, a_cell, logits_cell, drain_cell, slice, weighted} <=
        {row_read_place[CELL_W-1:0], a_place[CELL_W-1:0], logits_place[CELL_W-1:0], drain_place[CELL_W-1:0],
         a_slice & LAST_SLICE[4:0], a_weighted};

    wire [SLOTS-1:0]  drain_slots = DRAINED[SLOTS-1:0] << ({3'd0, drain_place[CELL_W-1:0]} >> 3 & ~LAST_DRAINED[CELL_W+2:0]);
    wire [MASK_W-1:0] drain_mask  = {drain_slots, {BYTES{1'b0}}};

    assign b_word = read[B*WORD_W +: SPARES];

    lmul_select #(.WIDTH(COLS * TOTAL_W), .COUNT(8 * SLOTS / COLS), .INDEX_W(CELL_W + 1)) of_the_totals (
        .entries(totals), .index({1'b0, row_cell} >> $clog2(COLS)), .entry(row)
    );
    lmul_select #(.WIDTH(COLS * 24), .COUNT(8 * SLOTS / COLS), .INDEX_W(CELL_W + 1)) of_the_logits (
        .entries(all_logits), .index({1'b0, logits_cell} >> $clog2(COLS)), .entry(logits)
    );
    lmul_select #(.WIDTH(256 * DRAIN_SLOTS), .COUNT(SLOTS / DRAIN_SLOTS), .INDEX_W(CELL_W + 1)) of_the_results (
        .entries(read[DRAIN*WORD_W +: SCALES]), .index({1'b0, drain_cell} >> 3 + $clog2(DRAIN_SLOTS)),
        .entry(drained[256*DRAIN_SLOTS-1:0])
    );
    lmul_select #(.WIDTH(8), .COUNT(SLOTS), .INDEX_W(CELL_W + 1)) of_the_scales (
        .entries(read[DRAIN*WORD_W+SCALES +: 8*SLOTS]), .index({1'b0, drain_cell} >> 3),
        .entry(drained[256*DRAIN_SLOTS +: 8])
    );

    genvar i, j, k;
    generate
        for (i = 0; i < PORTS; i = i + 1) begin : ports
            assign addresses[i*ADDRESS_W +: ADDRESS_W] = places[i][PLACE_W-1:CELL_W];
            assign masks[i*MASK_W +: MASK_W]   = i == ROW_OUT ? row_mask : i == LOAD ? load_mask : i == WEIGHTS ? weights_mask
                                               : i == DRAIN ? drain_mask : {MASK_W{1'b1}};
            assign written[i*WORD_W +: WORD_W] = i == ROW_OUT ? row_word : i == LOAD ? load_word : weights_word;
        end

        for (i = 0; i < 8 * SLOTS; i = i + 1) begin : cells
            assign all_logits[24*i +: 24]  = read[LOGITS*WORD_W+32*i +: 24];
            assign totals[TOTAL_W*i +: 32] = read[ROW_IN*WORD_W+32*i +: 32];
            for (k = 32; k < TOTAL_W; k = k + 1) begin : wide
                assign totals[TOTAL_W*i+k] = read[ROW_IN*WORD_W+total_bit(i, k)];
            end
        end

        for (i = 0; i < ROWS; i = i + 1) begin : rows
            wire [CHOICES*(GROUP_W+8)-1:0] choices;
            wire [9:0]                     header;
            wire [7:0]                     scale;
            wire [8*DOT-1:0]               codes;

            for (j = 0; j < CHOICES; j = j + 1) begin : slices
                localparam integer SLOT = j / (32 / DOT) * ROWS + i, START = 32 * SLOT + j * DOT % 32;

                wire [9:0] own_header;

                for (k = 0; k < 10; k = k + 1) begin : bits
                    assign own_header[k] = read[A*WORD_W+header_bit(START, k)];
                end
                assign choices[j*(GROUP_W+8) +: GROUP_W+8] =
                    {own_header, read[A*WORD_W+SCALES+8*SLOT +: 8], read[A*WORD_W+8*START +: 8*DOT]};
            end

            lmul_select #(.WIDTH(GROUP_W + 8), .COUNT(CHOICES), .INDEX_W(CELL_W + 5)) of_the_word (
                .entries(choices), .index(choice), .entry({header, scale, codes})
            );

            assign a_groups[i*GROUP_W +: GROUP_W] =
                weighted ? {header, codes & {DOT{8'h7f}}} : {&scale, scale[7], ~scale[7], scale[6:0], codes};
        end
    endgenerate

    wire unused = |{read, slice_start[CELL_W+2], granted[ROW_IN], granted[ROW_OUT]};
endmodule

`default_nettype wire
