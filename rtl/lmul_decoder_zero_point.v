// SPDX-License-Identifier: Apache-2.0
//
// A q4 header's zero point, and how far the codebook moves right before that is subtracted.
// Combinational. A near zero point is a signed byte. A far one is
//
//     {sign, shift - 1 ones, a zero, fraction}  =  +-(64 + the fraction, moved up to six bits)
//
// and seven ones leave the codebook out, which gives a flat block.
`default_nettype none

module lmul_decoder_zero_point (
    input  wire       is_far,
    input  wire [7:0] stored,
    output wire [2:0] shift,
    output wire       flat,
    output wire [7:0] zero
);
    reg [2:0] far_shift;
    reg [5:0] fraction;

    always @* begin
        casez (stored[6:0])
            7'b0??????: {far_shift, fraction} = {3'd1, stored[5:0]};
            7'b10?????: {far_shift, fraction} = {3'd2, stored[4:0], 1'd0};
            7'b110????: {far_shift, fraction} = {3'd3, stored[3:0], 2'd0};
            7'b1110???: {far_shift, fraction} = {3'd4, stored[2:0], 3'd0};
            7'b11110??: {far_shift, fraction} = {3'd5, stored[1:0], 4'd0};
            7'b111110?: {far_shift, fraction} = {3'd6, stored[0], 5'd0};
            default:    {far_shift, fraction} = {3'd7, 6'd0};
        endcase
    end

    wire [7:0] distance = {2'b01, fraction};

    assign shift = is_far ? far_shift : 3'd0;
    assign flat  = is_far && &stored[6:0];
    assign zero  = !is_far ? stored : stored[7] ? -distance : distance;
endmodule

`default_nettype wire
