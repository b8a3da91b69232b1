// SPDX-License-Identifier: Apache-2.0
//
// The softmax of a unit, query by query. It raises the query's maximum, turns its logits into weights a
// row a cycle, and adds their shares to its total. Rows are read in whole steps of 32 keys.
//
// Maxima and totals lie in single-port RAMs. Each is written a fixed time after it is read, and a row
// waits a cycle if its own read would come just then.
`default_nettype none

module lmul_accelerator_sweep #(
    parameter integer COLS     = 16,
    parameter integer QUERIES  = 128,
    parameter integer PIPELINE = 1
) (
    input  wire               clk,
    input  wire               rst,
    input  wire [7:0]         result_exp,

    // It holds until `swept`.
    input  wire               unit_valid,
    input  wire               unit_starts_task,
    input  wire               unit_first,  // block of keys
    input  wire               unit_last,
    input  wire               unit_odd_pass,
    input  wire [4:0]         unit_last_row,
    input  wire [5:0]         unit_last_key,
    output wire               swept,

    input  wire               has_room,  // for a step's weights
    output wire               ask,
    input  wire               granted,
    output reg  [4:0]         row,
    output reg  [4:0]         tile,
    output wire               looks,  // for the row's largest logit

    // A cycle after the row's read
    input  wire [20:0]        largest,
    input  wire [COLS*24-1:0] logits,

    output wire               rise_comes,  // two cycles after it
    output wire [8:0]         rise,
    output wire               weights_come,
    output wire [COLS*12-1:0] weights,
    output wire               divisor_comes,
    output wire [7:0]         divisor_address,
    output wire [19:0]        divisor
);
    localparam integer STAGES = PIPELINE > 1 ? 2 : 1, SUM_STAGES = PIPELINE == 0 || COLS == 2 ? 1 : COLS > 8 ? 4 : 3;
    localparam integer DIVISOR_STAGES = PIPELINE > 0 ? 2 : 1, SUMMED = 2 + STAGES + SUM_STAGES;
    localparam integer LAST_PART = 32 / COLS - 1, SHARES_W = 29 + $clog2(COLS);

    // ---- Reads. Bit n of a history says what was read n cycles ago.

    reg                busy;
    reg  [6:0]         query, query_1, query_2;
    reg  [SUMMED:1]    read, began;
    reg  [SUMMED+2:1]  ended;
    reg  [5:0]         last_tile;
    reg  [4:0]         last_row;
    wire               ends = tile == (last_tile[4:0] | LAST_PART[4:0]);

    // After a task of few queries, the first one's maximum and total may still be on their way.
    wire may_start = !unit_starts_task || ended == 0 || query >= 16;

    assign ask   = busy && (has_room || (tile & LAST_PART[4:0]) != 0) && !(tile == 0 && began[2]) && !(ends && ended[3]);
    assign looks = ask && tile == 0;
    assign swept = granted && ends && row == last_row;

    always @(posedge clk) begin
        if (!busy) {busy, row, tile} <= {unit_valid && may_start, 10'd0};
        if (!busy) {last_tile, last_row} <= {unit_last_key >> $clog2(COLS), unit_last_row};
        if (!busy && unit_valid && unit_starts_task && may_start) query <= 7'd0;
        if (granted) tile <= ends ? 5'd0 : tile + 1'b1;
        if (granted && ends) {busy, row, query} <= {!swept, row + 1'b1, query + 1'b1};
        {read, began} <= {read[SUMMED-1:1], granted, began[SUMMED-1:1], granted && tile == 0};
        ended <= {ended[SUMMED+1:1], granted && ends};
        if (rst) {busy, read, began, ended} <= {3*SUMMED+3{1'b0}};
    end

    // ---- The maximum

    reg                spoilt, has_keys, rises;
    reg  [2:0]         flags_1, flags_2;  // {first block, last block, odd pass}
    reg  [19:0]        new_largest, old_maximum;
    reg  [COLS*24-1:0] shown;
    wire [20:0]        kept;
    wire [20:0]        old      = flags_1[2] ? 21'd0 : kept;
    wire [19:0]        maximum  = rises ? new_largest : old_maximum;
    wire [19:0]        distance = maximum - old_maximum;

    lmul_ram #(.WIDTH(21), .WORDS(QUERIES), .ADDRESS_W(7)) maxima (
        .clk(clk), .write(began[2]), .write_address(query_2), .write_data({spoilt, maximum}),
        .read(looks), .read_address(query), .read_data(kept)
    );

    always @(posedge clk) begin
        {query_1, flags_1, has_keys} <= {query, unit_first, unit_last, unit_odd_pass, granted && {1'b0, tile} <= last_tile};
        {query_2, flags_2, shown}    <= {query_1, flags_1, logits & {COLS*24{has_keys}}};
        if (began[1]) begin
            {spoilt, old_maximum} <= {largest[20] || old[20], old[19:0]};
            {rises, new_largest}  <= {flags_1[2] || largest[19:0] > kept[19:0], largest[19:0]};
        end
    end

    assign {rise_comes, rise} = {began[2], distance[8:0] | {9{|distance[19:9]}}};
    assign weights_come       = read[2+STAGES];

    wire [SHARES_W-1:0] shares;

    lmul_attention_weights #(.COLS(COLS), .STAGES(STAGES), .SUM_STAGES(SUM_STAGES)) weigh (
        .clk(clk), .logits(shown), .maximum(maximum), .weights(weights), .shares(shares)
    );

    // ---- The total: read, shifted, added to, written. A tag is {spoilt, last block, query, odd pass}.

    wire [16:0] nearly;  // {gone, shift, tag}
    wire [52:0] kept_total;
    reg  [52:0] lowered, total;
    reg  [34:0] block_total;
    reg  [16:0] summed;
    reg  [9:0]  adding_tag, total_tag;

    lmul_delay #(.WIDTH(17), .CYCLES(SUMMED - 3)) with_shares (
        .clk(clk), .in({flags_2[2] || |rise[8:6], rise[5:0], spoilt, flags_2[1], query_2, flags_2[0]}), .out(nearly)
    );
    lmul_ram #(.WIDTH(53), .WORDS(QUERIES), .ADDRESS_W(7)) totals (
        .clk(clk), .write(ended[SUMMED+2]), .write_address(total_tag[7:1]), .write_data(total),
        .read(ended[SUMMED-1]), .read_address(nearly[7:1]), .read_data(kept_total)
    );

    always @(posedge clk) begin
        {summed, adding_tag, total_tag} <= {nearly, summed[9:0], adding_tag};
        if (read[SUMMED]) block_total <= (began[SUMMED] ? 35'd0 : block_total) + {{35-SHARES_W{1'b0}}, shares};
        lowered <= summed[16] ? 53'd0 : kept_total >> summed[15:10];
        total   <= lowered + {18'd0, block_total};
    end

    lmul_attention_divisor #(.STAGES(DIVISOR_STAGES)) logarithm (
        .clk(clk), .total(total), .spoilt(total_tag[9]), .result_exp(result_exp), .divisor(divisor)
    );
    lmul_pulse_delay #(.CYCLES(DIVISOR_STAGES)) dividing (
        .clk(clk), .rst(rst), .in(ended[SUMMED+2] && total_tag[8]), .out(divisor_comes)
    );
    lmul_delay #(.WIDTH(8), .CYCLES(DIVISOR_STAGES)) with_divisor (.clk(clk), .in(total_tag[7:0]), .out(divisor_address));

`ifdef FORMAL
    always @* if (!rst) one_port_each: assert (!(looks && began[2]) && !(ended[SUMMED-1] && ended[SUMMED+2]));
`endif
endmodule

`default_nettype wire
