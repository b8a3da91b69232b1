// SPDX-License-Identifier: Apache-2.0
//
// 2^(logit - maximum), as a weight and as a share of the row's total. A weight is {seen, octaves,
// fraction}: it lies that many octaves down, and is zero if that is 127. The fused lanes take
// logarithms, so their fraction is the logit's own.
`default_nettype none

module lmul_attention_exponential #(
    parameter integer LOGIT_W  = 24,
    parameter integer OCTAVE_W = 20,
    parameter integer FUSED    = 1,
    parameter integer FRAC_W   = 4,
    parameter integer STAGES   = 1   // 1 or 2
) (
    input  wire                clk,
    input  wire [LOGIT_W-1:0]  logit,    // 0 if the key is not seen
    input  wire [OCTAVE_W-1:0] maximum,
    output wire [8+FRAC_W-1:0] weight,
    output wire [28:0]         share     // 28 fraction bits
);
    localparam STEP_W = LOGIT_W - OCTAVE_W;
    localparam [7:0] KEPT = ~(8'hff >> FRAC_W);

    wire                seen;
    wire [OCTAVE_W-1:0] octaves;
    wire [STEP_W-1:0]   step;

    lmul_delay #(.WIDTH(1 + LOGIT_W), .CYCLES(STAGES - 1)) after_octaves (
        .clk(clk), .in({|logit[LOGIT_W-1 -: 8], maximum - logit[STEP_W +: OCTAVE_W], logit[STEP_W-1:0]}),
        .out({seen, octaves, step})
    );

    wire [STEP_W+7:0] padded    = {step, 8'd0};
    wire [7:0]        logarithm = padded[STEP_W +: 8];
    wire [7:0]        fraction, mantissa;

    reg       late_seen;
    reg [6:0] late_octaves;
    reg [7:0] late_fraction;

`ifdef LMUL_TWIN_ANTILOG
    `LMUL_TWIN_ANTILOG antilog_table (.index(logarithm), .fraction(fraction));
    assign mantissa = late_fraction;
`else
    wire [7:0] antilog;

    lmul_attention_antilog antilog_table (.index(FUSED != 0 ? late_fraction : logarithm), .fraction(antilog));
    assign {fraction, mantissa} = FUSED != 0 ? {logarithm & KEPT, antilog} : {antilog & KEPT, late_fraction};
`endif

    wire [FRAC_W+7:0] wide = {late_fraction, {FRAC_W{1'b0}}};

    always @(posedge clk) begin
        {late_seen, late_fraction} <= {seen, fraction};
        late_octaves <= octaves[6:0] | {7{!seen || |octaves[OCTAVE_W-1:7]}};
    end

    assign weight = {late_seen, late_octaves, wide[8 +: FRAC_W]};
    assign share  = {|late_octaves[6:5] ? 9'd0 : {1'b1, mantissa}, 20'd0} >> late_octaves[4:0];

    wire unused = |{padded[STEP_W-1:0], wide[7:0]};
endmodule

`default_nettype wire
