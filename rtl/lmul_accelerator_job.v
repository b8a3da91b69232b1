// SPDX-License-Identifier: Apache-2.0
//
// Holds the waiting job and the running one, and checks the running one before the bus is touched.
// A word is judged as it is written, by one circuit for all: it leaves only the bits that a good job
// can have, and a flag for the rest. Sizes are kept less one, so that 0 raises the flag too.
`default_nettype none

module lmul_accelerator_job #(
    parameter integer ADDR_W       = 32,
    parameter integer MAX_HEAD_DIM = 128,  // 0: no attention
    parameter integer Q4           = 1
) (
    input  wire                clk,
    input  wire                rst,

    input  wire                fills,  // word `index` of the waiting job is `value`
    input  wire [4:0]          index,
    input  wire [31:0]         value,
    input  wire                start,  // the waiting job becomes the running one
    input  wire                ended,

    // One of these two rises, and stays until `ended`.
    output reg                 good,
    output reg  [3:0]          fault,

    // The running job. Vectors of four have A, B, V and C from bit 0.
    output wire                notify,
    output wire                encode,
    output wire                attention,
    output wire                causal,
    output wire                padded,
    output wire [7:0]          result_exp,
    output wire [23:0]         last_row,  // each size less one
    output wire [23:0]         last_col,
    output wire [23:0]         last_value,
    output wire [15:0]         last_batch,
    output wire [15:0]         last_of_group,
    output wire [23:0]         window,
    output wire [24:0]         scale,
    output wire [15:0]         layouts,
    output wire [4*ADDR_W-1:0] addresses,
    output wire [3*ADDR_W-1:0] line_strides,  // of operands: from a line in memory to the next
    output wire [4*ADDR_W-1:0] row_steps,     // bytes from a row to the next, whatever the layout
    output wire [4*ADDR_W-1:0] block_steps,   // and from 32 of its values to the next 32
    output wire [4*ADDR_W-1:0] batch_strides,
    output wire [ADDR_W-1:0]   padding_address,
    output wire [127:0]        codebook,
    output wire                whole_blocks,  // C is stored in blocks
    output wire                a_transposed,
    output wire                has_floats,    // an operand needs the encoder
    output wire                has_q4
);
    // From lmul_registers.rdl:
    localparam integer JOB_RESERVED = 26, JOB_WORDS = 32;
    localparam integer JOB_CONTROL = 0, JOB_ROWS = 1, JOB_COLS = 2, JOB_DEPTH = 3, JOB_BATCH = 4, JOB_GROUP = 5,
                       JOB_WINDOW = 6, JOB_SCALE = 7, JOB_A = 8, JOB_B = 12, JOB_PADDING = 24, JOB_CODEBOOK = 26;
    localparam integer TENSOR_ADDRESS = 0, TENSOR_ROW_STRIDE = 2, TENSOR_BATCH_STRIDE = 3;
    localparam integer CONTROL_OP = 0, CONTROL_NOTIFY = 4, CONTROL_CAUSAL = 5, CONTROL_PADDED = 6,
                       CONTROL_LAYOUT_A = 8, CONTROL_RESULT_EXP = 24;
    localparam [3:0]   FAULT_NONE = 0, FAULT_OPERATION = 1, FAULT_RESERVED = 2, FAULT_LAYOUT = 3, FAULT_SHAPE = 4,
                       FAULT_ALIGNMENT = 5, FAULT_ADDRESS = 6;
    localparam [3:0]   OP_ENCODE = 1, OP_MATMUL = 2, OP_ATTENTION = 3;
    // To here.
    localparam integer A = 0, B = 1, V = 2, C = 3, TENSOR_WORDS = JOB_B - JOB_A;

    // The low bits of a word that any job may set. Only some jobs have a codebook.
    function integer free_bits(input integer word);
        free_bits = word == JOB_CONTROL ? 32 : word == JOB_BATCH || word == JOB_GROUP ? 16
                  : word == JOB_SCALE ? 25 : word < JOB_A ? 24 : word >= JOB_RESERVED ? 0
                  : word % TENSOR_WORDS == TENSOR_ADDRESS ? ADDR_W
                  : word % TENSOR_WORDS == TENSOR_ADDRESS + 1 ? (ADDR_W > 32 ? ADDR_W - 32 : 0) : 32;
    endfunction

    // ---- The words. Synthesis drops the bits that nothing reads.

    reg  [32*JOB_WORDS-1:0] waiting, job;
    reg  [JOB_WORDS-1:0]    waiting_excess, excess;
    wire [31:0]             written = rst ? 32'd0 : value, less_one = written - 1'b1;
    wire                    words_clk, start_clk;

    lmul_clock_gate words_gate (.clk(clk), .wake(fills || rst), .gated(words_clk));
    lmul_clock_gate start_gate (.clk(clk), .wake(start), .gated(start_clk));

    genvar i;
    generate
        for (i = 0; i < JOB_WORDS; i = i + 1) begin : words
            localparam [4:0]  INDEX = i;
            localparam        IS_SIZE = i >= JOB_ROWS && i <= JOB_GROUP, FREE_W = free_bits(i);
            localparam [63:0] EXCESS = ~64'd0 << (FREE_W < 32 ? FREE_W : 32);

            wire [31:0] kept = IS_SIZE ? less_one : written;

            always @(posedge words_clk) if (rst || fills && index == INDEX) begin
                waiting[32*i +: 32] <= kept;
                waiting_excess[i]   <= |(kept & EXCESS[31:0]) || FREE_W == 16 && written[16];
            end
        end
    endgenerate

    always @(posedge start_clk) if (start) {excess, job} <= {waiting_excess, waiting};

    wire [31:0] control = job[32*JOB_CONTROL +: 32];

    assign encode          = control[CONTROL_OP +: 4] == OP_ENCODE;
    wire   matmul          = control[CONTROL_OP +: 4] == OP_MATMUL;
    assign attention       = control[CONTROL_OP +: 4] == OP_ATTENTION && MAX_HEAD_DIM != 0;
    assign notify          = control[CONTROL_NOTIFY];
    assign causal          = control[CONTROL_CAUSAL];
    assign padded          = control[CONTROL_PADDED];
    assign layouts         = control[CONTROL_LAYOUT_A +: 16];
    assign result_exp      = control[CONTROL_RESULT_EXP +: 8];
    assign last_row        = job[32*JOB_ROWS +: 24];
    assign last_col        = job[32*JOB_COLS +: 24];
    assign last_value      = job[32*JOB_DEPTH +: 24];
    assign last_batch      = job[32*JOB_BATCH +: 16];
    assign last_of_group   = job[32*JOB_GROUP +: 16];
    assign window          = job[32*JOB_WINDOW +: 24];
    assign scale           = job[32*JOB_SCALE +: 25];
    assign padding_address = job[32*JOB_PADDING +: ADDR_W];
    assign codebook        = job[32*JOB_CODEBOOK +: 128];

    // ---- The tensors

    wire [3:0]   uses = {1'b1, attention, !encode, 1'b1};
    wire [3:0]   in_blocks, in_q4, turned, bad_layout, misaligned, beyond;
    wire [127:0] line_words, batch_words;

    generate
        for (i = A; i <= C; i = i + 1) begin : tensors
            localparam integer FIRST = JOB_A + TENSOR_WORDS * i;

            wire        known, transposed;
            wire [1:0]  width, extra;
            wire [8:0]  last_byte;  // of one value, or of one block
            reg  [7:0]  block_bytes;
            wire [63:0] address      = job[32*(FIRST+TENSOR_ADDRESS) +: 64];
            wire [63:0] line_stride  = {32'd0, job[32*(FIRST+TENSOR_ROW_STRIDE) +: 32]};
            wire [63:0] batch_stride = {32'd0, job[32*(FIRST+TENSOR_BATCH_STRIDE) +: 32]};
            wire [63:0] row_step     = turned[i] ? 64'd1 << width >> 1 : line_stride;
            wire [63:0] block_step   = turned[i] ? line_stride << 5 : {56'd0, block_bytes};

            always @(posedge clk) block_bytes <= 8'd16 << width | {6'd0, extra};

            lmul_accelerator_layout #(.Q4(i == B ? Q4 : 0), .VALUE_W(7)) lies (
                .layout(layouts[4*i +: 4]), .of_flags(1'b0), .known(known), .transposed(transposed),
                .width(width), .extra(extra), .last_value(7'd0), .last_byte(last_byte)
            );

            assign in_blocks[i]  = extra != 0;
            assign in_q4[i]      = width == 0;
            assign turned[i]     = transposed && i < V;
            assign bad_layout[i] = !known || transposed && (attention || i == C) || in_q4[i] && !matmul
                                || i == C && encode && !in_blocks[i];
            assign misaligned[i] = !in_blocks[i]
                                && |((address[1:0] | line_stride[1:0] | batch_stride[1:0]) & last_byte[1:0]);
            assign beyond[i]     = |excess[FIRST+TENSOR_ADDRESS +: 2];

            assign addresses[ADDR_W*i +: ADDR_W]     = address[ADDR_W-1:0];
            assign row_steps[ADDR_W*i +: ADDR_W]     = row_step[ADDR_W-1:0];
            assign block_steps[ADDR_W*i +: ADDR_W]   = block_step[ADDR_W-1:0];
            assign batch_strides[ADDR_W*i +: ADDR_W] = batch_stride[ADDR_W-1:0];
            assign line_words[32*i +: 32]            = line_stride[31:0];
            assign batch_words[32*i +: 32]           = batch_stride[31:0];

            if (i == A) begin : left
                assign a_transposed = transposed;
            end
            if (i != C) begin : operand
                assign line_strides[ADDR_W*i +: ADDR_W] = line_stride[ADDR_W-1:0];
            end

            wire unused = |{address, batch_stride, row_step, block_step, last_byte};
        end
    endgenerate

    assign whole_blocks = in_blocks[C];
    assign has_floats   = |(uses[V:A] & ~in_blocks[V:A]);
    assign has_q4       = |(uses & in_q4);

    // ---- The verdict

    wire measured, wraps, extent_clk;

    lmul_clock_gate extent_gate (.clk(clk), .wake(!good || ended || rst), .gated(extent_clk));

    lmul_accelerator_extent #(.ADDR_W(ADDR_W), .Q4(Q4)) extent (
        .clk(extent_clk), .rst(rst || ended), .start(start), .done(measured), .wraps(wraps),
        .uses({padded, uses}), .matmul(matmul), .last_row(last_row), .last_col(last_col), .last_value(last_value),
        .last_batch(last_batch), .last_of_group(last_of_group), .layouts(layouts), .turned(turned),
        .addresses({padding_address, addresses}), .line_strides(line_words), .batch_strides(batch_words)
    );

    wire reserved  = control[CONTROL_PADDED+1] || encode && result_exp != 0
                  || |excess[JOB_WORDS-1:JOB_CODEBOOK+4] || |excess[JOB_CODEBOOK +: 4] && !has_q4 && !bad_layout[B]
                  || (attention ? excess[JOB_WINDOW] || excess[JOB_SCALE] : causal || padded);
    wire misshaped = excess[JOB_ROWS] || excess[JOB_COLS] && !encode || excess[JOB_DEPTH] || excess[JOB_BATCH]
                  || excess[JOB_GROUP] || attention && {1'b0, last_value} > MAX_HEAD_DIM[24:0] - 1'b1;
    wire outside   = wraps || |(beyond & uses) || padded && |excess[JOB_PADDING +: 2];

    reg [3:0] found;

    always @(posedge clk) begin
        found <= !(encode || matmul || attention) ? FAULT_OPERATION : reserved ? FAULT_RESERVED
               : |(bad_layout & uses) ? FAULT_LAYOUT : misshaped ? FAULT_SHAPE
               : |(misaligned & uses) ? FAULT_ALIGNMENT : outside ? FAULT_ADDRESS : FAULT_NONE;
        if (measured) {good, fault} <= {found == FAULT_NONE, found};
        if (rst || ended) {good, fault} <= {1'b0, FAULT_NONE};
    end

    wire unused = |{job, excess};
endmodule

`default_nettype wire
