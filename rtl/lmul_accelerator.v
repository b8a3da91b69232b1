// SPDX-License-Identifier: Apache-2.0
//
// Encodes, multiplies and attends, from tensors in memory to results in memory, in dense-log8.
// Jobs are written to AXI4-Lite registers, and one AXI4 master moves the data. See docs/accelerator.md.
//
//   s_axil --> registers --> job (checked) --.
//                                            v
//   m_axi --> read port --> reader <-----> engine --> writer --> write port --> m_axi
//
// A fault or an abort resets reader, engine and writer at once, and the ports complete their open bursts.
`default_nettype none

module lmul_accelerator #(
    parameter integer ROWS           = 2,    // the grid does ROWS x COLS x DOT MACs a cycle
    parameter integer COLS           = 16,   // 2 to 32, and at least ROWS; all three are powers of two
    parameter integer DOT            = 32,   // up to 32
    parameter integer SHARE          = 16,   // as in lmul_array
    parameter integer PIPELINE       = 1,    // 1 for an ASIC, 2 for an FPGA
    parameter integer MAX_HEAD_DIM   = 128,  // up to 256; 0 leaves attention out
    parameter integer AXI_DATA_W     = 128,  // 32 to 512
    parameter integer AXI_ADDR_W     = 32,   // 17 to 64
    parameter integer SCRATCHPAD_KIB = 128,  // all RAMs together

    // With DOT, these change the results' bits, as in lmul_attention.
    parameter integer LANE_W         = 10,
    parameter integer GUARD_W        = 3,
    parameter integer KEY_BLOCK      = 64,   // 32 or 64

    parameter integer Q4             = 1,    // 0 leaves the decoder of 4-bit weights out
    parameter integer AXI_PROT       = 2,    // AxPROT: 2 is unprivileged, non-secure data
    parameter integer AXI_CACHE      = 2     // AxCACHE: 2 is normal memory, not cached and not buffered
) (
    input  wire                    clk,
    input  wire                    rst,  // synchronous, active high
    output wire                    irq,

    input  wire [7:0]              s_axil_awaddr,
    input  wire [2:0]              s_axil_awprot,
    input  wire                    s_axil_awvalid,
    output wire                    s_axil_awready,
    input  wire [31:0]             s_axil_wdata,
    input  wire [3:0]              s_axil_wstrb,
    input  wire                    s_axil_wvalid,
    output wire                    s_axil_wready,
    output wire [1:0]              s_axil_bresp,
    output wire                    s_axil_bvalid,
    input  wire                    s_axil_bready,
    input  wire [7:0]              s_axil_araddr,
    input  wire [2:0]              s_axil_arprot,
    input  wire                    s_axil_arvalid,
    output wire                    s_axil_arready,
    output wire [31:0]             s_axil_rdata,
    output wire [1:0]              s_axil_rresp,
    output wire                    s_axil_rvalid,
    input  wire                    s_axil_rready,

    output wire                    m_axi_awid,
    output wire [AXI_ADDR_W-1:0]   m_axi_awaddr,
    output wire [7:0]              m_axi_awlen,
    output wire [2:0]              m_axi_awsize,
    output wire [1:0]              m_axi_awburst,
    output wire                    m_axi_awlock,
    output wire [3:0]              m_axi_awcache,
    output wire [2:0]              m_axi_awprot,
    output wire [3:0]              m_axi_awqos,
    output wire                    m_axi_awvalid,
    input  wire                    m_axi_awready,
    output wire [AXI_DATA_W-1:0]   m_axi_wdata,
    output wire [AXI_DATA_W/8-1:0] m_axi_wstrb,
    output wire                    m_axi_wlast,
    output wire                    m_axi_wvalid,
    input  wire                    m_axi_wready,
    input  wire                    m_axi_bid,
    input  wire [1:0]              m_axi_bresp,
    input  wire                    m_axi_bvalid,
    output wire                    m_axi_bready,
    output wire                    m_axi_arid,
    output wire [AXI_ADDR_W-1:0]   m_axi_araddr,
    output wire [7:0]              m_axi_arlen,
    output wire [2:0]              m_axi_arsize,
    output wire [1:0]              m_axi_arburst,
    output wire                    m_axi_arlock,
    output wire [3:0]              m_axi_arcache,
    output wire [2:0]              m_axi_arprot,
    output wire [3:0]              m_axi_arqos,
    output wire                    m_axi_arvalid,
    input  wire                    m_axi_arready,
    input  wire                    m_axi_rid,
    input  wire [AXI_DATA_W-1:0]   m_axi_rdata,
    input  wire [1:0]              m_axi_rresp,
    input  wire                    m_axi_rlast,
    input  wire                    m_axi_rvalid,
    output wire                    m_axi_rready
);
    function is_power(input integer n, input integer least, input integer most);
        is_power = n >= least && n <= most && (n & n - 1) == 0;
    endfunction

    localparam GOOD_GRID       = is_power(COLS, 2, 32) && is_power(ROWS, 1, COLS);
    localparam GOOD_DOT        = is_power(DOT, 1, 32);
    localparam GOOD_SHARE      = SHARE >= 1;
    localparam GOOD_PIPELINE   = PIPELINE >= 0 && PIPELINE <= 2;
    localparam GOOD_HEAD       = MAX_HEAD_DIM >= 0 && MAX_HEAD_DIM <= 256;
    localparam GOOD_DATA       = is_power(AXI_DATA_W, 32, 512);
    localparam GOOD_ADDR       = AXI_ADDR_W >= 17 && AXI_ADDR_W <= 64;
    localparam GOOD_SCRATCHPAD = SCRATCHPAD_KIB >= 1 && SCRATCHPAD_KIB <= 4096;
    localparam GOOD_LANES      = LANE_W >= 6 && LANE_W <= 14 && GUARD_W >= 0 && GUARD_W <= 8;
    localparam GOOD_KEY_BLOCK  = is_power(KEY_BLOCK, 32, 64);
    localparam GOOD_Q4         = Q4 == 0 || Q4 == 1;
    // AXI reserves the values that ask to allocate what may not be modified.
    localparam GOOD_ATTRIBUTES = AXI_PROT >= 0 && AXI_PROT <= 7 && AXI_CACHE >= 0 && AXI_CACHE <= 15
                              && (AXI_CACHE < 4 || AXI_CACHE % 4 >= 2);
    localparam GOOD            = GOOD_GRID && GOOD_DOT && GOOD_SHARE && GOOD_PIPELINE && GOOD_HEAD && GOOD_DATA
                              && GOOD_ADDR && GOOD_SCRATCHPAD && GOOD_LANES && GOOD_KEY_BLOCK && GOOD_Q4
                              && GOOD_ATTRIBUTES;

    localparam integer BUS_BYTES = AXI_DATA_W / 8, SIZE = $clog2(BUS_BYTES), ADDR_W = AXI_ADDR_W;
    // From lmul_registers.rdl:
    localparam [3:0]   FAULT_READ = 7, FAULT_WRITE = 8;
    // To here.
    localparam integer LANES = COLS < BUS_BYTES / 4 ? COLS : BUS_BYTES / 4, TAG_W = 8;
    localparam [1:0]   INCREMENTING = 1;
    localparam [3:0]   CACHE = AXI_CACHE[3:0];
    localparam [2:0]   PROT = AXI_PROT[2:0];

    assign {m_axi_awid, m_axi_awlen[7:4], m_axi_awlock, m_axi_awqos} = 10'd0;
    assign {m_axi_arid, m_axi_arlen[7:4], m_axi_arlock, m_axi_arqos} = 10'd0;
    assign {m_axi_awsize, m_axi_awburst, m_axi_awcache, m_axi_awprot} = {SIZE[2:0], INCREMENTING, CACHE, PROT};
    assign {m_axi_arsize, m_axi_arburst, m_axi_arcache, m_axi_arprot} = {SIZE[2:0], INCREMENTING, CACHE, PROT};

    generate
        if (!GOOD_GRID) begin : bad_grid
            lmul_error_ROWS_and_COLS_must_be_powers_of_two_with_ROWS_at_most_COLS_and_COLS_2_to_32 stop ();
        end
        if (!GOOD_DOT) begin : bad_dot
            lmul_error_DOT_must_divide_32 stop ();
        end
        if (!GOOD_SHARE) begin : bad_share
            lmul_error_SHARE_must_be_at_least_1 stop ();
        end
        if (!GOOD_PIPELINE) begin : bad_pipeline
            lmul_error_PIPELINE_must_be_0_to_2 stop ();
        end
        if (!GOOD_HEAD) begin : bad_head
            lmul_error_MAX_HEAD_DIM_must_be_0_to_256 stop ();
        end
        if (!GOOD_DATA) begin : bad_data
            lmul_error_AXI_DATA_W_must_be_32_64_128_256_or_512 stop ();
        end
        if (!GOOD_ADDR) begin : bad_addr
            lmul_error_AXI_ADDR_W_must_be_17_to_64 stop ();
        end
        if (!GOOD_SCRATCHPAD) begin : bad_scratchpad
            lmul_error_SCRATCHPAD_KIB_must_be_1_to_4096 stop ();
        end
        if (!GOOD_LANES) begin : bad_lanes
            lmul_error_LANE_W_must_be_6_to_14_and_GUARD_W_0_to_8 stop ();
        end
        if (!GOOD_KEY_BLOCK) begin : bad_key_block
            lmul_error_KEY_BLOCK_must_be_32_or_64 stop ();
        end
        if (!GOOD_Q4) begin : bad_q4
            lmul_error_Q4_must_be_0_or_1 stop ();
        end
        if (!GOOD_ATTRIBUTES) begin : bad_attributes
            lmul_error_AXI_PROT_must_be_0_to_7_and_AXI_CACHE_a_memory_type_of_AXI4 stop ();
        end

        if (GOOD) begin : body
            wire        fills, start, notify, running, stop, good, done;
            wire [4:0]  index;
            wire [31:0] value;
            wire [3:0]  job_fault;
            wire        read_idle, read_error, write_idle, write_error, grid_cycle, read_stall, write_stall;
            reg         ended, resting;

            // A bus error shows as its port falls idle, and so is raised before `ended`.
            always @(posedge clk) begin
                ended   <= running && !ended && (stop || done) && read_idle && write_idle && !rst;
                resting <= rst || !good || stop || ended;
            end

            lmul_accelerator_registers #(
                .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .BUS_BYTES(BUS_BYTES), .ADDR_W(ADDR_W),
                .SCRATCHPAD_KIB(SCRATCHPAD_KIB), .MAX_HEAD_DIM(MAX_HEAD_DIM), .LANE_W(LANE_W), .GUARD_W(GUARD_W),
                .KEY_BLOCK(KEY_BLOCK), .Q4(Q4)
            ) registers (
                .clk(clk), .rst(rst), .irq(irq),
                .s_axil_awaddr(s_axil_awaddr), .s_axil_awvalid(s_axil_awvalid), .s_axil_awready(s_axil_awready),
                .s_axil_wdata(s_axil_wdata), .s_axil_wstrb(s_axil_wstrb), .s_axil_wvalid(s_axil_wvalid),
                .s_axil_wready(s_axil_wready), .s_axil_bresp(s_axil_bresp), .s_axil_bvalid(s_axil_bvalid),
                .s_axil_bready(s_axil_bready), .s_axil_araddr(s_axil_araddr), .s_axil_arvalid(s_axil_arvalid),
                .s_axil_arready(s_axil_arready), .s_axil_rdata(s_axil_rdata), .s_axil_rresp(s_axil_rresp),
                .s_axil_rvalid(s_axil_rvalid), .s_axil_rready(s_axil_rready),
                .fills(fills), .index(index), .value(value), .start(start), .notify(notify),
                .running(running), .stop(stop),
                .raised(read_error ? FAULT_READ : write_error ? FAULT_WRITE : job_fault), .ended(ended),
                .grid_cycle(grid_cycle), .read_stall(read_stall), .write_stall(write_stall || done && !write_idle),
                .read_beat(m_axi_rvalid && m_axi_rready), .write_beat(m_axi_wvalid && m_axi_wready)
            );

            wire                encode, attention, causal, padded, whole_blocks, has_floats, has_q4;
            wire                a_transposed;
            wire [7:0]          result_exp;
            wire [23:0]         last_row, last_col, last_value, window;
            wire [15:0]         last_batch, last_of_group, layouts;
            wire [24:0]         scale;
            wire [4*ADDR_W-1:0] addresses, row_steps, block_steps, batch_strides;
            wire [3*ADDR_W-1:0] line_strides;
            wire [ADDR_W-1:0]   padding_address;
            wire [127:0]        codebook;

            lmul_accelerator_job #(.ADDR_W(ADDR_W), .MAX_HEAD_DIM(MAX_HEAD_DIM), .Q4(Q4)) checked (
                .clk(clk), .rst(rst), .fills(fills), .index(index), .value(value), .start(start), .ended(ended),
                .good(good), .fault(job_fault), .notify(notify), .encode(encode),
                .attention(attention), .causal(causal), .padded(padded), .result_exp(result_exp), .last_row(last_row),
                .last_col(last_col), .last_value(last_value), .last_batch(last_batch), .last_of_group(last_of_group),
                .window(window), .scale(scale), .layouts(layouts), .addresses(addresses), .line_strides(line_strides),
                .row_steps(row_steps), .block_steps(block_steps), .batch_strides(batch_strides),
                .padding_address(padding_address), .codebook(codebook), .whole_blocks(whole_blocks),
                .a_transposed(a_transposed), .has_floats(has_floats), .has_q4(has_q4)
            );

            wire                load_valid, load_ready, block_valid, block_ready, block_ends_load;
            wire                store_valid, store_ready, data_valid, data_ready;
            wire [1:0]          load_tensor, block_tensor;
            wire [ADDR_W-1:0]   load_address, store_address;
            wire [4:0]          load_last_row, block_row, block_index;
            wire [9:0]          load_last_value, store_last_value;
            wire [TAG_W-1:0]    load_tag, block_tag;
            wire [263:0]        block, data_block;
            wire [32*LANES-1:0] data_values;

            lmul_accelerator_engine #(
                .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .SHARE(SHARE), .PIPELINE(PIPELINE), .MAX_HEAD_DIM(MAX_HEAD_DIM),
                .BUS_BYTES(BUS_BYTES), .ADDR_W(ADDR_W), .SCRATCHPAD_KIB(SCRATCHPAD_KIB), .LANE_W(LANE_W),
                .GUARD_W(GUARD_W), .KEY_BLOCK(KEY_BLOCK)
            ) engine (
                .clk(clk), .rst(resting), .done(done), .encode(encode), .attention(attention),
                .causal(causal), .padded(padded), .result_exp(result_exp), .last_row(last_row), .last_col(last_col),
                .last_value(last_value), .last_batch(last_batch), .last_of_group(last_of_group), .window(window),
                .scale(scale), .addresses(addresses), .row_steps(row_steps), .block_steps(block_steps),
                .batch_strides(batch_strides), .padding_address(padding_address), .whole_blocks(whole_blocks),
                .a_transposed(a_transposed),
                .load_valid(load_valid), .load_ready(load_ready), .load_tensor(load_tensor),
                .load_address(load_address), .load_last_row(load_last_row), .load_last_value(load_last_value),
                .load_tag(load_tag), .block_valid(block_valid), .block_ready(block_ready), .block(block),
                .block_tensor(block_tensor), .block_tag(block_tag), .block_row(block_row), .block_index(block_index),
                .block_ends_load(block_ends_load),
                .store_valid(store_valid), .store_ready(store_ready), .store_address(store_address),
                .store_last_value(store_last_value), .data_valid(data_valid), .data_ready(data_ready),
                .data_values(data_values), .data_block(data_block),
                .grid_cycle(grid_cycle), .read_stall(read_stall), .write_stall(write_stall)
            );

            wire                  read_valid, read_ready, word_arrives, word_room;
            wire                  write_valid, write_ready, word_valid, word_ready;
            wire [ADDR_W-1:0]     read_address, write_address;
            wire [15:0]           read_last_byte;
            wire [11:0]           write_last_byte;
            wire [AXI_DATA_W-1:0] word;
            wire [BUS_BYTES-1:0]  strobes;

            lmul_accelerator_reader #(
                .PIPELINE(PIPELINE), .ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES), .Q4(Q4), .TAG_W(TAG_W)
            ) reader (
                .clk(clk), .rst(resting), .layouts(layouts[11:0]), .line_strides(line_strides), .codebook(codebook),
                .has_floats(has_floats), .has_q4(has_q4),
                .load_valid(load_valid), .load_ready(load_ready), .load_tensor(load_tensor),
                .load_address(load_address), .load_last_row(load_last_row), .load_last_value(load_last_value),
                .load_tag(load_tag), .block_valid(block_valid), .block_ready(block_ready), .block(block),
                .block_tensor(block_tensor), .block_tag(block_tag), .block_row(block_row), .block_index(block_index),
                .block_ends_load(block_ends_load),
                .run_valid(read_valid), .run_ready(read_ready), .run_address(read_address),
                .run_last_byte(read_last_byte), .word_arrives(word_arrives), .word_room(word_room), .word(m_axi_rdata)
            );

            lmul_accelerator_writer #(.LANES(LANES), .ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES)) writer (
                .clk(clk), .rst(resting), .layout(layouts[15:12]), .copies(encode),
                .store_valid(store_valid), .store_ready(store_ready), .store_address(store_address),
                .store_last_value(store_last_value), .data_valid(data_valid), .data_ready(data_ready),
                .data_values(data_values), .data_block(data_block),
                .run_valid(write_valid), .run_ready(write_ready), .run_address(write_address),
                .run_last_byte(write_last_byte), .word_valid(word_valid), .word_ready(word_ready), .word(word),
                .strobes(strobes)
            );

            lmul_accelerator_read_port #(.ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES)) read_port (
                .clk(clk), .rst(rst), .stop(stop || resting), .idle(read_idle), .error(read_error),
                .run_valid(read_valid), .run_ready(read_ready), .run_address(read_address),
                .run_last_byte(read_last_byte), .word_arrives(word_arrives), .word_room(word_room),
                .araddr(m_axi_araddr), .arlen(m_axi_arlen[3:0]), .arvalid(m_axi_arvalid), .arready(m_axi_arready),
                .rerror(m_axi_rresp[1]), .rlast(m_axi_rlast), .rvalid(m_axi_rvalid), .rready(m_axi_rready)
            );

            lmul_accelerator_write_port #(.ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES)) write_port (
                .clk(clk), .rst(rst), .stop(stop || resting), .idle(write_idle), .error(write_error),
                .run_valid(write_valid), .run_ready(write_ready), .run_address(write_address),
                .run_last_byte({4'd0, write_last_byte}), .word_valid(word_valid), .word_ready(word_ready),
                .word_data(word), .word_strobes(strobes),
                .awaddr(m_axi_awaddr), .awlen(m_axi_awlen[3:0]), .awvalid(m_axi_awvalid), .awready(m_axi_awready),
                .wdata(m_axi_wdata), .wstrb(m_axi_wstrb), .wlast(m_axi_wlast), .wvalid(m_axi_wvalid),
                .wready(m_axi_wready), .berror(m_axi_bresp[1]), .bvalid(m_axi_bvalid), .bready(m_axi_bready)
            );
        end
    endgenerate

    wire unused = |{s_axil_awprot, s_axil_arprot, m_axi_bid, m_axi_rid, m_axi_bresp[0], m_axi_rresp[0]};
endmodule

`default_nettype wire
