// SPDX-License-Identifier: Apache-2.0
//
// Single-port RAMs behind PORTS ports. Word w lies in bank w mod BANKS, so streams that walk through
// consecutive words keep out of one another's way. Where ports ask for one bank, the lowest wins.
// A read's word is there in the next cycle only.
//
// A word is SLOTS blocks, as {spare bits, scales, codes}, and is written under a mask of its bytes.
// A read wakes only the blocks whose scales its mask has.
`default_nettype none

module lmul_accelerator_banks #(
    parameter integer     BANKS     = 8,
    parameter integer     LINES     = 246,  // words in a bank
    parameter integer     SLOTS     = 2,
    parameter integer     SPARE_W   = 0,    // more bits beside each code
    parameter integer     ADDRESS_W = 11,
    parameter integer     PORTS     = 8,
    parameter [PORTS-1:0] WRITERS   = 1,
    parameter integer     ONE_WRITE = 0,    // in a cycle, which saves a multiplexer at each bank
    parameter [PORTS-1:0] SHARERS   = 0,    // readers that take turns likewise, at one multiplexer
    parameter integer     FIXED     = 2,
    parameter integer     FAVOURITE = 2,    // rises one rank while it waits; with ONE_WRITE it follows the fixed ones
    parameter integer     WORD_W    = SLOTS * (264 + 32 * SPARE_W)
) (
    input  wire                       clk,
    input  wire                       favour,  // the favourite beats all but the first FIXED ports
    input  wire [PORTS-1:0]           ask,
    input  wire [PORTS*ADDRESS_W-1:0] address,
    output reg  [PORTS-1:0]           granted,
    input  wire [PORTS*SLOTS*33-1:0]  mask,
    input  wire [PORTS*WORD_W-1:0]    written,
    output wire [PORTS*WORD_W-1:0]    read
);
    localparam integer BANK_W = $clog2(BANKS), LINE_W = ADDRESS_W - BANK_W;
    localparam integer RISEN = FAVOURITE > FIXED ? FAVOURITE - 1 : FIXED;
    localparam integer SCALES = 256 * SLOTS, SPARES = 264 * SLOTS;

    // When the favourite has moved up to that rank.
    function beats(input integer one, input integer other, input integer rank);
        beats = one == FAVOURITE ? other >= rank && other != one : other == FAVOURITE ? one < rank : one < other;
    endfunction

    wire [WORD_W-1:0] words [0:BANKS-1];
    wire [BANKS-1:0]  asked_twice;
    reg  [BANK_W-1:0] shared_bank;
    reg               waited;
    integer           p, q, s;

    always @* for (p = 0; p < PORTS; p = p + 1) begin
        granted[p] = ask[p];
        for (q = 0; q < PORTS; q = q + 1)
            if (ask[q] && (favour ? beats(q, p, FIXED) : waited ? beats(q, p, RISEN) : q < p)
                && (address[q*ADDRESS_W +: BANK_W] == address[p*ADDRESS_W +: BANK_W]
                    || ONE_WRITE != 0 && WRITERS[p] && WRITERS[q] || SHARERS[p] && SHARERS[q])) granted[p] = 1'b0;
    end

    always @(posedge clk) begin
        waited <= ask[FAVOURITE] && !granted[FAVOURITE];
        for (s = PORTS - 1; s >= 0; s = s - 1) if (SHARERS[s] && ask[s]) shared_bank <= address[s*ADDRESS_W +: BANK_W];
    end

    genvar b, i;
    generate
        for (i = 0; i < PORTS; i = i + 1) begin : ports
            reg [BANK_W-1:0] bank;

            always @(posedge clk) if (ask[i]) bank <= address[i*ADDRESS_W +: BANK_W];

            assign read[i*WORD_W +: WORD_W] = words[SHARERS[i] ? shared_bank : bank] & {WORD_W{!WRITERS[i]}};
        end

        for (b = 0; b < BANKS; b = b + 1) begin : banks
            localparam [BANK_W-1:0] BANK = b;

            reg  [PORTS-1:0]    served;
            reg  [LINE_W-1:0]   line;
            reg  [SLOTS*33-1:0] bytes;
            reg  [WORD_W-1:0]   data;
            wire [WORD_W-1:0]   word;
            reg  [SLOTS-1:0]    reads;
            integer             n;

            always @* begin
                {line, bytes, data, reads} = 0;
                for (n = PORTS - 1; n >= 0; n = n - 1) begin
                    served[n] = granted[n] && address[n*ADDRESS_W +: BANK_W] == BANK;
                    line = line | address[n*ADDRESS_W+BANK_W +: LINE_W] & {LINE_W{served[n]}};
                    if (!WRITERS[n]) reads = reads | mask[(n*33+32)*SLOTS +: SLOTS] & {SLOTS{served[n]}};
                    if (WRITERS[n] && (WRITERS >> n == 1 || (ONE_WRITE != 0 ? ask[n] : served[n])))
                        {bytes, data} = {mask[n*SLOTS*33 +: SLOTS*33], written[n*WORD_W +: WORD_W]};
                end
                bytes = bytes & {SLOTS*33{|(served & WRITERS)}};
            end

            assign {words[b], asked_twice[b]} = {word, |(served & served - 1'b1)};

            for (i = 0; i < SLOTS; i = i + 1) begin : slots
                lmul_ram #(.WIDTH(264), .WORDS(LINES), .PARTS(33), .ADDRESS_W(LINE_W)) ram (
                    .clk(clk), .write({bytes[32*SLOTS+i], bytes[32*i +: 32]}), .write_address(line),
                    .write_data({data[SCALES+8*i +: 8], data[256*i +: 256]}), .read(reads[i]), .read_address(line),
                    .read_data({word[SCALES+8*i +: 8], word[256*i +: 256]})
                );
                if (SPARE_W != 0) begin : spare
                    lmul_ram #(.WIDTH(32 * SPARE_W), .WORDS(LINES), .PARTS(32), .ADDRESS_W(LINE_W)) ram (
                        .clk(clk), .write(bytes[32*i +: 32]), .write_address(line),
                        .write_data(data[SPARES+32*SPARE_W*i +: 32*SPARE_W]), .read(reads[i]), .read_address(line),
                        .read_data(word[SPARES+32*SPARE_W*i +: 32*SPARE_W])
                    );
                end
            end
        end
    endgenerate

`ifdef FORMAL
    always @* asked_once: assert (asked_twice == 0);
`endif

    wire unused = |{mask, written, asked_twice};
endmodule

`default_nettype wire
