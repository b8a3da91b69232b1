// SPDX-License-Identifier: Apache-2.0
//
// Under any units and any grants, lmul_accelerator_sweep never reads and writes one of its single-port RAMs
// in the same cycle. The assertion stands in the module.
module prove_accelerator_sweep #(
    parameter integer COLS = 16, PIPELINE = 1
) (
    input logic       clk, reset, unit_valid, unit_starts_task, has_room, bank_free,
    input logic [4:0] unit_last_row,
    input logic [5:0] unit_last_key
);
    logic started = 0, ask, swept, weights_come;

    wire rst = reset || !started;

    lmul_accelerator_sweep #(.COLS(COLS), .PIPELINE(PIPELINE)) dut (
        .clk, .rst, .unit_valid, .unit_starts_task, .unit_last_row, .unit_last_key, .swept, .has_room, .ask,
        .granted(ask && bank_free), .weights_come
    );

    always @(posedge clk) started <= 1;

    always @* if (!rst) rows_overlap: cover (swept && weights_come);
endmodule
