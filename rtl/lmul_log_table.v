// SPDX-License-Identifier: Apache-2.0
//
// round(2^LOG_W * (log2(1 + f) - CORRECTION / 2^16)), clamped, for the top INDEX_W bits of a
// MAN_W-bit fraction f. The multiplications below run at elaboration; the hardware is a table.
`default_nettype none

module lmul_log_table #(
    parameter integer MAN_W      = 7,
    parameter integer INDEX_W    = 6,
    parameter integer LOG_W      = 4,    // at most 8
    parameter integer CORRECTION = 1881
) (
    input  wire [INDEX_W-1:0] index,
    output wire [LOG_W-1:0]   logarithm
);
    localparam ENTRIES = 1 << INDEX_W;
    // A large table halves if it holds only what to add to its index.
    localparam RELATIVE = INDEX_W == LOG_W && LOG_W > 6;

    // An entry stands for the mean of the fractions that share its index. Each squaring of that
    // mean brings out one bit of its logarithm.
    function [8*ENTRIES-1:0] tabulate(input integer log_correction);
        integer    log_slot, log_step, log_entry;
        reg [63:0] log_mean;
        begin
            tabulate = 0;
            for (log_slot = 0; log_slot < ENTRIES; log_slot = log_slot + 1) begin
                log_mean = ({31'd0, ENTRIES + log_slot, 1'b1} << (29 - INDEX_W)) - (64'd1 << (29 - MAN_W));
                log_entry = 0;
                for (log_step = 0; log_step < 16; log_step = log_step + 1) begin
                    log_mean = (log_mean * log_mean) >> 30;
                    log_entry = 2 * log_entry + (log_mean[31] ? 1 : 0);
                    log_mean = log_mean >> log_mean[31];
                end
                log_entry = (log_entry - log_correction + (1 << (15 - LOG_W))) >>> (16 - LOG_W);
                if (log_entry < 0) log_entry = 0;
                if (log_entry >= 1 << LOG_W) log_entry = (1 << LOG_W) - 1;
                if (RELATIVE) log_entry = log_entry - log_slot;
                tabulate[8*log_slot +: 8] = log_entry[7:0];
            end
        end
    endfunction

    wire [LOG_W-1:0] entry;

    lmul_rom #(.INDEX_W(INDEX_W), .WIDTH(LOG_W), .CONTENT(tabulate(CORRECTION))) rom (
        .index(index), .entry(entry)
    );

    generate
        if (RELATIVE) begin : relative
            assign logarithm = index + entry;
        end else begin : absolute
            assign logarithm = entry;
        end
    endgenerate
endmodule

`default_nettype wire
