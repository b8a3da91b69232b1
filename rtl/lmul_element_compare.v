// SPDX-License-Identifier: Apache-2.0
//
// Which of a total and a group has the smaller scale, and how far it must move to meet the other.
`default_nettype none

module lmul_element_compare #(
    parameter integer SCALE_W    = 10,
    parameter integer DISTANCE_W = 5
) (
    input  wire [SCALE_W-1:0]    total_scale,
    input  wire [SCALE_W-1:0]    group_scale,
    output wire                  behind,   // the total
    output wire [DISTANCE_W-1:0] distance  // one short if behind; saturates
);
    wire [SCALE_W:0]              lead  = {1'b0, total_scale} - {1'b0, group_scale};
    wire [SCALE_W+DISTANCE_W-1:0] wide  = {{DISTANCE_W{behind}}, lead[SCALE_W-1:0]};
    wire [SCALE_W-1:0]            upper = wide[DISTANCE_W +: SCALE_W];
    wire                          far   = behind ? ~&upper : |upper;  // so these need no inverting

    assign behind   = lead[SCALE_W];
    assign distance = wide[DISTANCE_W-1:0] ^ {DISTANCE_W{behind}} | {DISTANCE_W{far}};
endmodule

`default_nettype wire
