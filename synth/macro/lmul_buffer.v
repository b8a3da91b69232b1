// SPDX-License-Identifier: Apache-2.0
//
// Takes the place of rtl/lmul_buffer.v where the report counts a RAM by its bits. It keeps one word,
// so that every path into and out of the RAM still ends or starts at a register and gets timed.
// It does not behave like the RAM.
`default_nettype none

module lmul_buffer #(
    parameter integer WIDTH     = 8,
    parameter integer DEPTH     = 4,
    parameter integer ADDRESS_W = 8
) (
    input  wire                 clk,

    input  wire                 write,
    input  wire [ADDRESS_W-1:0] write_address,
    input  wire [WIDTH-1:0]     write_data,

    input  wire                 read,
    input  wire [ADDRESS_W-1:0] read_address,
    output reg  [WIDTH-1:0]     read_data
);
    reg [WIDTH-1:0] word;

    always @(posedge clk) begin
        if (write && ^write_address) word <= write_data;
        if (read && ^read_address) read_data <= word;
    end

    wire unused = DEPTH != 0;
endmodule

`default_nettype wire
