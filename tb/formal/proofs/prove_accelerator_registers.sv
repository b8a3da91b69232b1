// SPDX-License-Identifier: Apache-2.0
//
// lmul_accelerator_registers keeps AXI4-Lite's rules under any legal master, and answers each access
// once and soon. Whatever is written, a waiting job never changes, and no job starts after a fault.
module prove_accelerator_registers (
    input logic        clk, reset,
    input logic [7:0]  s_axil_awaddr, s_axil_araddr,
    input logic [31:0] s_axil_wdata,
    input logic [3:0]  s_axil_wstrb, raised,
    input logic        s_axil_awvalid, s_axil_wvalid, s_axil_bready, s_axil_arvalid, s_axil_rready,
    input logic        notify, ended, grid_cycle, read_stall, write_stall, read_beat, write_beat
);
    logic             started = 0, was_stopped = 0, was_running = 0, raised_before = 0;
    logic [1:0]       addresses = 0, data = 0, reads = 0;  // taken and not yet answered
    logic [2:0]       write_wait = 0, read_wait = 0;
    logic             partial = 0;
    logic             filled = 0;
    logic             s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid;
    logic [1:0]       s_axil_bresp, s_axil_rresp;
    logic [31:0]      s_axil_rdata;
    logic             irq, fills, start, running, stop;
    logic [4:0]       index;
    logic [31:0]      value;

    wire rst = reset || !started;
    wire aw = s_axil_awvalid && s_axil_awready, w = s_axil_wvalid && s_axil_wready;
    wire ar = s_axil_arvalid && s_axil_arready;
    wire b = s_axil_bvalid && s_axil_bready, r = s_axil_rvalid && s_axil_rready;

    lmul_accelerator_registers dut (.*);

    spec_stream #(8, 1)  aw_rules (clk, rst, s_axil_awvalid, s_axil_awready, s_axil_awaddr);
    spec_stream #(36, 1) w_rules (clk, rst, s_axil_wvalid, s_axil_wready, {s_axil_wstrb, s_axil_wdata});
    spec_stream #(8, 1)  ar_rules (clk, rst, s_axil_arvalid, s_axil_arready, s_axil_araddr);
    spec_stream #(2)     b_rules (clk, rst, s_axil_bvalid, s_axil_bready, s_axil_bresp);
    spec_stream #(34)    r_rules (clk, rst, s_axil_rvalid, s_axil_rready, {s_axil_rresp, s_axil_rdata});

    always @(posedge clk) begin
        started    <= 1;
        addresses  <= rst ? 0 : addresses + aw - b;
        data       <= rst ? 0 : data + w - b;
        reads      <= rst ? 0 : reads + ar - r;
        write_wait <= !rst && !s_axil_bvalid && (s_axil_awvalid || addresses) && (s_axil_wvalid || data)
                    ? write_wait + 1 : 0;
        read_wait  <= !rst && !s_axil_rvalid && (s_axil_arvalid || reads) ? read_wait + 1 : 0;
        if (w) partial <= s_axil_wstrb != 4'hf && s_axil_wstrb != 0;
        {was_stopped, was_running} <= rst ? 0 : {stop, running && !ended};
        raised_before  <= !rst && running && raised != 0;
        filled         <= fills;
    end

    always @* if (rst) silent_in_reset: assert (!s_axil_bvalid && !s_axil_rvalid);
    else begin
        write_answer_is_owed: assert (!s_axil_bvalid || addresses && data);
        read_answer_is_owed: assert (!s_axil_rvalid || reads);
        one_access_at_a_time: assert (addresses < 2 && data < 2 && reads < 2);
        answers_soon: assert (write_wait < 3 && read_wait < 3);
        only_a_partial_write_is_refused: assert (!s_axil_bvalid || s_axil_bresp == {partial, 1'b0});
        reads_succeed: assert (!s_axil_rvalid || s_axil_rresp == 0);

        one_job_at_a_time: assert (running == (start || was_running) && !(start && was_running));
        no_start_after_a_fault: assert (!(start && was_stopped));
        waiting_job_holds: assert (!start || !fills && !filled);
        a_fault_stops: assert (!raised_before || stop);
        stop_outlasts_the_job: assert (!(was_stopped && running) || stop);

        interrupts: cover (irq && !stop);
        recovers: cover (was_stopped && !stop);
    end
endmodule
