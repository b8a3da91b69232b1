// SPDX-License-Identifier: Apache-2.0
//
// The AXI4-Lite registers, as docs/registers.md lays them out. The job's words are also the queue: a
// submitted job waits in lmul_accelerator_job until the running one has ended.
// The first fault is kept. Until it is cleared `stop` is high, and jobs are dropped.
`default_nettype none

module lmul_accelerator_registers #(
    parameter integer ROWS           = 2,
    parameter integer COLS           = 16,
    parameter integer DOT            = 32,
    parameter integer BUS_BYTES      = 16,
    parameter integer ADDR_W         = 32,
    parameter integer SCRATCHPAD_KIB = 128,
    parameter integer MAX_HEAD_DIM   = 128,
    parameter integer LANE_W         = 10,
    parameter integer GUARD_W        = 3,
    parameter integer KEY_BLOCK      = 64,
    parameter integer Q4             = 1
) (
    input  wire             clk,
    input  wire             rst,
    output reg              irq,

    input  wire [7:0]       s_axil_awaddr,
    input  wire             s_axil_awvalid,
    output wire             s_axil_awready,
    input  wire [31:0]      s_axil_wdata,
    input  wire [3:0]       s_axil_wstrb,
    input  wire             s_axil_wvalid,
    output wire             s_axil_wready,
    output wire [1:0]       s_axil_bresp,
    output wire             s_axil_bvalid,
    input  wire             s_axil_bready,
    input  wire [7:0]       s_axil_araddr,
    input  wire             s_axil_arvalid,
    output wire             s_axil_arready,
    output reg  [31:0]      s_axil_rdata,
    output wire [1:0]       s_axil_rresp,
    output wire             s_axil_rvalid,
    input  wire             s_axil_rready,

    output wire             fills,         // word `index` of the next job is `value`
    output wire [4:0]       index,
    output reg  [31:0]      value,
    output reg              start,         // a pulse: the next job becomes the running one
    input  wire             notify,        // the running job asks for an interrupt
    output reg              running,       // from `start` to `ended`, both included
    output reg              stop,
    input  wire [3:0]       raised,        // a fault or 0, at the latest with `ended`
    input  wire             ended,         // a pulse: done or stopped, and no burst is open

    input  wire             grid_cycle,
    input  wire             read_stall,
    input  wire             write_stall,
    input  wire             read_beat,
    input  wire             write_beat
);
    // From lmul_registers.rdl:
    localparam integer ID = 'h4c4d554c, MAP_VERSION = 1;
    localparam [7:0]   REG_ID = 'h00, REG_VERSION = 'h04, REG_GRID = 'h08, REG_MEMORY = 'h0c, REG_LIMITS = 'h10,
                       REG_ARITHMETIC = 'h14, REG_COMMAND = 'h20, REG_STATUS = 'h24, REG_INTERRUPT = 'h28,
                       REG_FINISHED = 'h2c, REG_CYCLES = 'h40, REG_JOB = 'h80;
    localparam integer GRID_ROWS = 0, GRID_COLS = 8, GRID_DOT = 16, GRID_BUS_BYTES = 24;
    localparam integer MEMORY_SCRATCHPAD_KIB = 0, MEMORY_ADDR_W = 16, MEMORY_QUEUE = 24;
    localparam integer LIMITS_MAX_HEAD_DIM = 0, LIMITS_Q4 = 16, LIMITS_FP32 = 17;
    localparam integer ARITHMETIC_LANE_W = 0, ARITHMETIC_GUARD_W = 8, ARITHMETIC_KEY_BLOCK = 16;
    localparam integer COMMAND_SUBMIT = 0, COMMAND_ABORT = 1, COMMAND_CLEAR_FAULT = 2, COMMAND_ACKNOWLEDGE = 3,
                       COMMAND_CLEAR_COUNTERS = 4;
    localparam integer STATUS_BUSY = 0, STATUS_FULL = 1, STATUS_INTERRUPT = 2, STATUS_FAULT = 8;
    localparam [3:0]   FAULT_NONE = 0, FAULT_ABORTED = 9, FAULT_OVERFLOW = 10;
    // To here.
    localparam [15:0]  LONG_ENABLED = 16'h5555;
    localparam integer COUNTERS = 6, COUNTER_W = 48;

    // ---- Writes. Address and data are taken together, in the cycle after both are seen.
    // A write with no strobes changes nothing and is no error: bus width converters make them.

    reg        taking, answering, refused;
    reg        writes;
    reg [7:0]  offset;

    assign s_axil_awready = taking && !rst;
    assign s_axil_wready  = taking && !rst;
    assign s_axil_bvalid  = answering && !rst;
    assign s_axil_bresp   = {refused, 1'b0};

    always @(posedge clk) begin
        {offset, value} <= {s_axil_awaddr[7:2], 2'b00, s_axil_wdata};
        if (taking) refused <= |s_axil_wstrb && !(&s_axil_wstrb);
        writes    <= taking && &s_axil_wstrb;
        taking    <= s_axil_awvalid && s_axil_wvalid && !taking && !answering;
        answering <= taking || answering && !s_axil_bready;
        if (rst) {taking, answering, writes} <= 3'd0;
    end

    // ---- The queue and the faults

    reg        waiting, was_busy, interrupt, enabled, owed;
    reg [15:0] witness;
    reg [3:0]  fault;
    reg [31:0] finished;

    wire [4:0] command    = writes && offset == REG_COMMAND ? value[4:0] : 5'd0;
    wire       enters     = writes && offset >= REG_JOB;
    wire       busy       = waiting || running;
    wire       overflows  = waiting && (enters || command[COMMAND_SUBMIT]);
    wire [3:0] new_fault  = running && raised != FAULT_NONE ? raised
                          : overflows ? FAULT_OVERFLOW
                          : command[COMMAND_ABORT] && busy ? FAULT_ABORTED : FAULT_NONE;
    wire       fails      = new_fault != FAULT_NONE;
    wire       begins     = waiting && !running && !stop;
    wire       leaves     = running && ended;
    wire       succeeds   = leaves && !stop && !fails;

    assign fills = enters && !waiting;
    assign index = offset[6:2];

    always @(posedge clk) begin
        start    <= begins;
        running  <= begins || running && !ended;
        waiting  <= !stop && (waiting ? !start : command[COMMAND_SUBMIT]);
        was_busy <= busy;
        if (succeeds) finished <= finished + 1'b1;

        if (!stop) {stop, fault} <= {fails, new_fault};
        else if (command[COMMAND_CLEAR_FAULT] && !busy) {stop, fault} <= {1'b0, FAULT_NONE};

        if (succeeds && notify || stop && was_busy && !busy) interrupt <= 1'b1;
        else if (command[COMMAND_ACKNOWLEDGE]) interrupt <= 1'b0;
        if (writes && offset == REG_INTERRUPT) enabled <= value[0];
        irq <= interrupt && enabled;

        // A driver that sleeps until the interrupt must wake if a reset takes its job away. So these two
        // outlast a reset. The witness is long so that power-up seldom passes for an enabled interrupt.
        if (!rst) {witness, owed} <= {~witness[14:0], enabled, busy || interrupt};

        if (rst) begin
            {start, running, waiting, was_busy, stop, interrupt, enabled, irq} <= 8'd0;
            {fault, finished} <= {FAULT_NONE, 32'd0};
            if (owed && witness == LONG_ENABLED) {interrupt, enabled} <= 2'b11;
        end
    end

    // ---- Counters, in the order of their registers. The last two count beats, and read as bytes.

    reg  [COUNTERS-1:0] events;
    wire [64*8-1:0]     counters;

    always @(posedge clk)
        events <= rst ? {COUNTERS{1'b0}}
                      : {write_beat, read_beat, write_stall, read_stall, grid_cycle, running};

    genvar i;
    generate
        for (i = 0; i < COUNTERS; i = i + 1) begin : counter
            reg [COUNTER_W-1:0] count;

            always @(posedge clk)
                if (rst || command[COMMAND_CLEAR_COUNTERS]) count <= {COUNTER_W{1'b0}};
                else if (events[i]) count <= count + 1'b1;

            assign counters[64*i +: 64] =
                {{64-COUNTER_W{1'b0}}, count} << (i < COUNTERS - 2 ? 0 : $clog2(BUS_BYTES));
        end
    endgenerate

    assign counters[64*8-1:64*COUNTERS] = 0;

    // ---- Reads. Job words and unused offsets read as zero.

    reg       looking, reading;
    reg [7:0] asked;

    assign s_axil_arready = !looking && !reading && !rst;
    assign s_axil_rvalid  = reading && !rst;
    assign s_axil_rresp   = 2'b00;

    always @(posedge clk) begin
        asked   <= {s_axil_araddr[7:2], 2'b00};
        looking <= s_axil_arvalid && s_axil_arready;
        reading <= looking || reading && !s_axil_rready;
        if (rst) {looking, reading} <= 2'd0;

        if (looking) case (asked)
            REG_ID:         s_axil_rdata <= ID;
            REG_VERSION:    s_axil_rdata <= MAP_VERSION;
            REG_GRID:       s_axil_rdata <= ROWS << GRID_ROWS | COLS << GRID_COLS | DOT << GRID_DOT
                                          | BUS_BYTES << GRID_BUS_BYTES;
            REG_MEMORY:     s_axil_rdata <= SCRATCHPAD_KIB << MEMORY_SCRATCHPAD_KIB | ADDR_W << MEMORY_ADDR_W
                                          | 1 << MEMORY_QUEUE;
            REG_LIMITS:     s_axil_rdata <= MAX_HEAD_DIM << LIMITS_MAX_HEAD_DIM | Q4 << LIMITS_Q4 | 1 << LIMITS_FP32;
            REG_ARITHMETIC: s_axil_rdata <= LANE_W << ARITHMETIC_LANE_W | GUARD_W << ARITHMETIC_GUARD_W
                                          | KEY_BLOCK << ARITHMETIC_KEY_BLOCK;
            REG_STATUS:     s_axil_rdata <= {31'd0, busy} << STATUS_BUSY | {31'd0, waiting} << STATUS_FULL
                                          | {31'd0, interrupt} << STATUS_INTERRUPT | {28'd0, fault} << STATUS_FAULT;
            REG_INTERRUPT:  s_axil_rdata <= {31'd0, enabled};
            REG_FINISHED:   s_axil_rdata <= finished;
            default:        s_axil_rdata <= asked[7:6] == REG_CYCLES[7:6] ? counters[{asked[5:2], 5'd0} +: 32] : 32'd0;
        endcase
    end

    wire unused = |{s_axil_awaddr[1:0], s_axil_araddr[1:0]};
endmodule

`default_nettype wire
