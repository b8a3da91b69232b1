// SPDX-License-Identifier: Apache-2.0
//
// The fused sum: DOT lanes and their adder tree, a register, and the accumulator's adder.
//
// An operand is {spoilt, scale, lanes}. Its lanes come STAGES cycles before the rest, which comes
// with `valid`. One cycle after that, `result` is `total` with the product added in. Both are
// {spoilt, scale, value}, as lmul_element_accumulate keeps them.
//
// A baseline whose operands are not DOT equal lanes names its lanes and tree in LMUL_TWIN_LANES.
`default_nettype none

module lmul_element_fused #(
    parameter integer PACKED  = 0,
    parameter integer DOT     = 16,
    parameter integer A_EXP_W = 8,
    parameter integer B_EXP_W = 8,
    parameter integer FRAC_W  = 4,
    parameter integer LANE_W  = 13,
    parameter integer GUARD_W = 3,
    parameter integer STAGES  = 0,
    parameter integer SCALE_W = 10,
    parameter integer VALUE_W = 1 + $clog2(DOT) + LANE_W + GUARD_W,
    parameter integer A_W     = 1 + A_EXP_W + DOT * 9,
    parameter integer B_W     = 1 + B_EXP_W + DOT * 9
) (
    input  wire                       clk,
    input  wire                       valid,
    input  wire [A_W-1:0]             a,
    input  wire [B_W-1:0]             b,
    input  wire [SCALE_W+VALUE_W+1:0] next_total,  // `total`, a cycle early
    input  wire [SCALE_W+VALUE_W+1:0] total,
    output wire [SCALE_W+VALUE_W+1:0] result
);
    localparam A_LANES_W  = A_W - 1 - A_EXP_W;
    localparam B_LANES_W  = B_W - 1 - B_EXP_W;
    localparam SUM_W      = VALUE_W - GUARD_W;
    localparam DISTANCE_W = $clog2(VALUE_W + 2);
    localparam SCALE      = VALUE_W + 1;  // where the fields of a total start
    localparam SPOILT     = SCALE + SCALE_W;

    wire [SUM_W-1:0] sum;

`ifdef LMUL_TWIN_LANES
    `LMUL_TWIN_LANES #(
        .A_W(A_LANES_W), .B_W(B_LANES_W),
`else
    lmul_element_lanes #(
        .PACKED(PACKED), .OPERAND_W(A_LANES_W / DOT), .FRAC_W(FRAC_W),
`endif
        .DOT(DOT), .LANE_W(LANE_W), .SUM_W(SUM_W), .STAGES(STAGES)
    ) lanes (
        .clk(clk), .a(a[A_LANES_W-1:0]), .b(b[B_LANES_W-1:0]), .sum(sum)
    );

    wire               spoilt = a[A_W-1] || b[B_W-1];
    wire [SCALE_W-1:0] scale  = {{SCALE_W-A_EXP_W{1'b0}}, a[A_LANES_W +: A_EXP_W]}
                              + {{SCALE_W-B_EXP_W{1'b0}}, b[B_LANES_W +: B_EXP_W]};
    wire [SCALE_W-1:0] next_scale = valid ? scale : {SCALE_W{1'b0}};

    reg               group_spoilt;
    reg [SCALE_W-1:0] group_scale;
    reg [SUM_W-1:0]   group;

    // A bubble is a group of zero, which changes nothing, so no register here needs an enable.
    always @(posedge clk) begin
        {group_spoilt, group} <= valid ? {spoilt, sum} : {1+SUM_W{1'b0}};
        group_scale           <= next_scale;
    end

    // The accumulator's loop cannot be cut, so with a pipeline the scales are compared a cycle early.
    wire [DISTANCE_W:0]   compared;
    wire                  behind;
    wire [DISTANCE_W-1:0] distance;

    lmul_element_compare #(.SCALE_W(SCALE_W), .DISTANCE_W(DISTANCE_W)) compare (
        .total_scale(STAGES > 0 ? next_total[SCALE +: SCALE_W] : total[SCALE +: SCALE_W]),
        .group_scale(STAGES > 0 ? next_scale : group_scale),
        .behind(compared[DISTANCE_W]), .distance(compared[DISTANCE_W-1:0])
    );
    lmul_delay #(.WIDTH(1 + DISTANCE_W), .CYCLES(STAGES > 0 ? 1 : 0)) ahead (
        .clk(clk), .in(compared), .out({behind, distance})
    );

    // Without a pipeline the loop has time to halve an overflow at once. No total then overflows, so
    // its top two bits are equal, and the accumulator's multiplexers for that case fold away.
    wire [VALUE_W:0]   added;
    wire [SCALE_W-1:0] added_scale;
    wire               top   = STAGES > 0 ? total[VALUE_W] : total[VALUE_W-1];
    wire               halve = STAGES == 0 && added[VALUE_W] != added[VALUE_W-1];

    lmul_element_accumulate #(.VALUE_W(VALUE_W), .SCALE_W(SCALE_W), .DISTANCE_W(DISTANCE_W)) accumulate (
        .total({top, total[VALUE_W-1:0]}), .total_scale(total[SCALE +: SCALE_W]),
        .group({group, {GUARD_W{1'b0}}}), .group_scale(group_scale), .behind(behind), .distance(distance),
        .sum(added), .sum_scale(added_scale)
    );

    assign result[VALUE_W:0]        = {added[VALUE_W], halve ? added[VALUE_W:1] : added[VALUE_W-1:0]};
    assign result[SCALE +: SCALE_W] = added_scale + {{SCALE_W-1{1'b0}}, halve};
    assign result[SPOILT]           = total[SPOILT] || group_spoilt;

    wire unused = |next_total;
endmodule

`default_nettype wire
