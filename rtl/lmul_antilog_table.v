// SPDX-License-Identifier: Apache-2.0
//
// round(256 * 2^(index / 256)) - 256. The multiplications run at elaboration.
`default_nettype none

module lmul_antilog_table (
    input  wire [7:0] index,
    output wire [7:0] fraction
);
    function [2047:0] tabulate(input [63:0] root);
        integer    slot;
        reg [63:0] power;
        begin
            tabulate = 0;
            power    = 64'd1 << 30;
            for (slot = 0; slot < 256; slot = slot + 1) begin
                tabulate[8*slot +: 8] = power[29:22] + {7'd0, power[21]};
                power = (power * root) >> 30;
            end
        end
    endfunction

    localparam [2047:0] TABLE = tabulate(64'd1076653033);  // 2^(1/256) in units of 2^-30

    assign fraction = TABLE[{index, 3'b000} +: 8];
endmodule

`default_nettype wire
