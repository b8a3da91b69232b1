// SPDX-License-Identifier: Apache-2.0
//
// The reader and the writer alone, each on its own port, in four states. It prints every block and
// every byte written, and the cycles that the words took. +pause is the percentage of idle cycles.
module edges_bench #(
    parameter integer BUS_BYTES = 16,
    parameter integer LANES     = 4,
    parameter integer PIPELINE  = 1
);
    localparam ADDR_W = 20, MOST = 4096, LATENCY = 40, PATIENCE = 100;

    reg clk = 0, rst = 1;
    always #1 clk = !clk;

    reg [7:0]   memory [0:(1<<17)-1];
    reg [39:0]  loads [0:MOST-1];   // {tensor, last row, last value, address}, and then x
    reg [31:0]  stores [0:MOST-1];  // {last value, address}
    reg [511:0] data [0:MOST-1];
    reg [15:0]  layouts;
    reg [59:0]  strides;
    reg [127:0] codebook;
    integer     pause, copies, beats, now = 0, quiet = 0, load = 0, store = 0, beat = 0, i;
    reg [6:0]   goes = 0;

    initial begin
        $readmemh("memory.hex", memory);
        $readmemh("loads.hex", loads);
        $readmemh("stores.hex", stores);
        $readmemh("data.hex", data);
        if (!($value$plusargs("layouts=%h", layouts) && $value$plusargs("strides=%h", strides)
              && $value$plusargs("codebook=%h", codebook) && $value$plusargs("pause=%h", pause)
              && $value$plusargs("copies=%h", copies) && $value$plusargs("beats=%h", beats))) $stop;
        #4 rst = 0;
    end

    wire                   load_ready, block_valid, block_ends_load, read_valid, word_room;
    wire                   store_ready, data_ready, write_valid, word_valid;
    wire [263:0]           block;
    wire [1:0]             block_tensor;
    wire [7:0]             block_tag;
    wire [4:0]             block_row, block_index;
    wire [ADDR_W-1:0]      read_address, write_address;
    wire [15:0]            read_last_byte;
    wire [11:0]            write_last_byte;
    wire [8*BUS_BYTES-1:0] written;
    wire [BUS_BYTES-1:0]   strobes;
    reg  [8*BUS_BYTES-1:0] word;

    // The addresses of the words that runs have asked for, and when each read is due
    integer reads [0:65535], due [0:65535], writes [0:65535];
    integer reads_asked = 0, reads_done = 0, writes_asked = 0, writes_done = 0, first_read = 0, last_read = 0;
    integer first_write = 0, last_write = 0;

    wire load_valid  = ^loads[load] !== 1'bx && goes[0];
    wire store_valid = ^stores[store] !== 1'bx && goes[1];
    wire data_valid  = beat < beats && goes[2];
    wire arrives     = reads_done < reads_asked && due[reads_done] <= now && word_room && goes[3];
    wire word_ready  = writes_done < writes_asked && goes[4];

    lmul_accelerator_reader #(.PIPELINE(PIPELINE), .ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES), .TAG_W(8)) reader (
        .clk(clk), .rst(rst), .layouts(layouts[11:0]), .line_strides(strides), .codebook(codebook),
        .has_floats(1'b1), .has_q4(1'b1), .load_valid(load_valid), .load_ready(load_ready),
        .load_tensor(loads[load][36:35]), .load_last_row(loads[load][34:30]), .load_last_value(loads[load][29:20]),
        .load_address(loads[load][19:0]), .load_tag(load[7:0]), .block_valid(block_valid), .block_ready(goes[5]),
        .block(block), .block_tensor(block_tensor), .block_tag(block_tag), .block_row(block_row),
        .block_index(block_index), .block_ends_load(block_ends_load), .run_valid(read_valid), .run_ready(goes[6]),
        .run_address(read_address), .run_last_byte(read_last_byte), .word_arrives(arrives), .word_room(word_room),
        .word(word)
    );

    lmul_accelerator_writer #(.LANES(LANES), .ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES)) writer (
        .clk(clk), .rst(rst), .layout(layouts[15:12]), .copies(copies[0]), .store_valid(store_valid),
        .store_ready(store_ready), .store_address(stores[store][19:0]), .store_last_value(stores[store][29:20]),
        .data_valid(data_valid), .data_ready(data_ready), .data_values(data[beat][32*LANES-1:0]),
        .data_block(data[beat][263:0]), .run_valid(write_valid), .run_ready(goes[6]), .run_address(write_address),
        .run_last_byte(write_last_byte), .word_valid(word_valid), .word_ready(word_ready), .word(written),
        .strobes(strobes)
    );

    always @(negedge clk) for (i = 0; i < BUS_BYTES; i = i + 1) word[8*i +: 8] = memory[reads[reads_done]+i];

    always @(posedge clk) if (!rst) begin
        now   <= now + 1;
        // The reader asks for nothing while it joins a load's lines, at a cycle for each.
        quiet <= arrives || block_valid || word_valid || !load_ready ? 0 : quiet + 1;
        for (i = 0; i < 7; i = i + 1) goes[i] <= {$random} % 100 >= pause;
        if (load_valid && load_ready) load <= load + 1;
        if (store_valid && store_ready) store <= store + 1;
        if (data_valid && data_ready) beat <= beat + 1;

        if (read_valid && goes[6]) begin
            for (i = 0; i <= (read_address % BUS_BYTES + read_last_byte) / BUS_BYTES; i = i + 1) begin
                reads[reads_asked+i] <= read_address - read_address % BUS_BYTES + i * BUS_BYTES;
                due[reads_asked+i]   <= now + LATENCY;
            end
            reads_asked <= reads_asked + i;
        end
        if (arrives) {reads_done, last_read, first_read} <= {reads_done + 32'd1, now, reads_done ? first_read : now};
        if (block_valid && goes[5])
            $display("block %0d %0d %0d %0d %0d %h", block_tag, block_tensor, block_row, block_index, block_ends_load, block);

        if (write_valid && goes[6]) begin
            for (i = 0; i <= (write_address % BUS_BYTES + write_last_byte) / BUS_BYTES; i = i + 1)
                writes[writes_asked+i] <= write_address - write_address % BUS_BYTES + i * BUS_BYTES;
            writes_asked <= writes_asked + i;
        end
        if (word_valid && word_ready) begin
            for (i = 0; i < BUS_BYTES; i = i + 1)
                if (strobes[i] !== 1'b0 || written[8*i +: 8] !== 8'd0)
                    $display("byte %0d %h", writes[writes_done] + i, strobes[i] ? written[8*i +: 8] : 8'hx);
            {writes_done, last_write, first_write} <= {writes_done + 32'd1, now, writes_done ? first_write : now};
        end

        if (quiet == PATIENCE || now == 100000) begin
            $display("reads %0d %0d %0d", reads_asked, reads_done, last_read - first_read + 1);
            $display("writes %0d %0d %0d", writes_asked, writes_done, last_write - first_write + 1);
            $finish;
        end
    end
endmodule
