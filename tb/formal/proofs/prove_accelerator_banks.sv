// SPDX-License-Identifier: Apache-2.0
//
// Whatever the ports ask, lmul_accelerator_banks asks no bank twice in a cycle, and refuses a port
// only for a lower one, or for the favourite.
module prove_accelerator_banks #(
    parameter integer BANKS = 4, ONE_WRITE = 0,

    localparam PORTS = 8, BANK_W = $clog2(BANKS), ADDRESS_W = BANK_W + 1, FAVOURITE = ONE_WRITE ? 2 : 6,
    localparam [PORTS-1:0] WRITERS = ONE_WRITE ? 8'b01000101 : 8'b01100001, SHARERS = ONE_WRITE ? 8'b10100010 : 0
) (
    input logic                       clk, favour,
    input logic [PORTS-1:0]           ask,
    input logic [PORTS*ADDRESS_W-1:0] address,
    input logic [2:0]                 one, other
);
    logic [PORTS-1:0] granted, rivals;

    wire [PORTS-1:0] lower   = ~(8'hff << one);
    wire [PORTS-1:0] betters = one == FAVOURITE ? (favour ? 8'b11 : lower)
                             : lower | (one >= (favour ? 2 : FAVOURITE - 1)) << FAVOURITE;

    lmul_accelerator_banks #(
        .BANKS(BANKS), .LINES(2), .SLOTS(1), .ADDRESS_W(ADDRESS_W), .WRITERS(WRITERS), .ONE_WRITE(ONE_WRITE),
        .SHARERS(SHARERS), .FAVOURITE(FAVOURITE)
    ) dut (.clk, .favour, .ask, .address, .granted, .mask({PORTS*33{1'b0}}), .written({PORTS*264{1'b0}}), .read());

    always @* begin
        for (int p = 0; p < PORTS; p++)
            rivals[p] = address[p*ADDRESS_W +: BANK_W] == address[one*ADDRESS_W +: BANK_W]
                     || ONE_WRITE && WRITERS[p] && WRITERS[one] || SHARERS[p] && SHARERS[one];

        only_what_is_asked: assert ((granted & ~ask) == 0);
        rivals_take_turns: assert (!(granted[one] && granted[other] && one != other && rivals[other]));
        refused_for_a_cause: assert (!ask[one] || granted[one] || (ask & rivals & betters) != 0);
        several_at_once: cover (granted[0] && granted[3] && granted[4] && ask[5] && !granted[5]);
    end
endmodule
