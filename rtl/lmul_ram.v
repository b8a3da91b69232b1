// SPDX-License-Identifier: Apache-2.0
//
// Every RAM of the accelerator. To use a foundry's macros, replace this module. It needs of them:
//
//   * a write mask, of PARTS equal parts;
//   * a word on `read_data` in the cycle after `read`. At any other time it may show anything;
//   * with PORTS = 1, one access a cycle; with PORTS = 2, a read and a write, never of the same word;
//   * no initial contents. Words that were never written are read, but not used.
//
// Benches define LMUL_SCRAMBLE, which spoils the output whenever nothing is promised of it.
`default_nettype none

module lmul_ram #(
    parameter integer WIDTH     = 8,
    parameter integer WORDS     = 4,
    parameter integer PORTS     = 1,
    parameter integer PARTS     = 1,
    parameter integer ADDRESS_W = 2
) (
    input  wire                 clk,
    input  wire [PARTS-1:0]     write,
    input  wire [ADDRESS_W-1:0] write_address,
    input  wire [WIDTH-1:0]     write_data,
    input  wire                 read,
    input  wire [ADDRESS_W-1:0] read_address,
    output reg  [WIDTH-1:0]     read_data
);
    localparam integer USED_W = WORDS > 1 ? $clog2(WORDS) : 1, PART_W = WIDTH / PARTS;

    (* no_rw_check *)  // or Yosys builds a bypass round each block RAM
    reg  [WIDTH-1:0]  words [0:WORDS-1];
    wire [USED_W-1:0] from     = read_address[USED_W-1:0], to = write_address[USED_W-1:0];
    wire [USED_W-1:0] shared   = read ? from : to;
    wire              collides = read && |write && (PORTS == 1 || from == to);
    integer           i;

    always @(posedge clk) begin
        if (|write)
            for (i = 0; i < PARTS; i = i + 1)
                if (write[i]) words[PORTS == 1 ? shared : to][i*PART_W +: PART_W] <= write_data[i*PART_W +: PART_W];
        if (read) read_data <= words[PORTS == 1 ? shared : from];
`ifdef LMUL_SCRAMBLE
        if (!read || collides) read_data <= ~{read_data[0], read_data[WIDTH-1:1]};
`endif
    end

    wire unused = |{write_address, read_address, collides};
endmodule

`default_nettype wire
