// SPDX-License-Identifier: Apache-2.0
//
// Divides the pool for a job, and says how large its tasks may be. From place 0 up:
//
//   matmul      totals | A | B
//   attention   totals | queries | keys | values | weights | logits
//
// A's rows stay whole in the pool if all of them fit, or enough to keep the grid ahead of the bus.
// Otherwise the depth goes by in chunks, and most of the pool holds unfinished totals.
// Sizes here are in blocks. Products are found by adding, a cycle for each tile.
`default_nettype none

module lmul_accelerator_budget #(
    parameter integer COLS       = 16,
    parameter integer HEIGHT     = 16,   // of a tile
    parameter integer BLOCKS     = 3936,
    parameter integer TILED      = 3936, // those of them that attention uses
    parameter integer PAGE       = 16,   // blocks: every stretch starts at a multiple
    parameter integer BALANCE    = 128,  // rows that keep the grid twice as busy as the bus
    parameter integer KEY_BLOCK  = 64,
    parameter integer DIM_BLOCKS = 4,
    parameter integer QUERIES    = 128,
    parameter integer UNITS      = 4,    // tiles of queries between their scores and their values
    parameter integer KEY_SETS   = 2,    // blocks of keys and values
    parameter integer PLACE_W    = 15
) (
    input  wire               clk,
    input  wire               rst,
    input  wire               attention,
    input  wire               whole_blocks,
    input  wire               batched,
    input  wire               a_heavy,  // in memory, twice the pool's bytes or more
    input  wire [23:0]        last_row,
    input  wire [18:0]        last_block,

    output reg                settled,  // all that follows has been steady for two cycles
    output reg                stays,
    output reg                wide,     // a strip of B has 32 columns, not COLS
    output reg  [5:0]         chunk,    // blocks: the whole depth if A stays, else a power of two
    output reg  [9:0]         usual_last_row,
    output reg  [9:0]         final_last_row,  // the last pass may be longer, since a short one would wait for B
    output wire [PLACE_W-1:0] a_first,
    output wire [PLACE_W-1:0] b_first,
    output wire [PLACE_W-1:0] b_beyond,
    output wire [PLACE_W-1:0] weights_first
);
    function integer smaller(input integer a, input integer b);
        smaller = a < b ? a : b;
    endfunction

    // With chunks of one block, two passes of A, three strips of B and a last pass's totals must fit.
    function integer deep_tiles(input integer most);
        integer n;
        begin
            deep_tiles = 1;
            for (n = 2; n <= most; n = n + 1)
                if (4 * (n * HEIGHT) ** 2 <= 17 * BLOCKS && 8 * n * HEIGHT + 96 + 2 * PAGE <= BLOCKS) deep_tiles = n;
        end
    endfunction

    // For attention with heads of so many blocks: where stretch 1 to 4 starts, or for 0 the queries of a pass.
    function integer for_heads(input integer blocks, input integer which);
        integer weights, keys, tiles, queries;
        begin
            weights = (TILED - UNITS * HEIGHT * (KEY_BLOCK / 8 + KEY_BLOCK / 32 * blocks)) / PAGE * PAGE;
            keys    = weights - 2 * KEY_SETS * KEY_BLOCK * blocks;
            tiles   = smaller(QUERIES / HEIGHT, (keys - PAGE) / (5 * HEIGHT * blocks));
            queries = smaller(2 * tiles * HEIGHT * blocks, keys - PAGE - 4 * tiles * HEIGHT * blocks);
            for_heads = which == 0 ? tiles * HEIGHT - 1 : which == 1 ? (keys - queries) / PAGE * PAGE
                      : which == 2 ? keys : which == 3 ? (keys + weights) / 2 : weights;
        end
    endfunction

    localparam integer WIDTH = PLACE_W > 18 ? PLACE_W : 18, HEIGHT_W = $clog2(HEIGHT), NARROW_W = COLS < 4 ? 2 : $clog2(COLS);
    localparam integer DEEP = deep_tiles(smaller(BALANCE, 512) / HEIGHT), MOST = 512 / HEIGHT;
    localparam integer ROOM = BLOCKS - 8 * HEIGHT - 2 * PAGE, LEAST_B = BLOCKS / 8, MOST_CHUNKS = BLOCKS * 3 / 8;
    localparam integer DEEP_FINAL = DEEP + (DEEP - 1) / 2, SHALLOW = COLS / 2, LAST_OF_PAGE = PAGE - 1;
    localparam [2:0]   START = 0, ROOM_FOR_A = 1, TILES = 2, CHUNKS = 3, HALVE = 4, PLACE_B = 5, PLACE_A = 6, DONE = 7;

    wire [WIDTH-1:0] heads [0:39];

    genvar i;
    generate
        for (i = 0; i < 40; i = i + 1) begin : table_for_heads
            localparam integer ENTRY = i % 8 < DIM_BLOCKS ? for_heads(i % 8 + 1, i / 8) : 0;

            assign heads[i] = ENTRY[WIDTH-1:0];
        end
    endgenerate

    reg  [2:0]       state;
    reg  [9:0]       tiles;
    reg              enough, rested;
    reg  [WIDTH-1:0] a_size, b_size, room, a_start, b_start;  // `room` is signed
    wire [WIDTH-1:0] blocks     = {{WIDTH-6{1'b0}}, chunk};
    wire [WIDTH-1:0] strip      = wide ? blocks << 5 : blocks << NARROW_W;
    wire [WIDTH-1:0] room_after = room - (blocks << HEIGHT_W);
    wire [23:0]      last_tile  = last_row >> HEIGHT_W;
    wire             few        = last_tile[23:10] == 0;
    wire [12:0]      usual      = {1'b0, tiles, 2'd0} + {3'd0, tiles} + 13'd3;  // five eighths, as a start for the next pass
    wire [9:0]       longest    = usual_last_row + (DEEP_FINAL[9:0] - DEEP[9:0] << HEIGHT_W);
    wire [WIDTH-1:0] queries = heads[{3'd0, last_block[2:0]}], values = heads[{3'd3, last_block[2:0]}];
    wire [WIDTH-1:0] weights = heads[{3'd4, last_block[2:0]}];

    assign a_first       = {a_start[PLACE_W-4:0], 3'd0};
    assign b_first       = {b_start[PLACE_W-4:0], 3'd0};
    assign b_beyond      = {attention ? values[PLACE_W-4:0] : BLOCKS[PLACE_W-4:0], 3'd0};
    assign weights_first = {weights[PLACE_W-4:0], 3'd0};

    wire own_clk;

    lmul_clock_gate gate (.clk(clk), .wake(!settled || rst), .gated(own_clk));

    always @(posedge own_clk) begin
        {rested, settled} <= {state == DONE, rested};
        case (state)
            START: begin
                wide  <= whole_blocks || last_block <= SHALLOW[18:0];
                stays <= last_block[18:5] == 0;
                chunk <= {1'b0, last_block[4:0]} + 1'b1;
                {a_start, b_start} <= {heads[{3'd1, last_block[2:0]}], heads[{3'd2, last_block[2:0]}]};
                {usual_last_row, final_last_row} <= {2{queries[9:0]}};
                {tiles, a_size, enough} <= {11+WIDTH{1'b0}};
                state <= attention ? DONE : ROOM_FOR_A;
            end
            ROOM_FOR_A: begin
                room  <= ROOM[WIDTH-1:0] - (strip << 1 > LEAST_B[WIDTH-1:0] ? strip << 1 : LEAST_B[WIDTH-1:0]);
                state <= TILES;
            end
            // In a batch the next matrix is loaded early. What A leaves goes to B.
            TILES: if (stays && !room_after[WIDTH-1] && !enough && tiles != MOST[9:0]) begin
                {tiles, room, a_size} <= {tiles + 1'b1, room_after, a_size + (blocks << HEIGHT_W)};
                enough <= few && {1'b0, tiles} == (batched ? {last_tile[9:0], 1'b1} : {1'b0, last_tile[9:0]});
            end else if (few && tiles > last_tile[9:0] || tiles > DEEP[9:0]) begin
                b_size <= ROOM[WIDTH-1:0] - a_size;
                {usual_last_row, final_last_row} <= {(usual[12:3] << HEIGHT_W) - 1'b1, (tiles << HEIGHT_W) - 1'b1};
                state  <= PLACE_B;
            end else begin
                {stays, chunk} <= {1'b0, 6'd32};
                tiles <= few && last_tile[9:0] < DEEP[9:0] ? last_tile[9:0] + 1'b1 : DEEP[9:0];
                {usual_last_row, final_last_row} <= {(DEEP[9:0] << HEIGHT_W) - 1'b1, (DEEP_FINAL[9:0] << HEIGHT_W) - 1'b1};
                state <= CHUNKS;
            end
            CHUNKS: {a_size, b_size, state} <= {{{WIDTH-10{1'b0}}, tiles} << HEIGHT_W + 6, (strip << 1) + strip, HALVE};
            // Short chunks waste parts of bus words, but leave room for wider panels, and so A is read less often.
            HALVE: if (!chunk[0] && a_size + b_size > MOST_CHUNKS[WIDTH-1:0] || chunk[2] && a_heavy && tiles == DEEP[9:0])
                {a_size, b_size, chunk} <= {a_size >> 1, b_size >> 1, chunk >> 1};
            else state <= PLACE_B;
            PLACE_B: begin
                if (last_row > {14'd0, final_last_row} && final_last_row > longest) final_last_row <= longest;
                {b_start, state} <= {BLOCKS[WIDTH-1:0] - b_size & ~LAST_OF_PAGE[WIDTH-1:0], PLACE_A};
            end
            PLACE_A: {a_start, state} <= {b_start - a_size & ~LAST_OF_PAGE[WIDTH-1:0], DONE};
            default: ;
        endcase
        if (rst) {state, rested, settled} <= {START, 2'b00};
    end

    wire unused = |{usual[2:0], queries, values, weights, a_start};
endmodule

`default_nettype wire
