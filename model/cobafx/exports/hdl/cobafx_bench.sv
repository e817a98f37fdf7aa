// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// A self-checking bench that streams a cobafx vector set through one core. Only a whole, faultless
// run prints PASS; any other ends in $fatal. Compile cobafx_bench_pkg.sv first.
//
// Plusargs: +vectors=FOLDER (default .)  +dump=FILE (dump.hex)  +seed=N  +samples=N
//           +times=FILE, the time of each beat  +status=FILE, the problems and the totals
// Macros:   those below, for other names; COBAFX_NO_TUSER; COBAFX_RESET_LOW;
//           COBAFX_NO_WIDTH_CHECK, for a core that this bench cannot look into

`timescale 1ns / 1ps

`ifndef COBAFX_CORE
`define COBAFX_CORE cobafx_chain
`endif
`ifndef COBAFX_CLK
`define COBAFX_CLK clk
`endif
`ifndef COBAFX_RST
`define COBAFX_RST rst
`endif
`ifndef COBAFX_S_TDATA
`define COBAFX_S_TDATA s_axis_tdata
`endif
`ifndef COBAFX_S_TVALID
`define COBAFX_S_TVALID s_axis_tvalid
`endif
`ifndef COBAFX_S_TREADY
`define COBAFX_S_TREADY s_axis_tready
`endif
`ifndef COBAFX_S_TLAST
`define COBAFX_S_TLAST s_axis_tlast
`endif
`ifndef COBAFX_S_TUSER
`define COBAFX_S_TUSER s_axis_tuser
`endif
`ifndef COBAFX_M_TDATA
`define COBAFX_M_TDATA m_axis_tdata
`endif
`ifndef COBAFX_M_TVALID
`define COBAFX_M_TVALID m_axis_tvalid
`endif
`ifndef COBAFX_M_TREADY
`define COBAFX_M_TREADY m_axis_tready
`endif
`ifndef COBAFX_M_TLAST
`define COBAFX_M_TLAST m_axis_tlast
`endif
`ifndef COBAFX_M_TUSER
`define COBAFX_M_TUSER m_axis_tuser
`endif

module cobafx_bench;
  import cobafx_bench_pkg::*;

  localparam integer RESET_CLOCKS = 16, LISTED = 10, SPELL_BEATS = 8, LONGEST_FILL = 4096;
  localparam integer PATIENCE = 10000 + 4 * (LATENCY + FOLD);  // clocks with no beat in or out
  localparam integer INPUTS = 0, INPUT_LASTS = 1, OUTPUTS = 2, OUTPUT_LASTS = 3, FLAGS = 4;
  localparam integer STEERING = 5;
  // A word has PARTS codes: one for RF, or I below Q. Each has a slot of tdata and a row of a file.
  localparam integer INPUT_CODES = LANES * PARTS;
  localparam integer S_DATA_W = INPUT_CODES * INPUT_SLOT_W, M_DATA_W = OUTPUT_PARTS * OUTPUT_SLOT_W;

  logic clk = 0, rst = 1, s_valid = 0, s_last = 0, m_ready = 0;
  logic [S_DATA_W-1:0] s_data = 0;
  logic [127:0] s_user = 0;
  wire s_ready, m_valid, m_last;
  wire [M_DATA_W-1:0] m_data;
  wire [FLAGS_W-1:0] m_user;

`ifdef COBAFX_RESET_LOW
  wire core_reset = !rst;
`else
  wire core_reset = rst;
`endif
`ifdef COBAFX_NO_TUSER
  localparam bit HAS_TUSER = 0;
  assign m_user = 0;
`else
  localparam bit HAS_TUSER = 1;
`endif

  // COBAFX_CORE may carry parameters, as in: my_core #(.LANES(43))
  `COBAFX_CORE core (
`ifndef COBAFX_NO_TUSER
      .`COBAFX_M_TUSER(m_user),
`endif
      // With delays: .`COBAFX_S_TUSER(s_user),
      .`COBAFX_CLK(clk), .`COBAFX_RST(core_reset),
      .`COBAFX_S_TDATA(s_data), .`COBAFX_S_TVALID(s_valid),
      .`COBAFX_S_TREADY(s_ready), .`COBAFX_S_TLAST(s_last),
      .`COBAFX_M_TDATA(m_data), .`COBAFX_M_TVALID(m_valid),
      .`COBAFX_M_TREADY(m_ready), .`COBAFX_M_TLAST(m_last)
  );

  always #5 clk = !clk;

  string folder, path, names[6];
  integer files[6], line_end[6], dump = 0, times = 0, status = 0;
  longint samples, inputs, offered = 0, taken = 0, given = 0, mismatches = 0, line = 0, place = 0;
  longint clocks = 0, moved_at = 0, first_out = 0;
  logic [31:0] random;
  bit over = 0, line_start = 1;

  task automatic note(input string text);
    $display("line %0d, sample %0d, at %0d ns: %s", line, place, $time, text);
    if (status != 0) $fdisplay(status, "problem %0d %0d %0d %s", line, place, $time, text);
  endtask

  task automatic conclude(input bit whole);
    over = 1;
    if (status != 0) $fdisplay(status, "totals %0d %0d %0d", whole, given, mismatches);
    $fflush();
    if (whole && mismatches == 0) begin
      $display("PASS: %0d samples compared", given);
      $finish;
    end else $fatal(1, "FAIL: %0d of %0d samples compared, %0d differ", given, samples, mismatches);
  endtask

  task automatic give_up(input string text);
    if (!over) begin
      note(text);
      conclude(0);
    end
  endtask

  task automatic open_rows(input integer index, input string name, input integer width);
    integer file, letter;
    names[index] = name;
    file = $fopen({folder, "/", name}, "rb");
    files[index] = file;
    if (file == 0) give_up({"cannot read ", folder, "/", name});
    else begin
      repeat ((width + 3) / 4 + 1) letter = $fgetc(file);
      line_end[index] = letter == 13 ? 2 : 1;
      if ($rewind(file) != 0) give_up({"cannot read ", folder, "/", name});
    end
  endtask

  task automatic create(input string name, output integer file);
    file = $fopen(name, "wb");
    if (file == 0) give_up({"cannot write ", name});
  endtask

  // All rows are equally long, so one $fread takes a whole sample; $fscanf is many times slower.
  logic [7:0] letters[0:(INPUT_CODES+4)*18-1];
  logic [4:0] nibbles[0:255];  // 16 where the letter is no hex digit
  logic [63:0] words[0:INPUT_CODES+3];

  task automatic read_words(input integer index, input integer count, input integer width,
                            input bit is_signed);
    integer file, digits, stride;
    logic [63:0] word;
    logic [4:0] nibble;
    bit malformed;
    file = files[index];
    digits = (width + 3) / 4;
    stride = digits + line_end[index];
    malformed = 0;
    if ($fread(letters, file, 0, count * stride) != count * stride)
      give_up({names[index], " ends early"});
    for (int k = 0; k < count; k++) begin
      word = 0;
      for (int digit = 0; digit < digits; digit++) begin
        nibble = nibbles[letters[k*stride+digit]];
        malformed = malformed | nibble[4];
        word = {word[59:0], nibble[3:0]};
      end
      malformed = malformed | (letters[(k+1)*stride-1] != 10) | ((word >> width) != 0);
      words[k] = is_signed && word[width-1] ? word | (~64'd0 << width) : word;
    end
    if (malformed) give_up({names[index], " is not rows of hex words for this design"});
  endtask

  task automatic check_width(input string name, input integer found, input integer wanted);
    if (PARTS == 2 && 2 * found == wanted)
      give_up($sformatf("%s has %0d bits, the width for RF, but this design needs %0d, I below Q",
                        name, found, wanted));
    else if (found != wanted)
      give_up($sformatf("%s has %0d bits, but this design needs %0d", name, found, wanted));
  endtask

  initial begin
    for (int k = 0; k < 256; k++)
      nibbles[k] = 5'(k >= 48 && k < 58 ? k - 48 : k >= 97 && k < 103 ? k - 87 : 16);
    if (!$value$plusargs("vectors=%s", folder)) folder = ".";
    if (!$value$plusargs("samples=%d", samples)) samples = SAMPLES;
    inputs = RESAMPLES != 0 ? 64'(INPUT_SAMPLES) : samples;
    if (!$value$plusargs("seed=%d", random)) random = SEED;
    random = random * 32'h9e3779b2 + 1;  // odd, so never the generator's dead state
    if ($value$plusargs("status=%s", path)) create(path, status);
    if ($value$plusargs("times=%s", path)) create(path, times);
    if (!$value$plusargs("dump=%s", path)) path = "dump.hex";
    create(path, dump);
    if ((samples > 0 && ^random !== 1'bx) !== 1) give_up("+samples or +seed is no proper number");
    open_rows(INPUTS, "input.hex", INPUT_W);
    if (RESAMPLES != 0) open_rows(INPUT_LASTS, "source_last.hex", 1);
    else open_rows(INPUT_LASTS, "last.hex", 1);
    if (STEERED != 0) open_rows(STEERING, "steering.hex", 32);
    open_rows(OUTPUTS, "output.hex", OUTPUT_W);
    open_rows(OUTPUT_LASTS, "last.hex", 1);
    open_rows(FLAGS, "flags.hex", FLAGS_W);
`ifndef COBAFX_NO_WIDTH_CHECK
    check_width("the input's tdata", $bits(core.`COBAFX_S_TDATA), S_DATA_W);
    check_width("the output's tdata", $bits(core.`COBAFX_M_TDATA), M_DATA_W);
`ifndef COBAFX_NO_TUSER
    check_width("the output's tuser", $bits(core.`COBAFX_M_TUSER), FLAGS_W);
`endif
`endif
  end

  final if (!over) $fatal(1, "FAIL: the simulation was ended before the last check");

  logic [M_DATA_W+FLAGS_W:0] held_beat;
  bit held = 0;

  task automatic note_part(input integer part, input logic [M_DATA_W-1:0] data);
    logic [OUTPUT_SLOT_W-1:0] wanted, found;
    string name;
    wanted = data[part*OUTPUT_SLOT_W+:OUTPUT_SLOT_W];
    found  = m_data[part*OUTPUT_SLOT_W+:OUTPUT_SLOT_W];
    if (OUTPUT_PARTS == 1) name = "tdata";
    else name = part == 0 ? "tdata I" : "tdata Q";
    if (found !== wanted) note($sformatf("%s expected 0x%h, actual 0x%h", name, wanted, found));
  endtask

  task automatic give_up_on_unknown;
    bit in_i, in_q;
    in_i = ^m_data[0+:OUTPUT_SLOT_W] === 1'bx;
    in_q = ^m_data[M_DATA_W-1-:OUTPUT_SLOT_W] === 1'bx;
    if (in_i == in_q) give_up("a beat has X or Z in it");
    else give_up(in_i ? "a beat has X or Z in I" : "a beat has X or Z in Q");
  endtask

  task automatic compare_beat;
    logic [M_DATA_W-1:0] data;
    logic [FLAGS_W-1:0] user;
    logic last;
    read_words(OUTPUTS, OUTPUT_PARTS, OUTPUT_W, OUTPUT_SIGNED != 0);
    for (int k = 0; k < OUTPUT_PARTS; k++)
      data[k*OUTPUT_SLOT_W+:OUTPUT_SLOT_W] = words[k][OUTPUT_SLOT_W-1:0];
    read_words(OUTPUT_LASTS, 1, 1, 0);
    last = words[0][0];
    read_words(FLAGS, 1, FLAGS_W, 0);
    user = HAS_TUSER ? words[0][FLAGS_W-1:0] : m_user;
    if (!over) begin
      for (int k = 0; k < OUTPUT_PARTS; k++) $fdisplay(dump, "%h", m_data[k*OUTPUT_SLOT_W+:OUTPUT_W]);
      if (times != 0) $fdisplay(times, "%h", 64'($time));
      if ({m_data, m_last, m_user} !== {data, last, user}) begin
        mismatches++;
        if (mismatches <= LISTED) begin
          for (int k = 0; k < OUTPUT_PARTS; k++) note_part(k, data);
          if (m_last !== last) note($sformatf("tlast expected %b, actual %b", last, m_last));
          if (m_user !== user) note($sformatf("tuser expected %b, actual %b", user, m_user));
        end
      end
      if (given == 0) first_out = clocks;
      given++;
      line  = line + last;
      place = last ? 0 : place + 1;
    end
  endtask

  task automatic watch;
    integer file;
    if (s_valid && s_ready === 1) begin
      taken++;
      moved_at = clocks;
    end
    if (^{s_ready, m_valid} === 1'bx) give_up("tready or tvalid is X or Z; is every state reset?");
    else if (m_valid && ^{m_data, m_last, m_user} === 1'bx) give_up_on_unknown();
    else if (held && !(m_valid && {m_data, m_last, m_user} === held_beat))
      give_up("the beat changed or was withdrawn while it waited for tready");
    else if (m_valid && (given == taken * MOST_RESULTS || given == samples)) give_up("an extra beat came out");
    else if (m_valid && m_ready) begin
      compare_beat();
      moved_at = clocks;
    end else if ((given < samples || taken < inputs) && clocks - moved_at > PATIENCE)
      give_up($sformatf("timed out; the core took %0d beats and gave %0d", taken, given));
    else if (given == samples && taken == inputs && clocks - moved_at > 256 + 2 * (LATENCY + first_out)) begin
      for (int k = 0; k < 5; k++) begin
        file = files[k];
        if ($fgetc(file) != -1) give_up({names[k], " holds more samples than were expected"});
      end
      if (!over) conclude(1);
    end
    held = m_valid && !m_ready;
    held_beat = {m_data, m_last, m_user};
  endtask

  // A spell lasts a few input beats. Spells 0 to 11 of a round cross three kinds of idling with
  // four of back-pressure, and spell 12 stalls until the core is full. After 32 rounds, all but
  // one round in 64 run at full rate.
  longint spell = 0, spell_end = SPELL_BEATS, fill_left = 0;
  integer kind = 0;

  task automatic drive;
    logic [S_DATA_W-1:0] data;
    bit idle, stall;
    random = random ^ (random << 13);
    random = random ^ (random >> 17);
    random = random ^ (random << 5);
    if (fill_left > 0) fill_left = clocks - moved_at > 2 * FOLD + 16 ? 0 : fill_left - 1;
    else if (taken >= spell_end) begin
      spell++;
      spell_end = taken + SPELL_BEATS;
      kind = spell < 32 * 13 || spell / 13 % 64 == 0 ? 32'(spell % 13) : 0;
      if (kind == 12) fill_left = LONGEST_FILL;
    end
    idle  = kind % 3 == 1 ? random[0] : kind % 3 == 2 && random[3:1] != 0;
    stall = kind / 3 == 1 ? random[8] : kind / 3 == 2 ? random[11:9] != 0 : kind / 3 == 3 && !held;
    m_ready <= !stall && fill_left == 0;
    if (offered == taken) begin
      if (idle || offered == inputs) begin  // what is not valid must not matter
        s_valid <= 0;
        s_data  <= ~s_data;
        s_last  <= random[16];
      end else begin
        read_words(INPUTS, INPUT_CODES, INPUT_W, INPUT_SIGNED != 0);
        for (int k = 0; k < INPUT_CODES; k++)
          data[k*INPUT_SLOT_W+:INPUT_SLOT_W] = words[k][INPUT_SLOT_W-1:0];
        if (STEERED != 0 && line_start) begin
          read_words(STEERING, 4, 32, 0);
          s_user <= {words[3][31:0], words[2][31:0], words[1][31:0], words[0][31:0]};
        end
        read_words(INPUT_LASTS, 1, 1, 0);
        line_start = words[0][0];
        offered++;
        s_valid <= 1;
        s_data  <= data;
        s_last  <= words[0][0];
      end
    end
  endtask

  always @(posedge clk) begin
    clocks++;
    if (clocks == RESET_CLOCKS) rst <= 0;
    if (!rst && !over) watch();
    if (!rst && !over) drive();
    if (clocks[9:0] == 0) $fflush(dump);
  end

endmodule
