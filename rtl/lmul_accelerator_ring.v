// SPDX-License-Identifier: Apache-2.0
//
// A stretch of the pool, used as a ring of equal pieces. A piece never wraps round, so what does not
// make a whole one lies idle. Each piece is claimed, filled, visited and freed, all in the same order.
//
// Pieces are visited in sets. A set that is needed `again` is visited once more before the next.
`default_nettype none

module lmul_accelerator_ring #(
    parameter integer PLACE_W = 15,
    parameter integer GRAIN_W = 0    // this many low bits of every place and size are zero
) (
    input  wire               clk,
    input  wire               rst,
    input  wire [PLACE_W-1:0] first,  // these three are steady from two cycles before the reset ends
    input  wire [PLACE_W-1:0] beyond,
    input  wire [PLACE_W-1:0] size,

    output wire               has_room,
    input  wire               claim,
    output wire [PLACE_W-1:0] filling,
    input  wire               placed,  // `filling` is no longer needed; this comes with `filled`, or before it
    input  wire               filled,

    output wire               has_piece,
    output wire [PLACE_W-1:0] visiting,
    input  wire               visited,
    input  wire               ends_set,
    input  wire               again,  // the same for a whole set

    output wire [PLACE_W-1:0] oldest,
    input  wire               free
);
    localparam integer WIDTH = PLACE_W > GRAIN_W ? PLACE_W - GRAIN_W : 1;

    wire [WIDTH-1:0] start = first[PLACE_W-1 -: WIDTH], step = size[PLACE_W-1 -: WIDTH];
    reg  [WIDTH-1:0] last, fill, visit, set, old;
    reg  [WIDTH:0]   spare;  // the room less one piece; signed
    reg              revisits;
    wire             fresh;

    function [WIDTH-1:0] after(input [WIDTH-1:0] place);
        after = place + step > last ? start : place + step;
    endfunction

    lmul_accelerator_count #(.MOST((1 << WIDTH) - 1)) unvisited (
        .clk(clk), .rst(rst), .up(filled), .down(visited && !revisits), .any(fresh)
    );

    assign has_room  = !spare[WIDTH];
    assign has_piece = revisits || fresh;
    assign filling   = {fill, {PLACE_W-WIDTH{1'b0}}};
    assign visiting  = {visit, {PLACE_W-WIDTH{1'b0}}};
    assign oldest    = {old, {PLACE_W-WIDTH{1'b0}}};

    always @(posedge clk) begin
        last <= beyond[PLACE_W-1 -: WIDTH] - step;
        if (claim != free) spare <= spare + ({1'b0, step} ^ {WIDTH+1{claim}}) + {{WIDTH{1'b0}}, claim};
        if (placed) fill <= after(fill);
        if (visited) visit <= ends_set && again ? set : after(visit);
        if (visited && !again) set <= after(visit);
        if (visited && ends_set) revisits <= again;
        if (free) old <= after(old);
        if (rst) {spare, revisits, fill, visit, set, old} <= {1'b0, last - start, 1'b0, {4{start}}};
    end

`ifdef FORMAL
    always @* if (!rst) begin
        claims_only_room: assert (has_room || !claim);
        frees_only_claims: assert (!has_room || spare[WIDTH-1:0] <= last - start);
        stays_inside: assert (fill >= start && fill <= last && visit >= start && visit <= last);
    end
`endif

    wire unused = |{first, beyond, size};
endmodule

`default_nettype wire
