// SPDX-License-Identifier: Apache-2.0
//
// lmul_core and lmul_unit equal spec_unit on all operands, with each set of options.
module prove_unit #(
    parameter integer EXP_W = 8,
    parameter integer MAN_W = 7,
    // Bit 1 + o of OFFSETS asks for OFFSET_EXP = o, and bit k of KEEPS for KEEP_W = k: in every pair
    // if CROSS, else each with the other's default. SATURATE and SUBNORMALS take both values.
    parameter integer OFFSETS = 1,
    parameter integer KEEPS   = 1,
    parameter integer CROSS   = 0
) (
    input logic [EXP_W+MAN_W:0] a, b
);
    for (genvar o = -1; o <= MAN_W; o++) begin : offset_exp
        for (genvar k = 0; k <= MAN_W; k++) begin : keep_w
            if (OFFSETS[1+o] && KEEPS[k] && (CROSS || o == -1 || k == 0)) begin : asked
                for (genvar s = 0; s < 4; s++) begin : saturate_subnormals
                    check_unit #(EXP_W, MAN_W, o, k, s / 2, s % 2) check (a, b);
                end
            end
        end
    end

    logic ordinary, overflow, tiny, tie;

    spec_unit #(EXP_W, MAN_W) spec (
        .offset_exp(8'd0), .keep_bits(8'd0), .saturate(1'b0), .subnormals(1'b1), .a(a), .b(b),
        .ordinary(ordinary), .overflow(overflow), .tiny(tiny), .tie(tie)
    );

    always @* begin
        special_operand: cover (!ordinary);
        normal_result: cover (ordinary && !overflow && !tiny);
        overflows: cover (ordinary && overflow);
        subnormal_tie: cover (ordinary && tiny && tie);
    end
endmodule

module check_unit #(
    parameter integer EXP_W = 8, MAN_W = 7, OFFSET_EXP = -1, KEEP_W = 0, SATURATE = 0, SUBNORMALS = 0
) (
    input logic [EXP_W+MAN_W:0] a, b
);
    logic [EXP_W+MAN_W:0] core, unit, specified_core, specified_unit;

    lmul_core #(.EXP_W(EXP_W), .MAN_W(MAN_W), .OFFSET_EXP(OFFSET_EXP), .KEEP_W(KEEP_W)) bare (
        .a(a), .b(b), .y(core)
    );
    lmul_unit #(
        .EXP_W(EXP_W), .MAN_W(MAN_W), .OFFSET_EXP(OFFSET_EXP), .KEEP_W(KEEP_W),
        .SATURATE(SATURATE), .SUBNORMALS(SUBNORMALS)
    ) whole (
        .a(a), .b(b), .y(unit)
    );
    spec_unit #(EXP_W, MAN_W) spec (
        .offset_exp(OFFSET_EXP[7:0]), .keep_bits(KEEP_W[7:0]),
        .saturate(SATURATE[0]), .subnormals(SUBNORMALS[0]),
        .a(a), .b(b), .core(specified_core), .unit(specified_unit)
    );

    always @* begin
        core_matches: assert (core == specified_core);
        unit_matches: assert (unit == specified_unit);
    end
endmodule
