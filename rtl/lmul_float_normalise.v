// SPDX-License-Identifier: Apache-2.0
//
// Normalises a magnitude for lmul_float_round. `room` is the biased exponent of the magnitude's top
// bit, less one: how far it may move left before it is subnormal.
`default_nettype none

module lmul_float_normalise #(
    parameter integer EXP_W  = 8,
    parameter integer MAN_W  = 23,
    parameter integer MAG_W  = 28,  // at least MAN_W + 3
    parameter integer ROOM_W = 10,  // at least EXP_W
    parameter integer EARLY  = 0    // if not 0, a register follows so many of the shift's steps
) (
    input  wire                   clk,
    input  wire [MAG_W-1:0]       magnitude,
    input  wire [ROOM_W-1:0]      room,
    output wire [EXP_W+MAN_W+2:0] unrounded  // {too large, exponent, mantissa, half, sticky}
);
    localparam SHIFT_W = $clog2(MAG_W);
    localparam FIELD_W = (ROOM_W > SHIFT_W ? ROOM_W : SHIFT_W) + 1;
    localparam STATE_W = 1 + SHIFT_W + MAG_W;

    // A state is {the shift's bits so far equal the limit's, those bits, the magnitude so shifted}.
    function [STATE_W-1:0] stepped(input [STATE_W-1:0] state, input [SHIFT_W-1:0] most, input integer from, input integer to);
        reg               at_limit;
        reg [SHIFT_W-1:0] steps;
        reg [MAG_W-1:0]   moved;
        integer           step;
        begin
            {at_limit, steps, moved} = state;
            for (step = from - 1; step >= to; step = step - 1) begin
                steps[step] = ~|(moved >> (MAG_W - (1 << step))) && (most[step] || !at_limit);
                at_limit    = at_limit && steps[step] == most[step];
                moved       = steps[step] ? moved << (1 << step) : moved;
            end
            stepped = {at_limit, steps, moved};
        end
    endfunction

    wire [FIELD_W-1:0] early_limit = {{FIELD_W-ROOM_W{1'b0}}, room};
    wire [STATE_W-1:0] first       = {~|early_limit[FIELD_W-1:SHIFT_W], {SHIFT_W{1'b0}}, magnitude};
    wire [STATE_W-1:0] halfway;
    wire [ROOM_W-1:0]  late_room;
    wire [FIELD_W-1:0] limit       = {{FIELD_W-ROOM_W{1'b0}}, late_room};
    wire [SHIFT_W-1:0] shift;
    wire [MAG_W-1:0]   normal;
    wire               unused;

    lmul_delay #(.WIDTH(ROOM_W + STATE_W), .CYCLES(EARLY > 0 ? 1 : 0)) register (
        .clk(clk), .in({room, stepped(first, early_limit[SHIFT_W-1:0], SHIFT_W, SHIFT_W - EARLY)}), .out({late_room, halfway})
    );

    assign {unused, shift, normal} = stepped(halfway, limit[SHIFT_W-1:0], SHIFT_W - EARLY, 0);

    wire [FIELD_W-1:0] field = normal[MAG_W-1] ? limit - {{FIELD_W-SHIFT_W{1'b0}}, shift} + 1'b1 : {FIELD_W{1'b0}};

    assign unrounded = {|field[FIELD_W-1:EXP_W], field[EXP_W-1:0], normal[MAG_W-2 -: MAN_W+1],
                        |normal[MAG_W-MAN_W-3:0]};
endmodule

`default_nettype wire
