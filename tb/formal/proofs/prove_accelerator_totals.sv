// SPDX-License-Identifier: Apache-2.0
//
// lmul_accelerator_feeder and lmul_accelerator_rows, under any legal steps and any grants. The credits
// between them stay in their bounds, and the two ports that are never refused never meet in a bank.
module prove_accelerator_totals #(
    parameter integer ROWS = 1, PIPELINE = 1, ENTRIES = 2, HEIGHT = 2, ATTENTION = 0,

    localparam COLS = 2, BANKS = 4, PLACE_W = 7
) (
    input logic       clk, offered, step_last, a_free, b_free, tile_continues, tile_final, tile_of_scores,
    input logic [4:0] any_last_row,
    input logic       tile
);
    logic               started = 0, step_first = 1;
    logic [4:0]         tile_last_row = 0;
    logic               step_ready, tile_ready, a_ask, b_ask, opened, finished, read, write;
    logic [PLACE_W-1:0] read_place, write_place;

    wire       rst      = !started;
    wire       steps    = offered && step_ready && (tile_ready || !step_first) && !rst;
    wire [4:0] last_row = step_first ? any_last_row & HEIGHT - 1 : tile_last_row;

    lmul_accelerator_feeder #(
        .ROWS(ROWS), .COLS(COLS), .SLOTS(1), .PART(4), .ENTRIES(ENTRIES), .PLACE_W(PLACE_W)
    ) feeder (
        .clk, .rst, .step_valid(steps), .step_ready, .step_first, .step_last, .step_last_row(last_row),
        .step_of_values(ATTENTION && !tile_of_scores), .b_ask, .b_granted(b_ask && b_free), .opened, .finished, .a_ask,
        .beat(a_ask && a_free)
    );

    lmul_accelerator_rows #(
        .ROWS(ROWS), .COLS(COLS), .PIPELINE(PIPELINE), .ENTRIES(ENTRIES), .BANKS(BANKS), .SLOTS(1), .PLACE_W(PLACE_W)
    ) rows (
        .clk, .rst, .attention(ATTENTION != 0), .tile_valid(steps && step_first), .tile_ready,
        .tile_place({3'd0, tile, 3'd0}), .tile_last_row(last_row), .tile_of_scores, .tile_continues,
        .tile_final, .opened, .finished, .read, .read_place, .write, .write_place
    );

    always @(posedge clk) begin
        started <= 1;
        if (steps) {step_first, tile_last_row} <= {step_last, last_row};
    end

    always @* if (!rst) begin
        // A word is a block here: eight cells.
        banks_differ: assert (!(read && write) || read_place / 8 % BANKS != write_place / 8 % BANKS);
        both_ports_at_once: cover (read && write);
    end
endmodule
