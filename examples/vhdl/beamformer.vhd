-- The chain of design.toml in three registers, with a valid strobe and no back-pressure.
-- A reset starts each line. It is written to be read, not to meet timing.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.arithmetic.all;

entity beamformer is
  generic (LANES : positive := 2);
  port (
    clk         : in  std_logic;
    reset       : in  std_logic;
    rf          : in  std_logic_vector(10 * LANES - 1 downto 0);  -- s10/9, lane 0 lowest
    rf_strobe   : in  std_logic;
    beam        : out signed(10 downto 0);                        -- s11/8
    beam_strobe : out std_logic
  );
end entity;

architecture rtl of beamformer is
  type history is array (1 to 4) of signed(13 downto 0);
  constant TAPS : integer_vector(0 to 4) := (-9, -31, 80, -31, -9);

  signal roots  : signed(10 * LANES - 1 downto 0);
  signal square : signed(13 downto 0);  -- s14/9
  signal past   : history;
  signal roots_strobe, square_strobe : std_logic;
begin
  process (clk)
    variable total, filtered : integer;
  begin
    if rising_edge(clk) then
      total := 0;
      for lane in 0 to LANES - 1 loop
        roots(10 * lane + 9 downto 10 * lane) <=
          signed_root(signed(rf(10 * lane + 9 downto 10 * lane)));
        total := total + to_integer(roots(10 * lane + 9 downto 10 * lane));
      end loop;
      square <= to_signed(round_even(total * total, 9), 14);

      if square_strobe = '1' then
        filtered := TAPS(0) * to_integer(square);
        for k in history'range loop
          filtered := filtered + TAPS(k) * to_integer(past(k));
        end loop;
        beam <= to_signed(maximum(-1024, minimum(1023, round_even(filtered, 8))), 11);
        past <= square & past(1 to 3);
      end if;

      roots_strobe  <= rf_strobe and not reset;
      square_strobe <= roots_strobe and not reset;
      beam_strobe   <= square_strobe and not reset;
      if reset = '1' then
        past <= (others => (others => '0'));
      end if;
    end if;
  end process;
end architecture;
