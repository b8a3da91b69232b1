// SPDX-License-Identifier: Apache-2.0
//
// "Fused sum", step 4: adds the group S 2^x to the total T 2^t.
module spec_accumulate #(
    parameter integer N = 21
) (
    input  logic signed [N-1:0] T, S,
    input  logic signed [15:0]  t, x,
    output logic signed [N-1:0] next_T,
    output logic signed [15:0]  next_t,
    output logic                tie, halved
);
    wire signed [15:0]  distance = t < x ? x - t : t - x;
    wire signed [N-1:0] higher   = t < x ? S : T;
    wire signed [N-1:0] lower    = t < x ? T : S;

    // `lower` at the higher exponent, with N fraction bits. Further down it rounds to 0 all the same.
    wire signed [2*N-1:0] exact   = $signed({lower, {N{1'b0}}}) >>> (distance > N ? N : distance);
    wire signed [N-1:0]   floor   = exact[N +: N];
    wire [N-1:0]          rest    = exact[N-1:0];
    wire [N-1:0]          half    = 1'b1 << (N - 1);
    wire signed [N-1:0]   rounded = rest > half || tie && floor[0] ? floor + 1'b1 : floor;
    wire signed [N:0]     sum     = higher + rounded;

    assign tie    = rest == half;
    assign halved = sum[N] != sum[N-1];

    always @* begin
        if (S == 0) {next_T, next_t} = {T, t};
        else if (T == 0) {next_T, next_t} = {S, x};
        else begin
            next_T = halved ? sum >>> 1 : sum;
            next_t = (t < x ? x : t) + halved;
        end
    end
endmodule
