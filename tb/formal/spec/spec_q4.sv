// SPDX-License-Identifier: Apache-2.0
//
// The log8 code of one codebook entry under a q4 header, as docs/q4.md words it.
module spec_q4 (
    input  logic [23:0]       header,
    input  logic signed [7:0] entry,
    output logic [7:0]        code
);
    wire [7:0] X = header[7:0], Z = header[23:16];
    wire [5:0] G = header[13:8];
    wire       F = header[14], S = header[15];

    logic signed [11:0] shifted, distance, v, D;
    logic [11:0]        m;
    logic [7:0]         L;
    logic [255:1]       reached;
    integer             n, ones;

    for (genvar j = 1; j <= 255; j++) begin : step
        localparam integer LEAST = $rtoi($ceil(2.0 ** ((j - 0.5) / 32.0)));

        assign reached[j] = m >= LEAST;
    end

    always @* begin
        ones = 0;
        for (n = 0; n < 7; n = n + 1) if (ones == n && Z[6-n]) ones = n + 1;
        shifted  = entry >>> (ones + 1);
        distance = 64 + ((Z[6:0] << ones) & 63);
        if (ones == 7) shifted = 0;
        if (!F) v = entry - $signed(Z);
        else v = Z[7] ? shifted + distance : shifted - distance;
        m = v < 0 ? -v : v;
    end

    always @* begin : logarithm
        integer j;

        L = 0;
        for (j = 1; j <= 255; j = j + 1) if (reached[j]) L = j;
        D    = 144 - (L + G) / 2;
        D    = D < 1 ? 1 : D > 127 ? 127 : D;
        code = X == 0 || X == 255 || v == 0 ? 0 : {S ^ (v < 0), D[6:0]};
    end
endmodule
