// SPDX-License-Identifier: Apache-2.0
//
// Turns steps into the grid's beats. While one step's A goes by, ROWS rows a beat, the next step's B
// gathers in a register, a word a cycle. V is transposed on its way there.
//
//   for each slice of DOT values and each way of ROWS rows: one beat
//
// Each way adds to an entry of the grid's totals. Entries are used in turn, once they have been opened.
`default_nettype none

module lmul_accelerator_feeder #(
    parameter integer ROWS    = 2,
    parameter integer COLS    = 16,
    parameter integer DOT     = 32,
    parameter integer SLOTS   = 2,
    parameter integer PART    = 16,
    parameter integer ENTRIES = 10,
    parameter integer PLACE_W = 15
) (
    input  wire                      clk,
    input  wire                      rst,

    input  wire                      step_valid,
    output wire                      step_ready,
    input  wire [PLACE_W-1:0]        step_a,
    input  wire [PLACE_W-1:0]        step_b,
    input  wire                      step_first,
    input  wire                      step_last,
    input  wire                      step_restores,  // its entries are opened with earlier totals
    input  wire [4:0]                step_last_row,
    input  wire                      step_of_values,
    input  wire [4:0]                step_last_key,  // of V
    input  wire [2:0]                step_frees,     // a piece of A, B or V, from bit 0
    output reg  [2:0]                free,

    output wire                      b_ask,
    input  wire                      b_granted,
    output wire [PLACE_W-1:0]        b_place,
    input  wire [SLOTS*264-1:0]      b_word,

    input  wire                      opened,  // an entry
    output wire                      finished,

    output wire                      a_ask,
    input  wire                      beat,  // A is granted
    output reg  [PLACE_W-1:0]        a_place,
    output reg  [4:0]                slice,
    output reg                       weighted,
    output reg  [5:0]                entry,
    output wire                      clears,
    output wire                      changes_b,
    output wire [COLS*(9+8*DOT)-1:0] b_groups   // a cycle after the beat: {spoilt, scale, codes}
);
    localparam integer LAST_SLICE = 32 / DOT - 1, LAST_ENTRY = ENTRIES - 1, WAY_CELLS = 8 * ROWS;
    localparam integer B_WORDS = COLS / SLOTS, V_WORDS = PART / SLOTS, KEYS = 32 / V_WORDS;
    localparam integer LAST_B = B_WORDS - 1, LAST_V = V_WORDS - 1, IN_PART = 8 * PART - 1;
    localparam [7:0]   UNIT_SCALE = 127;

    wire               waits, takes, next_first, next_last, next_restores, of_values;
    wire [PLACE_W-1:0] next_a, next_b;
    wire [4:0]         next_last_row, last_key;
    wire [2:0]         next_frees;

    lmul_gated_queue #(.WIDTH(2 * PLACE_W + 17), .DEPTH(2)) steps (
        .clk(clk), .rst(rst), .in_valid(step_valid), .in_ready(step_ready),
        .in_data({step_a, step_b, step_first, step_last, step_restores, step_last_row, step_of_values, step_last_key,
                  step_frees}),
        .out_valid(waits), .out_ready(takes),
        .out_data({next_a, next_b, next_first, next_last, next_restores, next_last_row, of_values, last_key, next_frees})
    );

    // ---- Beats

    reg                busy, first, last, restores;
    reg  [4:0]         way, last_way;
    reg  [2:0]         frees;
    reg  [5:0]         first_entry;
    reg  [PLACE_W-1:0] first_place;
    wire               is_open;
    wire               last_slice = LAST_SLICE == 0 || slice == LAST_SLICE[4:0];
    wire               begins     = first && slice == 0;
    wire               ends       = beat && way == last_way && last_slice;
    wire [5:0]         next_entry = entry == LAST_ENTRY[5:0] ? 6'd0 : entry + 1'b1;

    lmul_accelerator_count #(.MOST(ENTRIES)) open_entries (
        .clk(clk), .rst(rst), .up(opened), .down(beat && begins), .any(is_open)
    );

    assign a_ask     = busy && (is_open || !begins);
    assign clears    = begins && !restores;
    assign changes_b = way == 0;
    assign finished  = beat && last && last_slice;

    always @(posedge clk) begin
        if (beat && way != last_way) {way, entry, a_place} <= {way + 1'b1, next_entry, a_place + WAY_CELLS[PLACE_W-1:0]};
        else if (beat) {way, entry, a_place, slice} <= {5'd0, first_entry, first_place, slice + 1'b1 & LAST_SLICE[4:0]};
        if (ends && last) {entry, first_entry} <= {2{next_entry}};
        if (!busy || ends) begin
            {busy, first, last, restores, weighted, frees} <= {takes, next_first, next_last, next_restores, of_values, next_frees};
            {a_place, first_place, last_way} <= {next_a, next_a, next_last_row >> $clog2(ROWS)};
        end
        free <= frees & {3{ends}};
        if (rst) {busy, way, slice, entry, first_entry, free} <= 26'd0;
    end

    // ---- B. Its first word is asked for beside the last beat that needs the old one, and counts if that goes.
    // Starting halfway keeps it out of A's bank.

    reg  [4:0] count;
    reg        gathered;
    wire       needed    = busy && (!last_slice || way == 0);
    wire [4:0] last_word = of_values ? LAST_V[4:0] : LAST_B[4:0];
    wire [4:0] word      = count ^ (last_word ^ last_word >> 1);
    wire       gathers   = b_granted && (!needed || beat);
    wire       complete  = gathered || gathers && count == last_word;

    assign b_ask   = waits && !gathered && (!needed || last_slice && a_ask);
    assign b_place = (of_values ? next_b & ~IN_PART[PLACE_W-1:0] : next_b) | {{PLACE_W-5{1'b0}}, word} << $clog2(8 * SLOTS);
    assign takes   = complete && (!busy || ends);

    reg                    b_comes, v_comes;
    reg  [4:0]             coming_word, shown_slice;
    reg  [1:0]             coming_part;
    reg  [KEYS-1:0]        keys;  // the others were never loaded
    wire [KEYS*COLS*8-1:0] values;
    integer                k;

    always @(posedge clk) begin
        if (gathers) count <= count + 1'b1 & last_word;
        gathered <= complete && !takes;
        if (rst) {count, gathered} <= 6'd0;

        {b_comes, v_comes, coming_word, shown_slice} <= {gathers && !of_values, gathers && of_values, word, slice};
        coming_part <= next_b[$clog2(8 * COLS) +: 2];
        for (k = 0; k < KEYS; k = k + 1) keys[k] <= of_values && (word << $clog2(KEYS) | k[4:0]) <= last_key;
    end

    genvar i;
    generate
        for (i = 0; i < KEYS; i = i + 1) begin : of_the_keys
            wire [COLS*8-1:0] codes;

            lmul_select #(.WIDTH(8 * COLS), .COUNT(PART / COLS), .INDEX_W(2)) of_the_part (
                .entries(b_word[8*PART*i +: 8*PART]), .index(coming_part), .entry(codes)
            );

            assign values[i*COLS*8 +: COLS*8] = codes & {8*COLS{keys[i]}};
        end

        for (i = 0; i < COLS; i = i + 1) begin : cols
            localparam integer WORD = i / SLOTS, SLOT = i % SLOTS;

            reg  [255:0]     codes;
            reg  [7:0]       scale;
            wire [8*DOT-1:0] of_the_slice;
            wire             mine = b_comes && coming_word == WORD[4:0];
            wire             own_clk;
            integer          w, n;

            lmul_clock_gate gate (.clk(clk), .wake(mine || v_comes), .gated(own_clk));

            always @(posedge own_clk) begin
                if (mine) {scale, codes} <= {b_word[256*SLOTS+8*SLOT +: 8], b_word[256*SLOT +: 256]};
                if (v_comes) scale <= UNIT_SCALE;
                for (w = 0; w < V_WORDS; w = w + 1)
                    if (v_comes && coming_word == w[4:0])
                        for (n = 0; n < KEYS; n = n + 1) codes[8*(w*KEYS+n) +: 8] <= values[8*(n*COLS+i) +: 8];
            end

            lmul_select #(.WIDTH(8 * DOT), .COUNT(32 / DOT), .INDEX_W(5)) slices (
                .entries(codes), .index(shown_slice), .entry(of_the_slice)
            );

            assign b_groups[i*(9+8*DOT) +: 9+8*DOT] = {&scale, scale, of_the_slice};
        end
    endgenerate
endmodule

`default_nettype wire
