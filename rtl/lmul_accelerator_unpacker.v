// SPDX-License-Identifier: Apache-2.0
//
// Makes log8 blocks of the cutter's pieces. Each layout is one way to the same beats of codes, which
// fill two block registers in turn. A piece waits until those that took another way have arrived.
//
//     log8, flags ----------------.
//     q4 ---------> decoder ------+--> codes past the row's end to zero --> blocks
//     bf16, fp32 -> encoder ------'
`default_nettype none

module lmul_accelerator_unpacker #(
    parameter integer BYTES    = 16,
    parameter integer TURN     = 4,
    parameter integer PIPELINE = 1,
    parameter integer Q4       = 1
) (
    input  wire                clk,
    input  wire                rst,

    // Steady during a job
    input  wire                has_floats,
    input  wire                has_q4,
    input  wire [127:0]        codebook,

    // From lmul_accelerator_cutter
    input  wire                piece_valid,
    output wire                piece_ready,
    input  wire [8*BYTES+23:0] piece,
    input  wire                piece_transposed,
    input  wire [1:0]          piece_width,
    input  wire                piece_in_blocks,
    input  wire [4:0]          piece_row,
    input  wire [9:0]          piece_value,
    input  wire [4:0]          piece_mask,
    input  wire [4:0]          piece_last_kept,
    input  wire                piece_ends_block,
    input  wire                piece_ends_load,

    output wire                block_valid,
    input  wire                block_ready,
    output wire [263:0]        block,  // of flags: bit i is whether byte i is not zero
    output wire [4:0]          block_row,
    output wire [4:0]          block_index,
    output wire                block_ends_load
);
    localparam integer FLOATS = BYTES / 2, INDICES = BYTES < 16 ? 2 * BYTES : 32, LANES = Q4 != 0 ? INDICES : BYTES;
    localparam integer LAST_FLOAT = FLOATS - 1, LAST_INDEX = INDICES - 1, LAST_LANE = LANES - 1;
    localparam integer BLOCK_W = 264, ENTRY_W = BLOCK_W + 11;

    // ---- The ways

    reg  [2:0] loads_inside;  // whose last piece was taken, and whose last codes have not arrived
    reg  [1:0] way_inside;
    wire [1:0] way     = {piece_width[1], piece_width == 0};
    wire       offered = piece_valid && (loads_inside == 0 || way == way_inside);
    wire       takes   = piece_valid && piece_ready;
    wire       room, encoder_ready, decoder_ready;

    assign piece_ready = offered && (way[1] ? encoder_ready : way[0] ? decoder_ready : room);

    // A beat's label: {ends its load, index, row, ends its block, first value, last value kept}
    wire [21:0] piece_label = {piece_ends_load, piece_value[9:5], piece_row, piece_ends_block, piece_value[4:0],
                               piece_last_kept};
    wire [21:0] encoded_label, decoded_label;
    wire        encoded_valid, decoded_valid, encoder_clk;

    wire [32*FLOATS-1:0] floats;
    wire [8*FLOATS+7:0]  encoded;
    wire [8*INDICES+7:0] decoded;

    genvar i, e;
    generate
        for (i = 0; i < FLOATS; i = i + 1) begin : widened
            assign floats[32*i +: 32] = piece_width[0] ? piece[32*(i%(FLOATS/2)) +: 32] : {piece[16*i +: 16], 16'd0};
        end

        if (Q4 != 0) begin : with_q4
            reg  [23:0] earlier_header;
            wire [23:0] header = INDICES == 32 || piece_value[4:0] == 0 ? piece[23:0] : earlier_header;
            wire        decoder_clk;

            always @(posedge clk) if (takes) earlier_header <= header;

            lmul_clock_gate gate (.clk(clk), .wake(has_q4 || rst), .gated(decoder_clk));

            lmul_decoder #(.LANES(INDICES), .PIPELINE(PIPELINE), .USER_W(21)) decoder (
                .clk(decoder_clk), .rst(rst), .codebook(codebook),
                .s_axis_tdata({piece[24 +: 4*INDICES], header}), .s_axis_tlast(piece_label[21]),
                .s_axis_tuser(piece_label[20:0]), .s_axis_tvalid(offered && way[0]), .s_axis_tready(decoder_ready),
                .m_axis_tdata(decoded), .m_axis_tlast(decoded_label[21]), .m_axis_tuser(decoded_label[20:0]),
                .m_axis_tvalid(decoded_valid), .m_axis_tready(room)
            );
        end else begin : without_q4
            wire unused = |{has_q4, codebook, decoded};

            assign {decoder_ready, decoded_valid, decoded_label, decoded} = 0;
        end
    endgenerate

    lmul_clock_gate gate (.clk(clk), .wake(has_floats || rst), .gated(encoder_clk));

    lmul_accelerator_encoder #(.LANES(FLOATS), .SLOTS(TURN > 2 ? TURN : 2), .TURN(TURN)) encoder (
        .clk(encoder_clk), .rst(rst), .in_valid(offered && way[1]), .in_ready(encoder_ready), .in_values(floats),
        .in_first(piece_value[4:0]), .in_mask(piece_mask), .in_last_kept(piece_last_kept),
        .in_ends_block(piece_ends_block), .in_transposed(piece_transposed), .in_tag(piece_label[20:11]),
        .in_last(piece_ends_load), .out_valid(encoded_valid), .out_ready(room),
        .out_codes(encoded[8*FLOATS-1:0]), .out_scale(encoded[8*FLOATS +: 8]), .out_first(encoded_label[9:5]),
        .out_ends_block(encoded_label[10]), .out_tag(encoded_label[20:11]), .out_last(encoded_label[21])
    );

    assign encoded_label[4:0] = 5'd31;

    // ---- The beat. Value v is in lane v mod LANES.

    wire       direct = !encoded_valid && !decoded_valid;
    wire       writes = room && (!direct || offered && way == 0);
    wire       flags  = direct && !piece_in_blocks;
    wire [4:0] mask   = encoded_valid ? LAST_FLOAT[4:0] : decoded_valid ? LAST_INDEX[4:0] : piece_mask;
    wire [7:0] scale  = encoded_valid ? encoded[8*FLOATS +: 8] : decoded_valid ? decoded[8*INDICES +: 8]
                      : piece[8*BYTES +: 8];
    wire       ends_load, ends_block;
    wire [4:0] first, last_kept;
    wire [9:0] place;

    assign {ends_load, place, ends_block, first, last_kept} =
        encoded_valid ? encoded_label : decoded_valid ? decoded_label : piece_label;

    wire [8*LANES-1:0] codes;
    wire [31:0]        present, raised;

    generate
        for (i = 0; i < 32; i = i + 1) begin : values
            localparam [4:0] VALUE = i;

            wire kept = {first & ~LAST_LANE[4:0] | VALUE & LAST_LANE[4:0], 1'b0} < {last_kept, 1'b1};

            assign present[i] = ((first ^ VALUE) & ~mask) == 0;
            assign raised[i]  = present[i] && kept && piece[8*(i%BYTES) +: 8] != 0;

            if (i < LANES) begin : lane
                assign codes[8*i +: 8] = !kept ? 8'd0 : encoded_valid ? encoded[8*(i%FLOATS) +: 8]
                                       : decoded_valid ? decoded[8*(i%INDICES) +: 8] : piece[8*(i%BYTES) +: 8];
            end
        end
    endgenerate

    // ---- The blocks

    reg  [1:0]           finished;  // a one for each, from bit 0 up
    reg                  filling, leaving;
    wire [2*ENTRY_W-1:0] entries;
    wire                 fills = writes && ends_block, empties = block_valid && block_ready;
    wire                 leaves = takes && piece_ends_load, arrives = fills && ends_load;

    assign {room, block_valid} = {!finished[1], finished[0]};
    assign {block_ends_load, block_index, block_row, block} = leaving ? entries[ENTRY_W +: ENTRY_W] : entries[0 +: ENTRY_W];

    always @(posedge clk) begin
        if (fills != empties) finished <= fills ? {finished[0], 1'b1} : finished >> 1;
        {filling, leaving} <= {filling ^ fills, leaving ^ empties};
        if (takes) way_inside <= way;
        if (leaves != arrives) loads_inside <= leaves ? loads_inside + 1'b1 : loads_inside - 1'b1;
        if (rst) {finished, filling, leaving, loads_inside} <= 7'd0;
    end

    generate
        for (e = 0; e < 2; e = e + 1) begin : blocks
            localparam [0:0] ENTRY = e;

            reg [ENTRY_W-1:0] held;
            wire              mine = writes && filling == ENTRY;
            wire              own_clk;
            integer           v;

            lmul_clock_gate block_gate (.clk(clk), .wake(mine), .gated(own_clk));

            always @(posedge own_clk) if (mine) begin
                held[ENTRY_W-1:256] <= {ends_load, place, scale};
                for (v = 0; v < 32; v = v + 1)
                    if (present[v] && !(flags && v < 4)) held[8*v +: 8] <= codes[8*(v%LANES) +: 8];
                for (v = 0; v < 32; v = v + 1)
                    if (flags && (present[v] || first == 0)) held[v] <= raised[v];
            end

            assign entries[ENTRY_W*e +: ENTRY_W] = held;
        end
    endgenerate

`ifdef FORMAL
    always @* if (!rst) one_way_at_a_time: assert (encoded_valid + decoded_valid + (offered && way == 0) <= 2'd1);
    always @* if (!rst) blocks_add_up: assert (finished != 2'b10 && (filling ^ leaving) == ^finished);
`endif

    wire unused = |piece;
endmodule

`default_nettype wire
