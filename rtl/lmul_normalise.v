// SPDX-License-Identifier: Apache-2.0
//
// sum / total as a difference of logarithms. One cycle, while `advance` is high.
`default_nettype none

module lmul_normalise (
    input  wire        clk,
    input  wire        advance,
    input  wire [31:0] sum,      // fp32; a subnormal counts as zero
    input  wire [17:0] divisor,  // log2 with 8 fraction bits, modulo 2^10
    input  wire        empty,    // the row saw no key
    input  wire        spoilt,   // the row saw a score that is not finite
    output wire [31:0] quotient
);
    localparam [17:0] REBIAS = (511 - 127) << 8;  // to a 10-bit exponent, which no quotient leaves

    wire [7:0] sum_fraction, mantissa;

    lmul_log_table #(.MAN_W(23), .INDEX_W(8), .LOG_W(8), .CORRECTION(0)) log_table (
        .index(sum[22:15]), .logarithm(sum_fraction)
    );

    wire zero    = empty || ~|sum[30:23];
    wire special = &sum[30:23];

    reg        nan, negative;
    reg [17:0] logarithm;

    always @(posedge clk) begin
        if (advance) begin
            nan       <= spoilt || !zero && special && |sum[22:0];
            negative  <= !zero && sum[31];
            logarithm <= zero    ? 18'd0
                       : special ? {10'h3ff, 8'd0}
                       :           {2'b00, sum[30:23], sum_fraction} + REBIAS - divisor;
        end
    end

    lmul_antilog_table antilog_table (.index(logarithm[7:0]), .fraction(mantissa));

    lmul_result #(.FUSED(0), .ACC_EXP_W(10), .ACC_MAN_W(8), .RESULT_W(19)) convert (
        .result({negative, logarithm[17:8], mantissa}), .spoilt(nan), .result_exp(8'd0),
        .fp32(quotient)
    );
endmodule

`default_nettype wire
