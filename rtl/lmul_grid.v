// SPDX-License-Identifier: Apache-2.0
//
// The systolic grid, output stationary, with the conversion of its results to fp32. Groups of A move
// right and groups of B move down, one register for every SHARE elements, after a skew that makes
// them meet. Bubbles flow through, and only a tile's last beat is ever held back. A group is
//
//     FUSED    {spoilt, scale, DOT lanes}; a lane is a log8 code if PACKED, else as lmul_edge makes it
//     else     {NaN, infinite, sign, exponent, mantissa}
//
// A tile leaves in ROWS / OUT_ROWS beats, and last beats are at least that many cycles apart. With S
// as in docs/array.md, the first leaves S + 3 + EDGE_STAGES + ELEMENT_STAGES + RESULT_STAGES cycles
// after the last beat, and one cycle later through a queue.
//
// The LMUL_TWIN_* macros are where a baseline puts its own arithmetic: docs/architecture.md lists them.
`default_nettype none

module lmul_grid #(
    parameter integer ROWS        = 2,
    parameter integer COLS        = 2,
    parameter integer SHARE       = 1,
    parameter integer OUT_ROWS    = 1,
    parameter integer PIPELINE    = 0,
    parameter integer EDGE_STAGES = 0,    // in_a and in_b come this many cycles after in_valid
    parameter integer QUEUE       = 1,    // least output beats queued; 0: out_ready is taken as high
    parameter integer TAG_W       = 1,

    parameter integer FUSED       = 1,
    parameter integer PACKED      = 0,
    parameter integer DOT         = 16,
    parameter integer A_EXP_W     = 8,    // of a scale or an exponent
    parameter integer B_EXP_W     = 8,
    parameter integer SUM_BIAS    = 254,  // of A's and B's together
    parameter integer TOP_SUM     = (1 << A_EXP_W) + (1 << B_EXP_W) - 2,  // and their largest sum
    parameter integer FRAC_W      = 4,
    parameter integer LANE_W      = 13,
    parameter integer GUARD_W     = 3,
    parameter integer OFFSET_EXP  = -1,
    parameter integer ACC_EXP_W   = 8,
    parameter integer ACC_MAN_W   = 23,

    parameter integer A_W         = 1 + A_EXP_W + DOT * (PACKED != 0 ? 8 : 1 + $clog2(LANE_W + 2) + FRAC_W),
    parameter integer B_W         = A_W - A_EXP_W + B_EXP_W
) (
    input  wire                        clk,
    input  wire                        rst,

    input  wire                        in_valid,
    output wire                        in_ready,
    input  wire                        in_last,
    output wire                        last_ready,     // a last beat would be taken
    input  wire [ROWS*A_W-1:0]         in_a,
    input  wire [COLS*B_W-1:0]         in_b,
    input  wire [7:0]                  in_result_exp,  // signed; read with in_last
    input  wire [TAG_W-1:0]            in_tag,         // read with in_last

    output wire                        out_valid,
    input  wire                        out_ready,
    output wire [ROWS/OUT_ROWS-1:0]    out_beat,       // one-hot
    output wire [OUT_ROWS*COLS*32-1:0] out_fp32,
    output wire [TAG_W-1:0]            out_tag
);
`ifdef LMUL_TWIN_ELEMENT
    localparam RAW = 1;  // groups have no header, and results are 32 bits that leave as they are
`else
    localparam RAW = 0;
`endif
`ifdef LMUL_TWIN_TOP_EXP
    localparam RESULT_BIAS = SUM_BIAS - 2 * `LMUL_TWIN_TOP_EXP;  // its codes reach that many octaves up
`else
    localparam RESULT_BIAS = SUM_BIAS;
`endif

    localparam BEATS          = ROWS / OUT_ROWS;
    localparam ROW_SHARE      = (SHARE + OUT_ROWS - 1) / OUT_ROWS * OUT_ROWS;  // a beat's rows end together
    localparam ROW_STAGES     = (ROWS + ROW_SHARE - 1) / ROW_SHARE;
    localparam COL_STAGES     = (COLS + SHARE - 1) / SHARE;
    localparam BLOCKS         = ROW_STAGES * COL_STAGES;
    localparam ELEMENT_STAGES = FUSED != 0 ? PIPELINE : 0;
    localparam RESULT_STAGES  = PIPELINE == 0 || RAW != 0 ? 0 : PIPELINE + 1;
    localparam HEADER_LAG     = RAW != 0 ? 0 : ELEMENT_STAGES;

    localparam A_OPERAND_W = A_W + PACKED * DOT;
    localparam B_OPERAND_W = B_W + PACKED * DOT;
    localparam VALUE_W     = 1 + $clog2(DOT) + LANE_W + GUARD_W;
    // A total stops growing once every group rounds to nothing, VALUE_W octaves above the largest.
    localparam SCALE_W     = $clog2(TOP_SUM + VALUE_W + 1);
    localparam RESULT_W    = RAW != 0 ? 32 : FUSED != 0 ? 2 + SCALE_W + VALUE_W : 1 + ACC_EXP_W + ACC_MAN_W;

    assign in_ready = !rst && (last_ready || !(in_valid && in_last));

    wire                        take = in_valid && in_ready;
    wire [BLOCKS-1:0]           valid, clear, load;
    wire [BEATS-1:0]            select;
    wire [7:0]                  read_exp, result_exp;
    wire [OUT_ROWS*COLS*32-1:0] converted;

    lmul_grid_control #(
        .ROW_STAGES(ROW_STAGES), .COL_STAGES(COL_STAGES), .LAG(EDGE_STAGES + ELEMENT_STAGES)
    ) control (
        .clk(clk), .rst(rst), .take(take), .last(in_last), .valid(valid), .clear(clear), .load(load)
    );

    lmul_grid_drain #(
        .BEATS(BEATS), .WINDOW(EDGE_STAGES + ELEMENT_STAGES + ROW_STAGES + 2),
        .LATENCY(COL_STAGES - 1 + RESULT_STAGES), .QUEUE(QUEUE), .TAG_W(TAG_W),
        .DATA_W(OUT_ROWS * COLS * 32)
    ) drain (
        .clk(clk), .rst(rst), .may_close(last_ready), .close(take && in_last),
        .in_result_exp(in_result_exp), .in_tag(in_tag),
        .select(select), .result_exp(read_exp), .converted(converted),
        .out_valid(out_valid), .out_ready(out_ready), .out_beat(out_beat), .out_data(out_fp32),
        .out_tag(out_tag)
    );

    lmul_delay #(.WIDTH(8), .CYCLES(COL_STAGES - 1)) deskew_exp (.clk(clk), .in(read_exp), .out(result_exp));

    genvar r, c;
    generate
        for (r = 0; r < ROWS; r = r + 1) begin : a_row
            wire [COL_STAGES*A_OPERAND_W-1:0] operands;

            lmul_grid_line #(
                .PACKED(PACKED), .DOT(DOT), .HEADER_W(1 + A_EXP_W), .HEADER_LAG(HEADER_LAG),
                .SKEW(r / ROW_SHARE), .STAGES(COL_STAGES), .GROUP_W(A_W), .OPERAND_W(A_OPERAND_W)
            ) line (
                .clk(clk), .group(in_a[r*A_W +: A_W]), .operands(operands)
            );
        end

        // Each stage of columns ends a cycle after the one to its left, and is read that much later.
        for (c = 0; c < COL_STAGES; c = c + 1) begin : reading
            wire [BEATS-1:0] selected;

            if (c == 0) begin : first
                assign selected = select;
            end else begin : later
                lmul_delay #(.WIDTH(BEATS)) skew (.clk(clk), .in(reading[c-1].selected), .out(selected));
            end
        end

        for (c = 0; c < COLS; c = c + 1) begin : col
            localparam STAGE = c / SHARE;

            wire [ROW_STAGES*B_OPERAND_W-1:0] operands;

            lmul_grid_line #(
                .PACKED(PACKED), .DOT(DOT), .HEADER_W(1 + B_EXP_W), .HEADER_LAG(HEADER_LAG),
                .SKEW(STAGE), .STAGES(ROW_STAGES), .GROUP_W(B_W), .OPERAND_W(B_OPERAND_W)
            ) line (
                .clk(clk), .group(in_b[c*B_W +: B_W]), .operands(operands)
            );

            for (r = 0; r < ROWS; r = r + 1) begin : row
                localparam BLOCK = r / ROW_SHARE * COL_STAGES + STAGE;

                wire [RESULT_W-1:0] held, read;
                wire [RESULT_W-1:0] offered = held & {RESULT_W{reading[STAGE].selected[r/OUT_ROWS]}};

                lmul_element #(
                    .FUSED(FUSED), .PACKED(PACKED), .DOT(DOT), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W),
                    .FRAC_W(FRAC_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .SCALE_W(SCALE_W),
                    .OFFSET_EXP(OFFSET_EXP), .SUM_BIAS(SUM_BIAS), .ACC_EXP_W(ACC_EXP_W),
                    .ACC_MAN_W(ACC_MAN_W), .STAGES(ELEMENT_STAGES),
                    .A_W(A_OPERAND_W), .B_W(B_OPERAND_W), .RESULT_W(RESULT_W)
                ) element (
                    .clk(clk), .a(a_row[r].operands[STAGE*A_OPERAND_W +: A_OPERAND_W]),
                    .b(operands[r/ROW_SHARE*B_OPERAND_W +: B_OPERAND_W]),
                    .valid(valid[BLOCK]), .clear(clear[BLOCK]), .load(load[BLOCK]), .held(held)
                );

                if (r < OUT_ROWS) begin : first
                    assign read = offered;
                end else begin : later
                    assign read = offered | row[r-OUT_ROWS].read;
                end
            end

            for (r = 0; r < OUT_ROWS; r = r + 1) begin : out_row
                wire [RESULT_W-1:0] result;

                lmul_delay #(.WIDTH(RESULT_W), .CYCLES(COL_STAGES - 1 - STAGE)) deskew (
                    .clk(clk), .in(row[ROWS-OUT_ROWS+r].read), .out(result)
                );

                if (RAW != 0) begin : raw
                    assign converted[(r*COLS+c)*32 +: 32] = result;
                end else begin : to_fp32
                    lmul_grid_result #(
                        .FUSED(FUSED), .DOT(DOT), .SCALE_W(SCALE_W), .SUM_BIAS(RESULT_BIAS),
                        .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W), .RESULT_W(RESULT_W),
                        .STAGES(RESULT_STAGES)
                    ) convert (
                        .clk(clk), .result(result), .result_exp(result_exp),
                        .fp32(converted[(r*COLS+c)*32 +: 32])
                    );
                end
            end
        end
    endgenerate
endmodule

`default_nettype wire
