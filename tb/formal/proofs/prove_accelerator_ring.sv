// SPDX-License-Identifier: Apache-2.0
//
// lmul_accelerator_ring never lets a piece be filled over one that is held, and visits and frees each
// piece where it was filled.
module prove_accelerator_ring #(
    parameter integer PLACE_W = 4, FIRST = 1, BEYOND = 12, SIZE = 3
) (
    input logic clk, may_claim, may_fill, may_visit, may_end_set, may_repeat, may_free, follow
);
    logic [2:0]         started = 0;
    wire  [PLACE_W-1:0] first = FIRST, beyond = BEYOND, size = SIZE;
    logic [PLACE_W-1:0] place = 0;
    logic [PLACE_W-1:0] filling, visiting, oldest;
    logic               has_room, has_piece, following = 0, in_set = 0, set_again = 0, repeats = 0;

    // Pieces: claimed and not filled; filled and not freed; of those, the ones before the visited set,
    // before the next to visit, before the first never visited, and before the one that is followed.
    logic [PLACE_W-1:0] empty = 0, held = 0, spent = 0, passed = 0, seen = 0, ahead = 0;

    // Any legal use. Assumptions would say the same, but leave the solver all the illegal states.
    wire rst     = !started[2];
    wire claim   = may_claim && has_room && !rst;
    wire filled  = may_fill && (empty != 0 || claim);
    wire visited = may_visit && has_piece && !rst;
    wire free    = may_free && spent != 0;
    // A set is the same each time that it is visited.
    wire again    = in_set ? set_again : may_repeat;
    wire ends_set = repeats ? passed + 1'b1 == seen : may_end_set;

    lmul_accelerator_ring #(.PLACE_W(PLACE_W)) dut (.placed(filled), .*);

    always @(posedge clk) begin
        started <= {started, 1'b1};
        if (!rst) begin
            empty  <= empty + claim - filled;
            held   <= held + filled - free;
            spent  <= spent + (visited && !again) - free;
            passed <= (visited && ends_set && again ? spent : passed + visited) - free;
            seen   <= seen + (visited && !repeats) - free;
            ahead  <= (following ? ahead : held) - free;
            following <= following ? !(free && ahead == 0) : filled && follow;
            if (!following) place <= filling;
            if (visited) {in_set, set_again} <= {!ends_set, again};
            if (visited && ends_set) repeats <= again;
        end
    end

    always @* if (!rst) begin
        filled_inside: assert (filling >= first && {1'b0, filling} + size <= {1'b0, beyond});
        held_piece_is_safe: assert (!(following && empty != 0) || {1'b0, filling} + size <= {1'b0, place}
                                    || {1'b0, place} + size <= {1'b0, filling});
        visits_what_is_filled: assert (has_piece == (passed < held));
        visited_in_place: assert (!(following && ahead == passed) || visiting == place);
        freed_in_place: assert (!(following && ahead == 0) || oldest == place);
        empty_ring_has_room: assert (has_room || empty != 0 || held != 0);
        wraps_and_repeats: cover (repeats && visited && following && ahead == passed && visiting < oldest);
    end
endmodule
