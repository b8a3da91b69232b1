// SPDX-License-Identifier: Apache-2.0
//
// Finds whether a tensor of the job passes the end of the bus's addresses, so that no address can
// wrap round later. A tensor's last byte is a sum of four products, made by shifts and adds at a
// cycle for each bit of a size:
//
//     address x 1 + line stride x last line + batch stride x last matrix + a line's last byte x 1
`default_nettype none

module lmul_accelerator_extent #(
    parameter integer ADDR_W = 32,
    parameter integer Q4     = 1
) (
    input  wire                clk,
    input  wire                rst,
    input  wire                start,
    output wire                done,   // a pulse
    output reg                 wraps,  // final from the cycle before `done`

    // As lmul_accelerator_job holds them, from the cycle after `start`. The padding is a fifth tensor.
    input  wire [4:0]          uses,
    input  wire                matmul,
    input  wire [23:0]         last_row,
    input  wire [23:0]         last_col,
    input  wire [23:0]         last_value,
    input  wire [15:0]         last_batch,
    input  wire [15:0]         last_of_group,
    input  wire [15:0]         layouts,
    input  wire [3:0]          turned,
    input  wire [5*ADDR_W-1:0] addresses,
    input  wire [127:0]        line_strides,
    input  wire [127:0]        batch_strides
);
    localparam [2:0]   A = 0, C = 3, PADDING = 4, FINISHED = 7;
    localparam [1:0]   ADDRESS = 0, LINES = 1, MATRICES = 2, LINE = 3;
    localparam integer SUM_W = ADDR_W > 32 ? ADDR_W : 32;

    reg             begins, busy, counting_heads;  // first comes batch x group - 1, the last matrix of A and C
    reg [2:0]       tensor;
    reg [1:0]       term;  // the next
    reg [SUM_W-1:0] sum;
    reg [SUM_W:0]   multiplicand;  // its top bit is sticky
    reg [31:0]      multiplier, last_head;
    reg [23:0]      along;  // these two follow `tensor` a cycle late, which is early enough for LINE
    reg [3:0]       layout;

    wire [7:0]        used      = {3'd0, uses};
    wire              of_flags  = tensor == PADDING;
    wire              own_heads = tensor == A || tensor == C;
    wire              is_turned = turned[tensor[1:0]] && !of_flags;
    wire [23:0]       down      = own_heads ? last_row : last_col;
    wire [23:0]       across    = of_flags || tensor == C && matmul ? last_col : last_value;
    wire [SUM_W:0]    next_sum  = {1'b0, sum} + {1'b0, multiplicand[SUM_W-1:0]};
    wire [25:0]       last_byte;
    wire [5:0]        unused_form;
    wire [ADDR_W-1:0] address;

    lmul_select #(.WIDTH(ADDR_W), .COUNT(5), .INDEX_W(3)) select (.entries(addresses), .index(tensor), .entry(address));

    lmul_accelerator_layout #(.Q4(Q4), .VALUE_W(24)) lies (
        .layout(layout), .of_flags(of_flags), .known(unused_form[0]), .transposed(unused_form[1]),
        .width(unused_form[3:2]), .extra(unused_form[5:4]), .last_value(along), .last_byte(last_byte)
    );

    reg [SUM_W:0] next_multiplicand;
    reg [31:0]    next_multiplier;

    always @* begin
        next_multiplicand = {SUM_W+1{1'b0}};
        next_multiplier   = 32'd1;
        case (term)
            ADDRESS: next_multiplicand[ADDR_W-1:0] = address;
            LINES: begin
                next_multiplicand[31:0] = line_strides[{tensor[1:0], 5'd0} +: 32];
                next_multiplier[23:0]   = is_turned ? across : down;
            end
            MATRICES: begin
                next_multiplicand[31:0] = batch_strides[{tensor[1:0], 5'd0} +: 32];
                next_multiplier         = own_heads ? last_head : {16'd0, last_batch};
            end
            LINE: next_multiplicand[25:0] = last_byte;
        endcase
    end

    assign done = busy && tensor == FINISHED;

    always @(posedge clk) begin
        begins <= start;
        along  <= is_turned ? down : across;
        layout <= layouts[{tensor[1:0], 2'd0} +: 4];

        if (begins) begin
            {busy, counting_heads, wraps, tensor, term} <= {3'b110, A, ADDRESS};
            sum          <= {{SUM_W-16{1'b0}}, last_of_group};
            multiplicand <= {{SUM_W-15{1'b0}}, last_of_group + 1'b1};
            multiplier   <= {16'd0, last_batch};
        end else if (busy && multiplier != 0) begin
            if (multiplier[0]) sum <= next_sum[SUM_W-1:0];
            if (multiplier[0] && (next_sum[SUM_W] || multiplicand[SUM_W])) wraps <= 1'b1;
            multiplicand <= {|multiplicand[SUM_W -: 2], multiplicand[SUM_W-2:0], 1'b0};
            multiplier   <= multiplier >> 1;
        end else if (busy) begin
            if (term == ADDRESS) begin
                if (counting_heads) last_head <= sum[31:0];
                else if ({1'b0, sum} >> ADDR_W != 0) wraps <= 1'b1;
                {counting_heads, sum} <= {SUM_W+1{1'b0}};
            end
            multiplicand <= next_multiplicand;
            if (used[tensor]) multiplier <= next_multiplier;
            {tensor, term} <= !used[tensor] ? {tensor + 1'b1, ADDRESS}
                            : of_flags && term == ADDRESS ? {PADDING, LINE} : {tensor, term} + 1'b1;
        end
        if (rst || done) {begins, busy} <= 2'b00;
    end
endmodule

`default_nettype wire
