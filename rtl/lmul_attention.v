// SPDX-License-Identifier: Apache-2.0
//
// softmax(Q K^T * scale) V on AXI4-Stream, with no multiplier or divider. One input packet is one
// pass: ROWS queries and every block of keys and values that they see. Both products share one grid,
// and the softmax of one block runs while the grid works on its neighbours. Storage does not grow
// with the number of keys. docs/attention.md has the beats and every rounding step.
`default_nettype none

module lmul_attention #(
    parameter integer ROWS         = 4,    // queries in a pass
    parameter integer COLS         = 4,
    parameter integer SHARE        = 4,
    parameter integer MAX_HEAD_DIM = 128,
    parameter integer KEY_BLOCK    = 64,   // part of the arithmetic

    // As in lmul_array
    parameter integer EXP_W        = 8,
    parameter integer MAN_W        = 7,
    parameter integer FUSED        = 1,
    parameter integer DOT          = FUSED != 0 ? 16 : 1,
    parameter integer LOG_W        = 4,
    parameter integer LANE_W       = 13,
    parameter integer GUARD_W      = 3,
    parameter integer OFFSET_EXP   = -1,
    parameter integer KEEP_W       = 0,
    parameter integer ACC_EXP_W    = 8,
    parameter integer ACC_MAN_W    = 23,
    parameter integer PACKED       = 0,
    parameter integer PIPELINE     = 0
) (
    input  wire               clk,
    input  wire               rst,

    input  wire [((ROWS > COLS ? ROWS : COLS)*(DOT*(1+EXP_W+MAN_W)+8*PACKED)+7)/8*8+8*COLS*PACKED-1:0] s_axis_tdata,
    input  wire               s_axis_tlast,
    input  wire               s_axis_tvalid,
    output wire               s_axis_tready,

    output wire [COLS*32-1:0] m_axis_tdata,
    output wire               m_axis_tuser,  // the packet was malformed, and this beat is its answer
    output wire               m_axis_tlast,
    output wire               m_axis_tvalid,
    input  wire               m_axis_tready
);
    wire unused_checked;

    lmul_array_rules #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED),
        .DOT(DOT), .LOG_W(LOG_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP),
        .KEEP_W(KEEP_W), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W), .PACKED(PACKED),
        .PIPELINE(PIPELINE)
    ) rules (
        .checked(unused_checked)
    );

    generate
        if (MAX_HEAD_DIM < 1 || MAX_HEAD_DIM > 4096) begin : bad_head_dim
            lmul_error_MAX_HEAD_DIM_must_be_1_to_4096 stop ();
        end
        if (KEY_BLOCK < 1 || KEY_BLOCK > 1024) begin : bad_key_block
            lmul_error_KEY_BLOCK_must_be_1_to_1024 stop ();
        end
        // The dimensions of a tile of values must share their scales.
        if (PACKED == 1 && (COLS > 32 || (COLS & (COLS - 1)) != 0)) begin : bad_cols
            lmul_error_COLS_must_divide_32_when_PACKED_is_1 stop ();
        end
    endgenerate

    function integer common_divisor(input integer one_length, input integer other_length);
        integer candidate;
        for (candidate = 1; candidate <= one_length; candidate = candidate + 1)
            if (one_length % candidate == 0 && other_length % candidate == 0) common_divisor = candidate;
    endfunction

    // With a width below 1, tools would stumble over the body before they name the rule.
    localparam SIZED = ROWS > 0 && COLS > 0 && SHARE > 0 && DOT > 0 && EXP_W > 1 && MAN_W > 0
                    && KEEP_W >= 0 && ACC_EXP_W > 1 && ACC_MAN_W > 0 && MAX_HEAD_DIM > 0 && KEY_BLOCK > 0
                    && (FUSED == 0 || LOG_W > 0 && LANE_W > LOG_W && GUARD_W >= 0)
                    && PIPELINE >= 0 && PIPELINE <= 2
                    && (PACKED == 0 || PACKED == 1 && FUSED == 1 && EXP_W + MAN_W == 7 && LOG_W == 4
                                       && LANE_W > 5 && 32 % (DOT < 1 ? 1 : DOT) == 0 && 32 % (COLS < 1 ? 1 : COLS) == 0);

    generate if (SIZED) begin : body
        // ---- Operands. A packed block's scale is a byte like fp32's exponent ----

        localparam SUBNORMAL = EXP_W <= 5 ? MAN_W : 0;
        localparam BIAS      = PACKED != 0 ? 127 : (1 << (EXP_W - 1)) - 1 + SUBNORMAL;
        localparam TOP_EXP   = PACKED != 0 ? 255 : (1 << EXP_W) - 1 + SUBNORMAL;
`ifdef LMUL_TWIN_TOP_EXP
        localparam HEADROOM   = 128 + `LMUL_TWIN_TOP_EXP;
`else
        localparam HEADROOM   = 128;  // see lmul_attention_weight_group
`endif
`ifdef LMUL_TWIN_LANE
        localparam CORRECTION = 0;    // a multiplier has no mean error to take back
`else
        localparam CORRECTION = PACKED != 0 ? 5 : FUSED != 0 ? 7 : 0;
`endif
        localparam B_EXP_W = $clog2(TOP_EXP + 1);
        localparam A_EXP_W = $clog2(TOP_EXP + HEADROOM + 1);
        localparam FRAC_W  = FUSED != 0 ? LOG_W : KEEP_W != 0 ? KEEP_W : MAN_W;
        localparam LEVEL_W = PACKED != 0 ? 4 : $clog2(LANE_W + 2);
        localparam CODE_W  = PACKED != 0 ? 8 : 1 + (FUSED != 0 ? LEVEL_W : 0) + FRAC_W;
        localparam LEFT_W  = (PACKED != 0 ? 1 : DOT) + A_EXP_W + DOT * CODE_W;

        // A weight of 8 bits has no use for a finer logit.
        localparam LOGIT_W  = PACKED != 0 ? 24 : 38;
        localparam OCTAVE_W = LOGIT_W - (PACKED != 0 ? 4 : 8);
        localparam SHARES_W = 29 + $clog2(COLS);

        // ---- The stream ----

        localparam GROUPS      = ROWS > COLS ? ROWS : COLS;
        localparam CODES_W     = DOT * (1 + EXP_W + MAN_W) + 8 * PACKED;
        localparam BEAT_W      = (GROUPS * CODES_W + 7) / 8 * 8 + 8 * COLS * PACKED;
        localparam PASS_W      = 49;
        localparam MASKED_W    = 16 + (ROWS * KEY_BLOCK + 7) / 8 * 8;
        localparam BLOCK_W     = MASKED_W + (FUSED != 0 && PACKED == 0 ? 8 * KEY_BLOCK : 0);
        localparam PASS_BEATS  = (PASS_W + BEAT_W - 1) / BEAT_W;
        localparam BLOCK_BEATS = (BLOCK_W + BEAT_W - 1) / BEAT_W;

        // ---- The buffers. lmul_attention_sweep defines a word and a slice ----

        localparam TILES      = (KEY_BLOCK + COLS - 1) / COLS;
        localparam STEPS      = (KEY_BLOCK + DOT - 1) / DOT;
        localparam COMMON     = common_divisor(COLS, DOT);
        localparam WORD_TILES = DOT / COMMON < TILES ? DOT / COMMON : TILES;
        localparam WORD_STEPS = COLS / COMMON < STEPS ? COLS / COMMON : STEPS;
        localparam WORDS      = (STEPS + WORD_STEPS - 1) / WORD_STEPS;
        localparam SLICES     = PACKED != 0 ? (MAX_HEAD_DIM + 31) / 32 : 1;

        localparam LONGEST = MAX_HEAD_DIM > KEY_BLOCK ? MAX_HEAD_DIM : KEY_BLOCK;
        localparam BANK_W  = PACKED != 0 ? 2 : 1;  // part of the stream's layout
        localparam ROW_W   = ROWS > 1 ? $clog2(ROWS) : 1;
        localparam STEP_W  = $clog2(LONGEST + DOT + COLS + PASS_BEATS + BLOCK_BEATS);
        localparam INDEX_W = $clog2(WORDS > SLICES ? WORDS : SLICES > 1 ? SLICES : 2);  // of a word or a slice
        localparam SLOT_W  = $clog2(ROWS * ((LONGEST + COLS - 1) / COLS) + 1);

        localparam EDGE_STAGES   = PIPELINE > 0 && FUSED != 0 && PACKED == 0 ? 1 : 0;
        localparam WEIGHT_STAGES = PIPELINE > 1 ? 2 : 1;
        localparam SUM_STAGES    = PIPELINE > 0 ? 2 : 1;
        localparam MERGE_STAGES  = PIPELINE > 0 ? PIPELINE + 2 : 0;

        // ---- The input side ----

        wire                 take_pass, take_queries, take_block, take_tile;
        wire                 values, next_values, step_end, tile_end, block_end, first_block, last_block;
        wire                 pass_end, weighed, output_busy, fault, fault_reported;
        wire [BANK_W-1:0]    key_bank, value_bank, next_value_bank, sweep_bank;
        wire [STEP_W-1:0]    step, tile, next_tile, sweep_count;
        wire [15:0]          head_dim, block_fields;
        wire [7:0]           result_exp;
        wire [24:0]          scale;
        wire [COLS*ROWS-1:0] tile_visible;
        wire                 restart = rst || fault;

        lmul_attention_sequencer #(
            .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .MAX_HEAD_DIM(MAX_HEAD_DIM), .KEY_BLOCK(KEY_BLOCK),
            .PASS_BEATS(PASS_BEATS), .BLOCK_BEATS(BLOCK_BEATS), .MERGE_CYCLES(MERGE_STAGES + 2),
            .BANK_W(BANK_W), .STEP_W(STEP_W)
        ) sequencer (
            .clk(clk), .rst(rst), .tvalid(s_axis_tvalid), .tlast(s_axis_tlast), .tready(s_axis_tready),
            .head_dim(head_dim), .block_fields(block_fields), .weighed(weighed), .output_busy(output_busy),
            .take_pass(take_pass), .take_queries(take_queries), .take_block(take_block), .take_tile(take_tile),
            .values(values), .next_values(next_values), .key_bank(key_bank), .value_bank(value_bank),
            .next_value_bank(next_value_bank), .step(step), .step_end(step_end), .tile(tile),
            .next_tile(next_tile), .tile_end(tile_end), .block_end(block_end), .first_block(first_block),
            .last_block(last_block), .pass_end(pass_end), .count_bank(sweep_bank), .count(sweep_count),
            .fault(fault), .fault_reported(fault_reported)
        );

        lmul_attention_header #(.WIDTH(PASS_W), .BEAT_W(BEAT_W), .STEP_W(STEP_W)) pass_header (
            .clk(clk), .write(take_pass), .step(step), .beat(s_axis_tdata),
            .header({scale, result_exp, head_dim})
        );

        lmul_attention_block_header #(
            .ROWS(ROWS), .COLS(COLS), .KEY_BLOCK(KEY_BLOCK), .BEAT_W(BEAT_W), .STEP_W(STEP_W)
        ) block_header (
            .clk(clk), .write(take_block), .step(step), .beat(s_axis_tdata), .fields(block_fields),
            .tile(tile), .visible(tile_visible)
        );

        wire                              read_scales;
        wire [BANK_W-1:0]                 scales_bank;
        wire [INDEX_W-1:0]                scales_word, scales_slice;
        wire [WORD_STEPS*DOT*B_EXP_W-1:0] word_scales;
        wire [DOT*B_EXP_W-1:0]            step_scales;

        lmul_attention_value_scales #(
            .COLS(COLS), .DOT(DOT), .KEY_BLOCK(KEY_BLOCK), .FUSED(FUSED), .PACKED(PACKED), .B_EXP_W(B_EXP_W),
            .BIAS(BIAS), .SCALES_AT(PACKED != 0 ? GROUPS * CODES_W : MASKED_W), .WORD_TILES(WORD_TILES),
            .WORD_STEPS(WORD_STEPS), .WORDS(WORDS), .SLICES(SLICES), .BEAT_W(BEAT_W), .BANK_W(BANK_W),
            .INDEX_W(INDEX_W), .STEP_W(STEP_W)
        ) value_scales (
            .clk(clk), .beat(s_axis_tdata), .take_block(take_block), .take_keys(take_tile && !values),
            .key_bank(key_bank), .step(step), .tile(tile), .sweep_reads(read_scales), .sweep_bank(scales_bank),
            .sweep_word(scales_word), .sweep_slice(scales_slice), .sweep_scales(word_scales),
            .value_bank(value_bank), .step_scales(step_scales)
        );

        // ---- The grid, and a register on each row that it gives ----

        wire                         write_weights;
        wire [BANK_W-1:0]            write_bank;
        wire [ROW_W-1:0]             write_row;
        wire [INDEX_W-1:0]           write_word, write_slice;
        wire [WORD_STEPS*LEFT_W-1:0] weights;
        wire [ROWS*LEFT_W-1:0]       queries, left;
        wire [STEP_W-1:0]            next_slice = PACKED != 0 ? next_tile >> (5 - $clog2(COLS)) : {STEP_W{1'b0}};

        lmul_attention_left_buffer #(
            .ROWS(ROWS), .QUERY_STEPS((MAX_HEAD_DIM + DOT - 1) / DOT), .WORD_STEPS(WORD_STEPS), .WORDS(WORDS),
            .SLICES(SLICES), .LAG(EDGE_STAGES), .LEFT_W(LEFT_W), .BANK_W(BANK_W), .ROW_W(ROW_W),
            .INDEX_W(INDEX_W), .STEP_W(STEP_W)
        ) left_buffer (
            .clk(clk), .rst(restart), .take_queries(take_queries), .take_tile(take_tile), .step_end(step_end),
            .next_values(next_values), .next_bank(next_value_bank), .next_slice(next_slice),
            .queries(queries), .left(left), .write_weights(write_weights), .write_bank(write_bank),
            .write_row(write_row), .write_word(write_word), .write_slice(write_slice), .weights(weights)
        );

        wire               drains, drain_values, drain_block_end, drain_first, drain_last;
        wire [BANK_W-1:0]  drain_bank;
        wire [COLS*32-1:0] drain_fp32;
        wire [COLS-1:0]    drain_visible;

        lmul_attention_array #(
            .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .PIPELINE(PIPELINE), .EDGE_STAGES(EDGE_STAGES),
            .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED), .PACKED(PACKED), .DOT(DOT), .LANE_W(LANE_W),
            .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W),
            .BIAS(BIAS), .TOP_EXP(TOP_EXP), .HEADROOM(HEADROOM), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W),
            .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W), .LANES_W(DOT * CODE_W), .LEFT_W(LEFT_W), .GROUPS(GROUPS),
            .CODES_W(CODES_W), .TAG_W(4 + BANK_W)
        ) products (
            .clk(clk), .rst(restart), .codes(s_axis_tdata[GROUPS*CODES_W-1:0]), .take_tile(take_tile),
            .values(values), .tile_end(tile_end), .visible(tile_visible), .value_scales(step_scales),
            .in_tag({values, block_end, first_block, last_block, values ? value_bank : key_bank}),
            .queries(queries), .left(left), .out_valid(drains), .out_fp32(drain_fp32),
            .out_visible(drain_visible),
            .out_tag({drain_values, drain_block_end, drain_first, drain_last, drain_bank})
        );

        localparam LAST_ROW = ROWS - 1;

        reg [ROW_W-1:0]   drain_row, row;
        reg [SLOT_W-1:0]  drain_slot, slot;
        reg [BANK_W-1:0]  row_bank;
        reg [COLS*32-1:0] row_fp32;
        reg [COLS-1:0]    row_visible;
        reg               row_scores, row_ends_block, row_first, row_last;

        wire drain_ends_tile  = drains && drain_row == LAST_ROW[ROW_W-1:0];
        wire drain_ends_block = drain_ends_tile && drain_block_end;

        always @(posedge clk) begin
            if (restart || drain_ends_tile) drain_row <= {ROW_W{1'b0}};
            else if (drains) drain_row <= drain_row + 1'b1;
            if (restart || drain_ends_block) drain_slot <= {SLOT_W{1'b0}};
            else if (drains) drain_slot <= drain_slot + 1'b1;

            row_scores <= !restart && drains && !drain_values;
            {row, slot, row_bank, row_fp32, row_visible} <= {drain_row, drain_slot, drain_bank, drain_fp32, drain_visible};
            {row_ends_block, row_first, row_last}        <= {drain_ends_block, drain_first, drain_last};
        end

        // ---- The softmax: the sweep reads the logits, which are weighed a cycle later ----

        wire                    scored, spoilt, sweep_first;
        wire                    sweep_opens, sweep_gathers, sweep_reads, sweep_encodes, sweep_closes, sweep_done;
        wire [ROW_W-1:0]        sweep_row;
        wire [SLOT_W-1:0]       sweep_slot;
        wire [INDEX_W-1:0]      sweep_word, sweep_slice;
        wire [COLS*LOGIT_W-1:0] logits;
        wire [OCTAVE_W-1:0]     maximum;
        reg  [INDEX_W-1:0]      last_slice;

        always @(posedge clk) begin
            if (SLICES == 1) last_slice <= {INDEX_W{1'b0}};
            else last_slice <= |head_dim[4:0] ? head_dim[5 +: INDEX_W] : head_dim[5 +: INDEX_W] - 1'b1;
        end

        lmul_attention_scores #(
            .ROWS(ROWS), .COLS(COLS), .KEY_BLOCK(KEY_BLOCK), .PIPELINE(PIPELINE), .LOGIT_W(LOGIT_W),
            .OCTAVE_W(OCTAVE_W), .BANK_W(BANK_W), .ROW_W(ROW_W), .SLOT_W(SLOT_W)
        ) scoring (
            .clk(clk), .rst(restart), .scale(scale), .valid(row_scores), .bank(row_bank), .row(row), .slot(slot),
            .last_slot(row_ends_block), .first_block(row_first), .scores(row_fp32), .visible(row_visible),
            .done(scored), .read(sweep_reads), .read_bank(sweep_bank), .read_row(sweep_row),
            .read_slot(sweep_slot), .read_logits(logits), .read_maximum(maximum), .read_spoilt(spoilt)
        );

        lmul_attention_sweep #(
            .ROWS(ROWS), .COLS(COLS), .WORD_TILES(WORD_TILES), .ROW_PAUSE(PIPELINE > 0 ? 1 : 0),
            .BANK_W(BANK_W), .ROW_W(ROW_W), .SLOT_W(SLOT_W), .INDEX_W(INDEX_W), .STEP_W(STEP_W)
        ) sweep (
            .clk(clk), .rst(restart), .scored(scored), .pass_end(pass_end), .output_busy(output_busy),
            .count(sweep_count), .last_slice(last_slice), .bank(sweep_bank), .row(sweep_row), .slot(sweep_slot),
            .word(sweep_word), .slice(sweep_slice), .first_block(sweep_first), .opens(sweep_opens),
            .gathers(sweep_gathers), .reads(sweep_reads), .encodes(sweep_encodes), .closes(sweep_closes),
            .done(sweep_done)
        );

        localparam PLACE_W = BANK_W + ROW_W + 2 * INDEX_W;

        wire                 opens, gathers, holds_keys, encodes, closes, ends_block, weigh_first, written;
        wire [BANK_W-1:0]    weigh_bank;
        wire [ROW_W-1:0]     weigh_row, unused_row;
        wire [2*INDEX_W-1:0] weigh_place;
        wire [SHARES_W-1:0]  shares;

        lmul_pulse_delay #(.WIDTH(6)) until_logits (
            .clk(clk), .rst(restart),
            .in({sweep_opens, sweep_gathers, sweep_reads, sweep_encodes, sweep_closes, sweep_done}),
            .out({opens, gathers, holds_keys, encodes, closes, ends_block})
        );
        lmul_delay #(.WIDTH(1 + PLACE_W)) beside_logits (
            .clk(clk), .in({sweep_first, sweep_bank, sweep_row, sweep_word, sweep_slice}),
            .out({weigh_first, weigh_bank, weigh_row, weigh_place})
        );

        lmul_attention_weighing #(
            .COLS(COLS), .DOT(DOT), .FUSED(FUSED), .PACKED(PACKED), .PIPELINE(PIPELINE), .STAGES(WEIGHT_STAGES),
            .SUM_STAGES(SUM_STAGES), .LOGIT_W(LOGIT_W), .OCTAVE_W(OCTAVE_W), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W),
            .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W), .CODE_W(CODE_W), .LEFT_W(LEFT_W), .WORD_TILES(WORD_TILES),
            .WORD_STEPS(WORD_STEPS), .PLACE_W(PLACE_W)
        ) weighing (
            .clk(clk), .rst(restart), .logits(logits), .maximum(maximum), .gathers(gathers),
            .holds_keys(holds_keys), .encodes(encodes), .ends_block(ends_block),
            .place({weigh_bank, weigh_row, weigh_place}), .shares(shares), .read_scales(read_scales),
            .scales_place({scales_bank, unused_row, scales_word, scales_slice}), .value_scales(word_scales),
            .write(write_weights), .write_place({write_bank, write_row, write_word, write_slice}),
            .groups(weights), .done(written)
        );

        // The left buffer is read a cycle ahead of the beat.
        lmul_pulse_delay until_readable (.clk(clk), .rst(restart), .in(written), .out(weighed));

        // ---- The sums, and the answer ----

        wire             read_divisor;
        wire [ROW_W-1:0] send_row;
        wire [8:0]       rise;
        wire [19:0]      divisor;

        lmul_attention_totals #(
            .ROWS(ROWS), .PIPELINE(PIPELINE), .DELAY(WEIGHT_STAGES + SUM_STAGES), .CORRECTION(CORRECTION),
            .OCTAVE_W(OCTAVE_W), .SHARES_W(SHARES_W), .BANK_W(BANK_W), .ROW_W(ROW_W)
        ) totalling (
            .clk(clk), .rst(restart), .opens(opens), .adds(holds_keys), .closes(closes), .first_block(weigh_first),
            .bank(weigh_bank), .row(weigh_row), .maximum(maximum), .spoilt(spoilt), .result_exp(result_exp),
            .shares(shares), .rise_bank(drain_bank), .rise_row(drain_row), .rise(rise),
            .read_divisor(read_divisor), .divisor_row(send_row), .divisor(divisor)
        );

        lmul_attention_output #(
            .ROWS(ROWS), .COLS(COLS), .MAX_HEAD_DIM(MAX_HEAD_DIM), .PIPELINE(PIPELINE),
            .MERGE_STAGES(MERGE_STAGES), .ROW_W(ROW_W), .SLOT_W(SLOT_W)
        ) summing (
            .clk(clk), .rst(rst), .next_valid(drains && drain_values), .next_slot(drain_slot),
            .first_block(row_first), .final_slot(row_ends_block && row_last), .rise(rise), .partials(row_fp32),
            .pass_end(pass_end), .busy(output_busy), .read_divisor(read_divisor), .send_row(send_row),
            .divisor(divisor), .fault(fault), .fault_reported(fault_reported),
            .m_axis_tdata(m_axis_tdata), .m_axis_tuser(m_axis_tuser), .m_axis_tlast(m_axis_tlast),
            .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready)
        );
    end endgenerate
endmodule

`default_nettype wire
