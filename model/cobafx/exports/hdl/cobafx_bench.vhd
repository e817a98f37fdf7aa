-- SPDX-License-Identifier: MIT
-- Copyright (c) 2026 The cobafx contributors
--
-- A self-checking VHDL-2008 bench that streams a cobafx vector set through one core. Only a whole,
-- faultless run reports PASS; any other ends with severity failure. Analyse cobafx_bench_pkg.vhd
-- first, and put your core at the place marked YOUR CORE.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;
use work.cobafx_bench_pkg.all;

entity cobafx_bench is
  generic (
    VECTORS      : string   := ".";         -- the folder of the .hex files
    DUMP         : string   := "dump.hex";  -- gets the output codes
    SET_SAMPLES  : positive := SAMPLES;     -- to run another set of the same design
    TRAFFIC_SEED : natural  := SEED
  );
end entity;

architecture bench of cobafx_bench is

  constant RESET_CLOCKS : integer := 16;
  constant LISTED       : integer := 10;
  constant SPELL_BEATS  : integer := 8;
  constant LONGEST_FILL : integer := 4096;
  constant PATIENCE     : integer := 10000 + 4 * (LATENCY + FOLD);  -- clocks with no beat in or out

  signal clk, s_valid, s_last, m_ready : std_logic := '0';
  signal rst                           : std_logic := '1';
  signal s_ready, m_valid, m_last      : std_logic;
  -- A word has PARTS codes: one for RF, or I below Q. Each has a slot of tdata and a row of a file.
  signal s_data : std_logic_vector(LANES * PARTS * INPUT_SLOT_W - 1 downto 0) := (others => '0');
  signal m_data : std_logic_vector(OUTPUT_PARTS * OUTPUT_SLOT_W - 1 downto 0);
  signal m_user : std_logic_vector(FLAGS_W - 1 downto 0);
  signal s_user : std_logic_vector(127 downto 0) := (others => '0');

  constant INPUT_COUNT : positive := RESAMPLES * INPUT_SAMPLES + (1 - RESAMPLES) * SET_SAMPLES;
  constant HAS_TUSER : boolean := true;

  function part_of(data : std_logic_vector; part : natural) return std_logic_vector is
  begin
    return data((part + 1) * OUTPUT_SLOT_W - 1 downto part * OUTPUT_SLOT_W);
  end function;

  function part_name(part : natural) return string is
    constant NAMES : string := "IQ";
  begin
    if OUTPUT_PARTS = 1 then
      return "";
    end if;
    return " " & NAMES(part + 1);
  end function;

begin

  -- YOUR CORE: change the names on the left. With no tuser, drop that row and clear HAS_TUSER.
  core : entity work.cobafx_chain
    port map (
      clk           => clk,
      rst           => rst,
      s_axis_tdata  => s_data,
      s_axis_tvalid => s_valid,
      s_axis_tready => s_ready,
      s_axis_tlast  => s_last,
      -- With delays: s_axis_tuser  => s_user,
      m_axis_tuser  => m_user,
      m_axis_tdata  => m_data,
      m_axis_tvalid => m_valid,
      m_axis_tready => m_ready,
      m_axis_tlast  => m_last
    );

  clk <= not clk after 5 ns;

  run : process
    -- Inputs change a little after the edge, in case the core's clock lags by a few deltas.
    constant HOLD : time := 1 ns;

    file inputs, input_lasts, outputs, output_lasts, flags, steering, dumped : text;

    variable offered, taken, given, mismatches, line_number, place : natural := 0;
    variable clocks, moved_at, first_out, spell, kind, fill_left   : natural := 0;
    variable spell_end       : natural := SPELL_BEATS;
    variable random          : unsigned(31 downto 0);
    variable beat, held_beat : std_logic_vector(OUTPUT_PARTS * OUTPUT_SLOT_W + FLAGS_W downto 0);
    variable user            : std_logic_vector(m_user'range) := (others => '0');
    variable held            : boolean := false;
    variable line_start      : boolean := true;

    procedure note(problem : string) is
    begin
      report "line " & to_string(line_number) & ", sample " & to_string(place) & ": " & problem
        severity warning;
    end procedure;

    procedure conclude(whole : boolean) is
    begin
      file_close(dumped);
      if whole and mismatches = 0 then
        report "PASS: " & to_string(given) & " samples compared";
        std.env.finish;
      else
        report "FAIL: " & to_string(given) & " of " & to_string(SET_SAMPLES) &
          " samples compared, " & to_string(mismatches) & " differ" severity failure;
        std.env.finish(1);  -- where the simulator was told to go on after a failure
      end if;
      wait;
    end procedure;

    procedure require(condition : boolean; problem : string) is
    begin
      if not condition then
        note(problem);
        conclude(false);
      end if;
    end procedure;

    procedure open_file(file rows : text; path : string; mode : file_open_kind) is
      variable status : file_open_status;
    begin
      file_open(status, rows, path, mode);
      require(status = open_ok, "cannot open " & path);
    end procedure;

    -- The next word of a file, extended to the length of `slot`.
    procedure read_word(file rows : text; name : string; width, is_signed : integer;
                        slot : out std_logic_vector) is
      variable row  : line;
      variable word : std_logic_vector(width - 1 downto 0);
      variable good : boolean;
    begin
      require(not endfile(rows), name & " ends early");
      readline(rows, row);
      hread(row, word, good);
      require(good and not is_x(word) and (row.all = "" or row.all = (1 => CR)),
              name & " is not rows of hex words for this design");
      deallocate(row);
      if is_signed = 1 then
        slot := std_logic_vector(resize(signed(word), slot'length));
      else
        slot := std_logic_vector(resize(unsigned(word), slot'length));
      end if;
    end procedure;

    procedure compare(name : string; expected, actual : std_logic_vector) is
    begin
      if expected /= actual and mismatches < LISTED then
        note(name & " expected 0x" & to_hstring(expected) & ", actual 0x" & to_hstring(actual));
      end if;
    end procedure;

    procedure compare_beat is
      variable data : std_logic_vector(m_data'range);
      variable last : std_logic_vector(0 downto 0);
      variable flag : std_logic_vector(m_user'range);
      variable row  : line;
    begin
      for part in 0 to OUTPUT_PARTS - 1 loop
        read_word(outputs, "output.hex", OUTPUT_W, OUTPUT_SIGNED,
                  data((part + 1) * OUTPUT_SLOT_W - 1 downto part * OUTPUT_SLOT_W));
      end loop;
      read_word(output_lasts, "last.hex", 1, 0, last);
      read_word(flags, "flags.hex", FLAGS_W, 0, flag);
      if not HAS_TUSER then
        flag := user;
      end if;
      for part in 0 to OUTPUT_PARTS - 1 loop
        hwrite(row, m_data(part * OUTPUT_SLOT_W + OUTPUT_W - 1 downto part * OUTPUT_SLOT_W));
        writeline(dumped, row);
      end loop;
      if beat /= data & last & flag then
        for part in 0 to OUTPUT_PARTS - 1 loop
          compare("tdata" & part_name(part), part_of(data, part), part_of(m_data, part));
        end loop;
        compare("tlast", last, (0 => m_last));
        compare("tuser", flag, user);
        mismatches := mismatches + 1;
      end if;
      if given = 0 then
        first_out := clocks;
      end if;
      given := given + 1;
      place := place + 1;
      if last = "1" then
        line_number := line_number + 1;
        place       := 0;
      end if;
    end procedure;

    procedure watch is
    begin
      if HAS_TUSER then
        user := m_user;
      end if;
      beat := m_data & m_last & user;
      if s_valid = '1' and s_ready = '1' then
        taken    := taken + 1;
        moved_at := clocks;
      end if;
      require((s_ready = '0' or s_ready = '1') and (m_valid = '0' or m_valid = '1'),
              "tready or tvalid is X or Z; is every state reset?");
      if m_valid = '1' and is_x(part_of(m_data, 0)) /= is_x(part_of(m_data, OUTPUT_PARTS - 1)) then
        for part in 0 to OUTPUT_PARTS - 1 loop
          require(not is_x(part_of(m_data, part)), "a beat has X or Z in" & part_name(part));
        end loop;
      end if;
      require(m_valid = '0' or not is_x(beat), "a beat has X or Z in it");
      require(not held or (m_valid = '1' and beat = held_beat),
              "the beat changed or was withdrawn while it waited for tready");
      require(m_valid = '0' or (given / MOST_RESULTS < taken and given < SET_SAMPLES),
              "an extra beat came out");
      if m_valid = '1' and m_ready = '1' then
        compare_beat;
        moved_at := clocks;
      elsif (given < SET_SAMPLES or taken < INPUT_COUNT) and clocks - moved_at > PATIENCE then
        require(false, "timed out; the core took " & to_string(taken) & " beats and gave " &
                to_string(given));
      elsif given = SET_SAMPLES and taken = INPUT_COUNT and
        clocks - moved_at > 256 + 2 * (LATENCY + first_out) then
        require(endfile(inputs) and endfile(outputs) and endfile(output_lasts) and endfile(flags),
                "a file holds more samples than were expected");
        conclude(true);
      end if;
      held      := m_valid = '1' and m_ready = '0';
      held_beat := beat;
    end procedure;

    -- A spell lasts a few input beats. Spells 0 to 11 of a round cross three kinds of idling with
    -- four of back-pressure, and spell 12 stalls until the core is full. After 32 rounds, all but
    -- one round in 64 run at full rate.
    procedure drive is
      variable data        : std_logic_vector(s_data'range);
      variable last        : std_logic_vector(0 downto 0);
      variable words       : std_logic_vector(s_user'range);
      variable idle, stall : boolean;
    begin
      random := random xor shift_left(random, 13);
      random := random xor shift_right(random, 17);
      random := random xor shift_left(random, 5);
      if fill_left > 0 then
        fill_left := fill_left - 1;
        if clocks - moved_at > 2 * FOLD + 16 then
          fill_left := 0;
        end if;
      elsif taken >= spell_end then
        spell     := spell + 1;
        spell_end := taken + SPELL_BEATS;
        kind      := 0;
        if spell < 32 * 13 or (spell / 13) mod 64 = 0 then
          kind := spell mod 13;
        end if;
        if kind = 12 then
          fill_left := LONGEST_FILL;
        end if;
      end if;
      idle  := (kind mod 3 = 1 and random(0) = '1') or (kind mod 3 = 2 and random(3 downto 1) /= 0);
      stall := (kind / 3 = 1 and random(8) = '1') or (kind / 3 = 2 and random(11 downto 9) /= 0) or
               (kind / 3 = 3 and not held);
      if stall or fill_left > 0 then
        m_ready <= '0' after HOLD;
      else
        m_ready <= '1' after HOLD;
      end if;
      if offered > taken then
        null;
      elsif idle or offered = INPUT_COUNT then  -- what is not valid must not matter
        s_valid <= '0' after HOLD;
        s_data  <= not s_data after HOLD;
        s_last  <= random(16) after HOLD;
      else
        for slot in 0 to LANES * PARTS - 1 loop
          read_word(inputs, "input.hex", INPUT_W, INPUT_SIGNED,
                    data((slot + 1) * INPUT_SLOT_W - 1 downto slot * INPUT_SLOT_W));
        end loop;
        if STEERED = 1 and line_start then
          for word in 0 to 3 loop
            read_word(steering, "steering.hex", 32, 0, words(32 * word + 31 downto 32 * word));
          end loop;
          s_user <= words after HOLD;
        end if;
        read_word(input_lasts, "last.hex", 1, 0, last);
        line_start := last = "1";
        offered := offered + 1;
        s_valid <= '1' after HOLD;
        s_data  <= data after HOLD;
        s_last  <= last(0) after HOLD;
      end if;
    end procedure;

  begin
    random := resize(to_unsigned(TRAFFIC_SEED, 32) * unsigned'(x"9e3779b2"), 32) + 1;  -- never 0
    open_file(dumped, DUMP, write_mode);
    open_file(inputs, VECTORS & "/input.hex", read_mode);
    if RESAMPLES = 1 then
      open_file(input_lasts, VECTORS & "/source_last.hex", read_mode);
    else
      open_file(input_lasts, VECTORS & "/last.hex", read_mode);
    end if;
    if STEERED = 1 then
      open_file(steering, VECTORS & "/steering.hex", read_mode);
    end if;
    open_file(outputs, VECTORS & "/output.hex", read_mode);
    open_file(output_lasts, VECTORS & "/last.hex", read_mode);
    open_file(flags, VECTORS & "/flags.hex", read_mode);
    loop
      wait until rising_edge(clk);
      clocks := clocks + 1;
      if clocks = RESET_CLOCKS then
        rst <= '0' after HOLD;
      elsif clocks > RESET_CLOCKS then
        watch;
        drive;
      end if;
    end loop;
  end process;

end architecture;
