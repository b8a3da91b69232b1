// SPDX-License-Identifier: Apache-2.0
//
// Encodes floats as log8 at LANES values a cycle, with lmul_encoder's bits but none of its parts as
// wide as a block. Logarithms gather in one of SLOTS slots while the largest is found. They then
// leave as 32 / LANES beats of codes, and the next block may fill the slot right behind them.
//
// The slots also transpose: in a transposed beat, lane s has one value for the block in slot s.
`default_nettype none

module lmul_accelerator_encoder #(
    parameter integer LANES = 8,  // a power of two up to 16
    parameter integer SLOTS = 2,  // a power of two up to LANES
    parameter integer TURN  = 2   // the slots that transpose: a power of two up to SLOTS
) (
    input  wire                clk,
    input  wire                rst,

    // A block's values come in order, value v in lane v mod LANES. Other lanes may hold anything.
    input  wire                in_valid,
    output wire                in_ready,
    input  wire [32*LANES-1:0] in_values,      // fp32
    input  wire [4:0]          in_first,       // the beat has the values from in_first to in_first | in_mask
    input  wire [4:0]          in_mask,
    input  wire [4:0]          in_last_kept,   // the block's later values count as zeros, and need not come
    input  wire                in_ends_block,
    input  wire                in_transposed,
    input  wire [9:0]          in_tag,         // if transposed, its low bits are the last slot in use,
    input  wire                in_last,        // and each block leaves with its own slot there

    output wire                out_valid,
    input  wire                out_ready,
    output wire [8*LANES-1:0]  out_codes,
    output wire [7:0]          out_scale,
    output wire [4:0]          out_first,
    output wire                out_ends_block,
    output wire [9:0]          out_tag,
    output wire                out_last
);
    localparam integer LANES_W = $clog2(LANES), BEAT_W = 5 - LANES_W, LAST_LANE = LANES - 1, LAST_SLOT = SLOTS - 1;
    localparam integer LAST_TURN = TURN - 1, LOG_W = 14, RANK_W = 9, NOTE_W = 16;
    localparam [SLOTS-1:0] FIRST_SLOT = 1, ALL_SLOTS = {SLOTS{1'b1}};

    reg  [SLOTS-1:0]  full, ranked;  // a slot's block has come; its largest rank is known
    reg  [3:0]        fill_slot, next_slot, drain_slot;
    reg               draining;
    reg  [BEAT_W-1:0] drain_beat;

    wire [BEAT_W-1:0] in_beat   = in_first[4:LANES_W];
    wire [3:0]        last_slot = in_transposed ? in_tag[3:0] & LAST_TURN[3:0] : fill_slot;
    wire [SLOTS-1:0]  targets   = in_transposed ? ALL_SLOTS : FIRST_SLOT << fill_slot;
    wire [SLOTS-1:0]  unread    = draining && in_beat >= drain_beat ? FIRST_SLOT << drain_slot : ~ALL_SLOTS;
    wire              takes     = in_valid && in_ready;
    wire [SLOTS-1:0]  closed    = takes && in_ends_block ? targets & ~(~FIRST_SLOT << last_slot) : ~ALL_SLOTS;

    assign in_ready = (targets & (full | unread)) == 0;

    // ---- Logarithms. Each lane keeps its largest rank, and a cycle after the block's end they meet.

    wire [LANES*LOG_W-1:0]  logarithms;
    wire [LANES-1:0]        present;
    reg  [LANES*RANK_W-1:0] tops, best;
    reg  [SLOTS-1:0]        late_closed;
    reg                     late_transposed;

    genvar i, s;
    generate
        for (i = 0; i < LANES; i = i + 1) begin : lanes
            localparam [4:0] LANE = i;

            wire [RANK_W-1:0] rank;
            wire              kept = in_transposed || present[i] && (in_first & ~LAST_LANE[4:0] | LANE) <= in_last_kept;

            assign present[i] = ((in_first ^ LANE) & LAST_LANE[4:0] & ~in_mask) == 0;

            lmul_encoder_logarithm #(.MAN_W(23)) read (
                .value(in_values[32*i +: 32]), .logarithm(logarithms[LOG_W*i +: LOG_W]), .rank(rank)
            );

            always @(posedge clk) if (takes && (in_first == 0 || kept && rank > tops[RANK_W*i +: RANK_W]))
                tops[RANK_W*i +: RANK_W] <= rank & {RANK_W{kept}};
        end
    endgenerate

    // A tree of comparators, which for so few lanes is quicker than lmul_largest.
    integer span, k;
    always @* begin
        best = tops;
        for (span = LANES / 2; span > 0; span = span / 2)
            for (k = 0; k < span; k = k + 1)
                if (best[RANK_W*(k+span) +: RANK_W] > best[RANK_W*k +: RANK_W])
                    best[RANK_W*k +: RANK_W] = best[RANK_W*(k+span) +: RANK_W];
    end

    // ---- The slots

    wire [SLOTS*LANES*LOG_W-1:0]     stored;
    wire [SLOTS*(RANK_W+NOTE_W)-1:0] notes;

    generate
        for (s = 0; s < SLOTS; s = s + 1) begin : slots
            localparam [9:0] SLOT = s;

            reg [RANK_W-1:0] rank;
            reg [NOTE_W-1:0] note;

            always @(posedge clk) begin
                if (late_closed[s]) rank <= late_transposed ? tops[RANK_W*s +: RANK_W] : best[RANK_W-1:0];
                if (closed[s])
                    note <= {in_last && last_slot == SLOT[3:0], in_transposed ? in_tag & ~LAST_TURN[9:0] | SLOT : in_tag,
                             in_last_kept};
            end

            assign notes[(RANK_W+NOTE_W)*s +: RANK_W+NOTE_W] = {rank, note};

            for (i = 0; i < LANES; i = i + 1) begin : columns
                reg [LOG_W-1:0] held [0:(1<<BEAT_W)-1];

                always @(posedge clk) if (takes && targets[s] && present[i])
                    held[in_beat] <= in_transposed ? logarithms[LOG_W*s +: LOG_W] : logarithms[LOG_W*i +: LOG_W];

                assign stored[LOG_W*(LANES*s+i) +: LOG_W] = held[drain_beat];
            end
        end
    endgenerate

    // ---- Slots drain in turn

    reg  [7:0]             drain_scale;
    reg  [NOTE_W-1:0]      drain_note;
    wire [RANK_W-1:0]      next_rank;
    wire [NOTE_W-1:0]      next_note;
    wire [7:0]             next_scale;
    wire [LANES*LOG_W-1:0] drained;
    wire                   room;
    wire                   vacant = !draining || room && &drain_beat;
    wire [SLOTS-1:0]       opened = vacant ? ranked & FIRST_SLOT << next_slot : ~ALL_SLOTS;

    lmul_select #(.WIDTH(RANK_W + NOTE_W), .COUNT(SLOTS), .INDEX_W(4)) of_the_next (
        .entries(notes), .index(next_slot), .entry({next_rank, next_note})
    );
    lmul_select #(.WIDTH(LANES * LOG_W), .COUNT(SLOTS), .INDEX_W(4)) of_the_slot (
        .entries(stored), .index(drain_slot), .entry(drained)
    );
    lmul_encoder_scale #(.COUNT(1)) choose (.ranks(next_rank), .scale(next_scale));

    always @(posedge clk) begin
        {late_closed, late_transposed} <= {closed, in_transposed};
        full   <= full & ~opened | closed;
        ranked <= ranked & ~opened | late_closed;
        if (takes && in_ends_block) fill_slot <= last_slot + 1'b1 & LAST_SLOT[3:0];
        if (opened != 0) next_slot <= next_slot + 1'b1 & LAST_SLOT[3:0];
        // No slot is full while transposed beats come, so they may start again from the first.
        if (takes && in_transposed) next_slot <= 4'd0;

        if (draining && room) drain_beat <= drain_beat + 1'b1;
        if (vacant) {draining, drain_slot, drain_scale, drain_note} <= {opened != 0, next_slot, next_scale, next_note};

        if (rst) {full, ranked, late_closed, fill_slot, next_slot, draining, drain_beat} <= {3*SLOTS+9+BEAT_W{1'b0}};
    end

    // ---- Codes. The choice among several slots takes a cycle of its own.

    wire [LANES*LOG_W-1:0] leaving;
    wire [8*LANES-1:0]     codes, kept_codes;
    wire [10:0]            last_and_tag;
    wire [7:0]             scale;
    wire [4:0]             last_kept;
    wire [BEAT_W-1:0]      beat;
    wire [4:0]             first = {beat, {LANES_W{1'b0}}};
    wire                   leaving_valid, leaving_ready;

    lmul_stream_stages #(.WIDTH(NOTE_W + BEAT_W + 8 + LANES * LOG_W), .STAGES(SLOTS > 1 ? 1 : 0)) chosen (
        .clk(clk), .rst(rst), .in_valid(draining), .in_ready(room),
        .in_data({drain_note, drain_beat, drain_scale, drained}), .out_valid(leaving_valid),
        .out_ready(leaving_ready), .out_data({last_and_tag, last_kept, beat, scale, leaving})
    );

    lmul_encoder_codes #(.COUNT(LANES)) encode (.logarithms(leaving), .scale(scale), .codes(codes));

    generate
        for (i = 0; i < LANES; i = i + 1) begin : tails
            localparam [4:0] LANE = i;

            assign kept_codes[8*i +: 8] = codes[8*i +: 8] & {8{(first | LANE) <= last_kept}};
        end
    endgenerate

    lmul_stream_stages #(.WIDTH(8 * LANES + 25), .STAGES(1)) beats (
        .clk(clk), .rst(rst), .in_valid(leaving_valid), .in_ready(leaving_ready),
        .in_data({last_and_tag, &beat, first, scale, kept_codes}), .out_valid(out_valid), .out_ready(out_ready),
        .out_data({out_last, out_tag, out_ends_block, out_first, out_scale, out_codes})
    );

`ifdef FORMAL
    always @* if (!rst) full_until_opened: assert (full == (ranked | late_closed) && (ranked & late_closed) == 0);
`endif
endmodule

`default_nettype wire
