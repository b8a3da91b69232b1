// SPDX-License-Identifier: Apache-2.0
//
// An operand as "L-matmul" reads it. With LOG_W > 0 its fraction is the corrected product's g, and
// otherwise it is cut to FRAC_W bits.
module spec_operand #(
    parameter integer EXP_W  = 8,
    parameter integer MAN_W  = 7,
    parameter integer LOG_W  = 4,
    parameter integer FRAC_W = LOG_W
) (
    input  logic [EXP_W+MAN_W:0] code,
    output logic                 negative, nan, infinite, zero,
    output logic signed [15:0]   exponent,
    output logic [FRAC_W-1:0]    fraction
);
    logic [MAN_W-1:0] f;

    spec_decode #(EXP_W, MAN_W) decode (code, EXP_W > 5, negative, nan, infinite, zero, exponent, f);

    if (LOG_W > 0) begin : corrected
        localparam integer I = MAN_W < LOG_W + 2 ? MAN_W : LOG_W + 2;

        wire [LOG_W-1:0] g [0:2**I-1];

        for (genvar i = 0; i < 2 ** I; i++) begin : entry
            localparam real    M = (i + 0.5) / 2.0 ** I - 0.5 / 2.0 ** MAN_W;
            localparam real    EXACT = 2.0 ** LOG_W * ($ln(1.0 + M) / $ln(2.0) - 1881.0 / 65536.0);
            localparam integer G = $rtoi($floor(EXACT + 0.5));

            assign g[i] = G < 0 ? 0 : G < 2 ** LOG_W ? G : 2 ** LOG_W - 1;
        end
        assign fraction = g[f[MAN_W-1 -: I]];
    end else begin : cut
        assign fraction = f[MAN_W-1 -: FRAC_W];
    end
endmodule
