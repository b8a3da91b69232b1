// SPDX-License-Identifier: Apache-2.0
//
// Holds the running job, and checks it before the bus is touched. Each tensor's last byte is found by
// shifts and adds, a cycle for each bit of its sizes, so that no address can wrap round later.
`default_nettype none

module lmul_accelerator_job #(
    parameter integer ADDR_W       = 32,
    parameter integer MAX_HEAD_DIM = 128  // 0: no attention
) (
    input  wire                clk,
    input  wire                rst,

    input  wire                start,
    input  wire [32*26-1:0]    job,
    input  wire                job_reserved,
    input  wire                ended,

    // One of these two rises, and stays until `ended`.
    output reg                 good,
    output reg  [3:0]          fault,

    output reg                 encode,
    output reg                 matmul,
    output reg                 attention,
    output reg                 causal,
    output reg                 padded,
    output reg  [2:0]          bf16,        // A, B and V, from bit 0
    output reg  [1:0]          transposed,
    output reg                 result_bf16,
    output reg                 result_packed,
    output reg  [7:0]          result_exp,
    output reg  [23:0]         last_row,    // each size less one
    output reg  [23:0]         last_col,
    output reg  [23:0]         last_value,
    output reg  [15:0]         last_batch,
    output reg  [15:0]         last_of_group,
    output reg  [23:0]         window,
    output reg  [24:0]         scale,
    output wire [4*ADDR_W-1:0] addresses,   // A, B, V and C, from bit 0
    output wire [4*ADDR_W-1:0] row_strides,
    output wire [4*ADDR_W-1:0] batch_strides,
    output reg  [ADDR_W-1:0]   padding_address
);
    // From lmul_registers.rdl:
    localparam integer BLOCK_BYTES = 33;
    localparam integer JOB_CONTROL = 0, JOB_ROWS = 1, JOB_COLS = 2, JOB_DEPTH = 3, JOB_BATCH = 4, JOB_GROUP = 5,
                       JOB_WINDOW = 6, JOB_SCALE = 7, JOB_A = 8, JOB_PADDING = 24;
    localparam integer CONTROL_CAUSAL = 5, CONTROL_PADDED = 6, CONTROL_LAYOUT_A = 8, CONTROL_RESULT_EXP = 24;
    localparam [3:0]   FAULT_NONE = 0, FAULT_OPERATION = 1, FAULT_RESERVED = 2, FAULT_LAYOUT = 3, FAULT_SHAPE = 4,
                       FAULT_ALIGNMENT = 5, FAULT_ADDRESS = 6;
    localparam [3:0]   OP_ENCODE = 1, OP_MATMUL = 2, OP_ATTENTION = 3;
    localparam [3:0]   LAYOUT_LOG8 = 0, LAYOUT_BF16 = 1, LAYOUT_FP32 = 2, LAYOUT_TRANSPOSED = 8;
    // To here.
    localparam [2:0] A = 0, B = 1, V = 2, C = 3, PADDING = 4, PAST_THE_LAST = 5;
    localparam       SUM_W = ADDR_W > 32 ? ADDR_W : 32;

    // ---- The words, as they wait

    wire [31:0] control = job[32*JOB_CONTROL +: 32], rows = job[32*JOB_ROWS +: 32],
                cols = job[32*JOB_COLS +: 32], depth = job[32*JOB_DEPTH +: 32],
                batch = job[32*JOB_BATCH +: 32], group = job[32*JOB_GROUP +: 32],
                window_word = job[32*JOB_WINDOW +: 32], scale_word = job[32*JOB_SCALE +: 32];
    wire [63:0] padding = job[32*JOB_PADDING +: 64];
    wire [15:0] layouts = control[CONTROL_LAYOUT_A +: 16];
    wire        encodes    = control[3:0] == OP_ENCODE;
    wire        multiplies = control[3:0] == OP_MATMUL;
    wire        attends    = control[3:0] == OP_ATTENTION && MAX_HEAD_DIM != 0;
    wire [3:0]  uses       = {1'b1, attends, !encodes, 1'b1};

    function is_size(input [31:0] size);  // 1 to 2^24
        is_size = size[31:25] == 0 && size[24] == (size[23:0] == 0);
    endfunction

    function is_count(input [31:0] count);
        is_count = count[31:16] == 0 && count[15:0] != 0;
    endfunction

    wire [3:0]      bad_layout, misaligned, beyond;
    wire [4*32-1:0] row_words, batch_words;
    wire            start_clk;

    lmul_clock_gate gate (.clk(clk), .wake(start), .gated(start_clk));

    genvar i;
    generate
        for (i = 0; i < 4; i = i + 1) begin : tensors
            wire [3:0]        layout   = layouts[4*i +: 4];
            wire [127:0]      words    = job[32*JOB_A + 128*i +: 128];
            wire [1:0]        low_bits = words[1:0] | words[65:64] | words[97:96];
            reg  [ADDR_W-1:0] address;
            reg  [63:0]       row_stride, batch_stride;

            assign bad_layout[i] = layout != LAYOUT_LOG8 && (i == C
                ? encodes || layout != LAYOUT_BF16 && layout != LAYOUT_FP32
                : layout != LAYOUT_BF16 && (attends || layout != LAYOUT_BF16 + LAYOUT_TRANSPOSED));
            assign misaligned[i] = |(low_bits & {layout[1], |layout[1:0]});
            assign beyond[i]     = words[63:0] >> ADDR_W != 0;

            always @(posedge start_clk) if (start) begin
                address      <= words[ADDR_W-1:0];
                row_stride   <= {32'd0, words[95:64]};
                batch_stride <= {32'd0, words[127:96]};
            end

            assign addresses[ADDR_W*i +: ADDR_W]     = address;
            assign row_strides[ADDR_W*i +: ADDR_W]   = row_stride[ADDR_W-1:0];
            assign batch_strides[ADDR_W*i +: ADDR_W] = batch_stride[ADDR_W-1:0];
            assign row_words[32*i +: 32]             = row_stride[31:0];
            assign batch_words[32*i +: 32]           = batch_stride[31:0];

            wire unused = |{row_stride, batch_stride};
        end
    endgenerate

    wire reserved = job_reserved || control[7] || encodes && control[CONTROL_RESULT_EXP +: 8] != 0
                 || (attends ? window_word[31:24] != 0 || scale_word[31:25] != 0
                             : control[CONTROL_CAUSAL] || control[CONTROL_PADDED]);
    wire shaped   = is_size(rows) && is_size(depth) && (encodes || is_size(cols)) && is_count(batch)
                 && is_count(group) && !(attends && depth > MAX_HEAD_DIM);

    reg [FAULT_ALIGNMENT:FAULT_OPERATION] found;

    always @(posedge start_clk) if (start) begin
        {attention, matmul, encode} <= {attends, multiplies, encodes};
        {causal, padded} <= {control[CONTROL_CAUSAL], control[CONTROL_PADDED]};
        bf16             <= {layouts[4*V], layouts[4*B], layouts[4*A]};
        transposed       <= {layouts[4*B + 3], layouts[4*A + 3]};
        result_bf16      <= layouts[4*C +: 4] == LAYOUT_BF16;
        result_packed    <= layouts[4*C +: 4] == LAYOUT_LOG8;
        result_exp       <= control[CONTROL_RESULT_EXP +: 8];
        last_row         <= rows[23:0] - 1'b1;
        last_col         <= cols[23:0] - 1'b1;
        last_value       <= depth[23:0] - 1'b1;
        last_batch       <= batch[15:0] - 1'b1;
        last_of_group    <= group[15:0] - 1'b1;
        window           <= window_word[23:0];
        scale            <= scale_word[24:0];
        padding_address  <= padding[ADDR_W-1:0];
        found <= {|(misaligned & uses), !shaped, |(bad_layout & uses), reserved,
                  !(encodes || multiplies || attends)};
    end

    // ---- Last bytes. Each is a sum of four products. Before them all comes batch x group - 1.

    localparam [1:0] ADDRESS = 0, LINE = 1, LINES = 2, MATRICES = 3;

    reg              checking, counting_heads, wraps;
    reg  [2:0]       tensor;
    reg  [1:0]       term;  // the next
    reg  [SUM_W-1:0] sum;
    reg  [SUM_W:0]   multiplicand;  // its top bit is sticky
    reg  [31:0]      multiplier, last_head;

    wire [7:0]  used      = {3'd0, padded, 1'b1, attention, !encode, 1'b1};
    wire [7:0]  in_blocks = {4'd0, result_packed, ~bf16};
    wire [7:0]  turned    = {6'd0, transposed};
    wire        own_heads = tensor == A || tensor == C;
    wire [23:0] down      = own_heads ? last_row : last_col;
    wire [23:0] across    = tensor == PADDING || tensor == C && matmul ? last_col : last_value;
    wire [23:0] along     = turned[tensor] ? down : across;
    wire [5:0]  step      = in_blocks[tensor] ? BLOCK_BYTES[5:0] : tensor == PADDING ? 6'd1
                          : tensor == C && !result_bf16 ? 6'd4 : 6'd2;
    wire [SUM_W:0] next_sum = {1'b0, sum} + {1'b0, multiplicand[SUM_W-1:0]};

    reg [64:0] next_multiplicand;
    reg [31:0] next_multiplier;

    always @* begin
        {next_multiplicand, next_multiplier} = 0;
        case (term)
            ADDRESS: begin
                next_multiplicand[ADDR_W-1:0] =
                    tensor == PADDING ? padding_address : addresses[ADDR_W*tensor[1:0] +: ADDR_W];
                next_multiplier = 1;
            end
            LINE: begin
                next_multiplicand[23:0] = in_blocks[tensor] ? along >> 5 : along;
                next_multiplier[5:0]    = step;
            end
            LINES: begin
                next_multiplicand[31:0] = row_words[32*tensor[1:0] +: 32];
                next_multiplier[23:0]   = turned[tensor] ? across : down;
            end
            MATRICES: begin
                next_multiplicand[31:0] = batch_words[32*tensor[1:0] +: 32];
                next_multiplier         = own_heads ? last_head : {16'd0, last_batch};
            end
        endcase
    end

    always @(posedge clk) begin
        if (start) begin
            {checking, counting_heads, tensor, term} <= {2'b11, A, ADDRESS};
            wraps        <= |(beyond & uses) || control[CONTROL_PADDED] && padding >> ADDR_W != 0;
            sum          <= {{SUM_W-16{1'b0}}, group[15:0] - 1'b1};
            multiplicand <= {{SUM_W-15{1'b0}}, group[15:0]};
            multiplier   <= {16'd0, batch[15:0] - 1'b1};
        end else if (checking && multiplier != 0) begin
            if (multiplier[0]) sum <= next_sum[SUM_W-1:0];
            if (multiplier[0] && (next_sum[SUM_W] || multiplicand[SUM_W])) wraps <= 1'b1;
            multiplicand <= {|multiplicand[SUM_W -: 2], multiplicand[SUM_W-2:0], 1'b0};
            multiplier   <= multiplier >> 1;
        end else if (checking) begin
            if (term == ADDRESS) begin
                if (counting_heads) last_head <= sum[31:0];
                else if ({1'b0, sum} >> ADDR_W != 0) wraps <= 1'b1;
                counting_heads <= 1'b0;
                // An aligned element cannot straddle the end of the addresses, but a block can.
                sum <= {{SUM_W-6{1'b0}}, in_blocks[tensor] ? BLOCK_BYTES[5:0] - 1'b1 : 6'd0};
            end
            if (used[tensor]) {multiplicand, multiplier} <= {next_multiplicand[SUM_W:0], next_multiplier};
            {tensor, term} <= used[tensor] && !(tensor == PADDING && term == LINE)
                            ? {tensor, term} + 1'b1 : {tensor + 1'b1, ADDRESS};
            if (tensor > PAST_THE_LAST) begin
                checking <= 1'b0;
                good     <= found == 0 && !wraps;
                fault    <= found[FAULT_OPERATION] ? FAULT_OPERATION : found[FAULT_RESERVED] ? FAULT_RESERVED
                          : found[FAULT_LAYOUT] ? FAULT_LAYOUT : found[FAULT_SHAPE] ? FAULT_SHAPE
                          : found[FAULT_ALIGNMENT] ? FAULT_ALIGNMENT : wraps ? FAULT_ADDRESS : FAULT_NONE;
            end
        end
        if (rst || ended) {checking, good, fault} <= {2'b00, FAULT_NONE};
    end

    wire unused = |{control, window_word, scale_word, next_multiplicand};
endmodule

`default_nettype wire
