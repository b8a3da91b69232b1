// SPDX-License-Identifier: Apache-2.0
//
// The grid as attention uses it, for both products. Rows are queries. A tile of keys meets the
// stored queries, and a tile of values meets the weights. Results leave as fp32, one row a cycle,
// and cannot be stalled.
//
// A left operand is {flags, scale, lanes}, and its scale has HEADROOM more bias than an input's. If
// PACKED, one flag says that it is spoilt. Otherwise each lane has one: a query's is spoilt, or a
// weight's key is seen. NaNs and infinities then go round the grid, since only a seen one counts.
`default_nettype none

module lmul_attention_array #(
    parameter integer ROWS        = 4,
    parameter integer COLS        = 4,
    parameter integer SHARE       = 4,
    parameter integer PIPELINE    = 0,
    parameter integer EDGE_STAGES = 0,    // `queries` and `left` follow their beat by this many cycles
    parameter integer EXP_W       = 8,
    parameter integer MAN_W       = 7,
    parameter integer FUSED       = 1,
    parameter integer PACKED      = 0,
    parameter integer DOT         = 16,
    parameter integer LANE_W      = 13,
    parameter integer GUARD_W     = 3,
    parameter integer OFFSET_EXP  = -1,
    parameter integer ACC_EXP_W   = 8,
    parameter integer ACC_MAN_W   = 23,
    parameter integer BIAS        = 127,  // of an input operand
    parameter integer TOP_EXP     = 255,  // its largest biased exponent
    parameter integer HEADROOM    = 128,
    parameter integer A_EXP_W     = 9,
    parameter integer B_EXP_W     = 8,
    parameter integer FRAC_W      = 4,
    parameter integer LEVEL_W     = 4,
    parameter integer LANES_W     = 144,
    parameter integer LEFT_W      = 169,
    parameter integer GROUPS      = 4,    // the larger of ROWS and COLS
    parameter integer CODES_W     = 256,  // of a group on the stream
    parameter integer TAG_W       = 4
) (
    input  wire                      clk,
    input  wire                      rst,

    input  wire [GROUPS*CODES_W-1:0] codes,
    input  wire                      take_tile,
    input  wire                      values,
    input  wire                      tile_end,
    input  wire [COLS*ROWS-1:0]      visible,  // in a tile of keys
    input  wire [DOT*B_EXP_W-1:0]    value_scales,
    input  wire [TAG_W-1:0]          in_tag,

    output wire [ROWS*LEFT_W-1:0]    queries,
    input  wire [ROWS*LEFT_W-1:0]    left,

    output wire                      out_valid,
    output wire [COLS*32-1:0]        out_fp32,
    output wire [COLS-1:0]           out_visible,
    output wire [TAG_W-1:0]          out_tag
);
    localparam FLAGS_W = LEFT_W - A_EXP_W - LANES_W;
    localparam A_W     = (FUSED != 0 ? 1 : 2) + A_EXP_W + LANES_W;
    localparam B_W     = A_W - A_EXP_W + B_EXP_W;
    localparam CELLS   = ROWS * COLS;
    // A result's note is {falling, rising}: an infinity of that sign, or with both a NaN. `rising`
    // alone marks a hidden key, so packed operands need nothing more.
    localparam NOTES_W = (PACKED != 0 ? 1 : 2) * CELLS;

    wire                take, last, late_values;
    wire [CELLS-1:0]    late_visible, beat_rising, beat_falling;
    wire [TAG_W-1:0]    tag;
    wire [ROWS*A_W-1:0] a;
    wire [COLS*B_W-1:0] b;

    lmul_pulse_delay #(.CYCLES(EDGE_STAGES)) until_grid (.clk(clk), .rst(rst), .in(take_tile), .out(take));
    lmul_delay #(.WIDTH(2 + CELLS + TAG_W), .CYCLES(EDGE_STAGES)) beside_edge (
        .clk(clk), .in({tile_end, values, visible, in_tag}), .out({last, late_values, late_visible, tag})
    );

    genvar r, c;
    generate
        for (c = 0; c < GROUPS; c = c + 1) begin : top
            wire [B_EXP_W-1:0] scale;
            wire [LANES_W-1:0] lanes;
            wire [FLAGS_W-1:0] rising, falling;
            wire               spoilt = |(rising | falling);

            if (PACKED != 0) begin : as_stored
                assign {scale, lanes}    = codes[c*CODES_W +: CODES_W];
                assign {rising, falling} = {2{&scale}};
            end else begin : from_floats
                lmul_attention_edge #(
                    .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED), .DOT(DOT), .OP_EXP_W(B_EXP_W),
                    .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W), .BIAS(BIAS), .LANES_W(LANES_W), .STAGES(EDGE_STAGES)
                ) convert (
                    .clk(clk), .codes(codes[c*CODES_W +: CODES_W]), .values(values), .value_scales(value_scales),
                    .scale(scale), .lanes(lanes), .rising(rising), .falling(falling)
                );
            end

            if (c < ROWS) begin : query
                wire [A_EXP_W-1:0] raised = {{A_EXP_W-B_EXP_W{1'b0}}, scale} + HEADROOM[A_EXP_W-1:0];

                assign queries[c*LEFT_W +: LEFT_W] = {{FLAGS_W{spoilt}}, raised & {A_EXP_W{PACKED != 0 || |scale}}, lanes};
            end
            if (c < COLS && FUSED != 0) begin : fused
                assign b[c*B_W +: B_W] = {PACKED != 0 && spoilt, scale, lanes};
            end else if (c < COLS) begin : sequential
                assign b[c*B_W +: B_W] = {2'b00, lanes[FRAC_W], scale, lanes[FRAC_W-1:0]};
            end
        end

        for (r = 0; r < ROWS; r = r + 1) begin : side
            wire [FLAGS_W-1:0] flags;
            wire [A_EXP_W-1:0] scale;
            wire [LANES_W-1:0] lanes;

            assign {flags, scale, lanes} = left[r*LEFT_W +: LEFT_W];

            if (FUSED != 0) begin : fused
                assign a[r*A_W +: A_W] = {PACKED != 0 && flags[0], scale, lanes};
            end else begin : sequential
                assign a[r*A_W +: A_W] = {2'b00, lanes[FRAC_W], scale, lanes[FRAC_W-1:0]};
            end

            for (c = 0; c < COLS; c = c + 1) begin : col
                wire sees   = late_visible[c*ROWS+r];
                wire spoilt = PACKED == 0 && (flags[0] || top[c].spoilt);

                assign beat_rising[c*ROWS+r]  = late_values ? PACKED == 0 && |(flags & top[c].rising) : spoilt || !sees;
                assign beat_falling[c*ROWS+r] = late_values ? |(flags & top[c].falling) : spoilt && sees;
            end
        end
    endgenerate

    wire [2*CELLS-1:0] beat_notes = {beat_falling, beat_rising};
    reg  [NOTES_W-1:0] earlier_notes;
    wire [NOTES_W-1:0] notes = beat_notes[NOTES_W-1:0] | (PACKED != 0 ? {NOTES_W{1'b0}} : earlier_notes);
    wire [NOTES_W-1:0] out_notes;
    wire [ROWS-1:0]    out_row;
    wire [COLS*32-1:0] results;
    wire               unused_ready, unused_last_ready;  // lmul_attention_sequencer spaces the tiles

    always @(posedge clk) begin
        if (rst || take && last) earlier_notes <= {NOTES_W{1'b0}};
        else if (take) earlier_notes <= notes;
    end

    lmul_grid #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .PIPELINE(PIPELINE), .QUEUE(0), .TAG_W(TAG_W + NOTES_W),
        .FUSED(FUSED), .PACKED(PACKED), .DOT(DOT), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W),
        .SUM_BIAS(2 * BIAS + HEADROOM), .TOP_SUM(2 * TOP_EXP + HEADROOM), .FRAC_W(FRAC_W), .LANE_W(LANE_W),
        .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W),
        .A_W(A_W), .B_W(B_W)
    ) grid (
        .clk(clk), .rst(rst), .in_valid(take), .in_ready(unused_ready), .in_last(last),
        .last_ready(unused_last_ready), .in_a(a), .in_b(b), .in_result_exp(8'd0),
        .in_tag({tag, notes}), .out_valid(out_valid), .out_ready(1'b1), .out_beat(out_row),
        .out_fp32(results), .out_tag({out_tag, out_notes})
    );

    generate
        for (c = 0; c < COLS; c = c + 1) begin : outputs
            wire rising  = |(out_row & out_notes[c*ROWS +: ROWS]);
            wire falling = PACKED == 0 && |(out_row & out_notes[NOTES_W-CELLS+c*ROWS +: ROWS]);

            assign out_visible[c]       = falling || !rising;
            assign out_fp32[c*32 +: 32] = PACKED != 0 || !(rising || falling) ? results[c*32 +: 32]
                                        : rising && falling ? 32'h7fc00000 : {falling, 31'h7f800000};
        end
    endgenerate

    wire unused = |{beat_notes, value_scales};
endmodule

`default_nettype wire
