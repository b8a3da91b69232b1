// SPDX-License-Identifier: Apache-2.0
//
// AXI4-Stream's rules for whoever drives valid and the payload. They are asserted of a design's
// output and assumed of its input.
module spec_stream #(
    parameter integer WIDTH   = 8,
    parameter integer ASSUMED = 0
) (
    input logic             clk, rst,
    input logic             valid, ready,
    input logic [WIDTH-1:0] payload
);
    logic             stalled = 0, was_reset = 0;
    logic [WIDTH-1:0] offered = 0;

    always @(posedge clk) begin
        was_reset <= rst;
        stalled   <= !rst && valid && !ready;
        offered   <= payload;
    end

    if (ASSUMED) begin : input_rules
        always @* begin
            if (was_reset) assume (!valid);
            if (stalled && !rst) assume (valid && payload == offered);
        end
    end else begin : output_rules
        always @* begin
            if (was_reset) idle_after_reset: assert (!valid);
            if (stalled && !rst) begin
                valid_holds: assert (valid);
                data_stable: assert (payload == offered);
                stall_ends: cover (ready);
            end
        end
    end
endmodule
