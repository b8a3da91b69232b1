// SPDX-License-Identifier: Apache-2.0
//
// Decodes q4 weights into dense-log8 codes, on AXI4-Stream, at one beat a cycle. docs/q4.md has the bits.
//
//     s_axis_tdata = {index[LANES-1], ..., index[0], zero point, negative, far, gain, scale}
//     m_axis_tdata = {scale, code[LANES-1], ..., code[0]}
//
// With 32 lanes these are whole blocks as they lie in memory. With fewer, every beat of a block
// repeats its header. A beat leaves 0, 2 or 4 cycles after it enters, for PIPELINE 0, 1 or 2.
//
//     entry, shifted -> [2] -> less the zero point -> [1, 2] -> logarithm -> [2] -> plus the gain -> [1, 2]
//
// A codebook has only 16 entries, so 32 lanes decode those and each picks a code at the end. Fewer
// lanes each pick an entry first.
`default_nettype none

module lmul_decoder #(
    parameter integer LANES    = 32,  // indices in a beat; it divides 32
    parameter integer PIPELINE = 0,   // 1 and 2 add the registers in brackets above
    parameter integer USER_W   = 1
) (
    input  wire                clk,
    input  wire                rst,       // synchronous, active high

    input  wire [127:0]        codebook,  // entry i is byte i; it is read with each beat

    input  wire [4*LANES+23:0] s_axis_tdata,
    input  wire [USER_W-1:0]   s_axis_tuser,
    input  wire                s_axis_tvalid,
    output wire                s_axis_tready,
    input  wire                s_axis_tlast,

    output wire [8*LANES+7:0]  m_axis_tdata,
    output wire [USER_W-1:0]   m_axis_tuser,
    output wire                m_axis_tvalid,
    input  wire                m_axis_tready,
    output wire                m_axis_tlast
);
    localparam ENTRIES = 16, HEADER_W = 24, GAIN_W = 6;
    localparam UNITS = LANES > ENTRIES ? ENTRIES : LANES;
    // What travels beside the arithmetic: {tlast, tuser, indices, negative, gain, scale}.
    localparam SIDE_W = 1 + USER_W + 4 * LANES + 1 + GAIN_W + 8;

    generate
        if (LANES < 1 || 32 % LANES != 0) begin : bad_lanes
            lmul_error_LANES_must_divide_32 stop ();
        end
        if (PIPELINE < 0 || PIPELINE > 2) begin : bad_pipeline
            lmul_error_PIPELINE_must_be_0_to_2 stop ();
        end
        if (USER_W < 1) begin : bad_user
            lmul_error_USER_W_must_be_at_least_1 stop ();
        end
    endgenerate

    wire [4*LANES-1:0] in_indices, indices;
    wire [7:0]         in_zero_byte, in_scale, scale;
    wire [GAIN_W-1:0]  in_gain, gain;
    wire               in_negative, in_far, negative, last;
    wire [USER_W-1:0]  user;
    wire [SIDE_W-1:0]  shifted_side, difference_side;
    wire [7:0]         in_zero, zero;
    wire [2:0]         shift;
    wire               flat;
    wire [UNITS*8-1:0]  in_entries, entries, unit_codes;
    wire [UNITS*9-1:0]  shifted_differences, differences;  // each {sign, magnitude}
    wire [UNITS*10-1:0] early_operands, operands;           // each {zero, sign, logarithm}
    wire [LANES*8-1:0] codes;
    wire               shifted_valid, shifted_ready, difference_valid, difference_ready, valid, ready;

    assign in_indices = s_axis_tdata[HEADER_W +: 4*LANES];
    assign {in_zero_byte, in_negative, in_far, in_gain, in_scale} = s_axis_tdata[HEADER_W-1:0];

    lmul_decoder_zero_point read (
        .is_far(in_far), .stored(in_zero_byte), .shift(shift), .flat(flat), .zero(in_zero)
    );

    lmul_stream_stages #(.WIDTH(SIDE_W + 8 + UNITS * 8), .STAGES(PIPELINE / 2)) shift_stage (
        .clk(clk), .rst(rst),
        .in_data({s_axis_tlast, s_axis_tuser, in_indices, in_negative, in_gain, in_scale, in_zero, in_entries}),
        .in_valid(s_axis_tvalid), .in_ready(s_axis_tready),
        .out_data({shifted_side, zero, entries}), .out_valid(shifted_valid), .out_ready(shifted_ready)
    );

    lmul_stream_stages #(.WIDTH(SIDE_W + UNITS * 9), .STAGES(PIPELINE > 0 ? 1 : 0)) difference_stage (
        .clk(clk), .rst(rst),
        .in_data({shifted_side, shifted_differences}), .in_valid(shifted_valid), .in_ready(shifted_ready),
        .out_data({difference_side, differences}), .out_valid(difference_valid), .out_ready(difference_ready)
    );

    lmul_stream_stages #(.WIDTH(SIDE_W + UNITS * 10), .STAGES(PIPELINE / 2)) logarithm_stage (
        .clk(clk), .rst(rst),
        .in_data({difference_side, early_operands}), .in_valid(difference_valid), .in_ready(difference_ready),
        .out_data({last, user, indices, negative, gain, scale, operands}), .out_valid(valid), .out_ready(ready)
    );

    wire blank = ~|scale || &scale;

    genvar i;
    generate
        for (i = 0; i < UNITS; i = i + 1) begin : each
            wire signed [7:0] entry;
            wire signed [7:0] shifted = entry >>> shift;
            wire        [8:0] difference = {entries[8*i+7], entries[8*i +: 8]} - {zero[7], zero};
            wire        [7:0] magnitude = differences[9*i +: 8];
            wire        [6:0] level;

            if (LANES > ENTRIES) begin : every_entry
                assign entry = codebook[8*i +: 8];
            end else begin : own_entry
                lmul_select #(.WIDTH(8), .COUNT(ENTRIES), .INDEX_W(4)) pick (
                    .entries(codebook), .index(in_indices[4*i +: 4]), .entry(entry)
                );
            end

            assign in_entries[8*i +: 8] = flat ? 8'd0 : shifted;
            assign shifted_differences[9*i +: 9] =
                {difference[8], (difference[7:0] ^ {8{difference[8]}}) + {7'd0, difference[8]}};

`ifdef LMUL_TWIN_DEQUANTISE
            assign early_operands[10*i +: 8] = magnitude;

            `LMUL_TWIN_DEQUANTISE scaled (.operand(operands[10*i +: 8]), .gain(gain), .level(level));
`else
            lmul_decoder_logarithm of_the_entry (.magnitude(magnitude), .logarithm(early_operands[10*i +: 8]));
            lmul_decoder_level scaled (.operand(operands[10*i +: 8]), .gain(gain), .level(level));
`endif

            assign early_operands[10*i+8 +: 2] = {~|magnitude, differences[9*i+8]};
            assign unit_codes[8*i +: 8] = blank || operands[10*i+9] ? 8'd0 : {operands[10*i+8] ^ negative, level};
        end

        if (LANES > ENTRIES) begin : pick_codes
            for (i = 0; i < LANES; i = i + 1) begin : lane
                lmul_select #(.WIDTH(8), .COUNT(ENTRIES), .INDEX_W(4)) pick (
                    .entries(unit_codes), .index(indices[4*i +: 4]), .entry(codes[8*i +: 8])
                );
            end
        end else begin : own_codes
            wire unused = |indices;

            assign codes = unit_codes;
        end
    endgenerate

    lmul_stream_stages #(.WIDTH(1 + USER_W + 8 + LANES * 8), .STAGES(PIPELINE > 0 ? 1 : 0)) output_stage (
        .clk(clk), .rst(rst),
        .in_data({last, user, scale, codes}), .in_valid(valid), .in_ready(ready),
        .out_data({m_axis_tlast, m_axis_tuser, m_axis_tdata}), .out_valid(m_axis_tvalid), .out_ready(m_axis_tready)
    );
endmodule

`default_nettype wire
