library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package arithmetic is
  -- sign(x) sqrt|x|, from s10/9 to s10/9, rounded to the nearest code.
  function signed_root(x : signed(9 downto 0)) return signed;
  -- `value` over 2**`shift`, to the nearest whole number, with ties to the even one.
  function round_even(value : integer; shift : positive) return integer;
end package;

package body arithmetic is
  function signed_root(x : signed(9 downto 0)) return signed is
    constant radicand : natural := abs to_integer(x) * 512;
    variable size     : natural := 0;
  begin
    -- The root rounds to n or more once the radicand is past n (n - 1).
    for place in 9 downto 0 loop
      if (size + 2**place) * (size + 2**place - 1) < radicand then
        size := size + 2**place;
      end if;
    end loop;
    if x < 0 then
      return to_signed(-size, 10);
    end if;
    return to_signed(size, 10);
  end function;

  function round_even(value : integer; shift : positive) return integer is
    constant half  : positive := 2**(shift - 1);
    constant rest  : natural  := value mod 2**shift;
    constant below : integer  := (value - rest) / 2**shift;
  begin
    if rest > half or (rest = half and below mod 2 = 1) then
      return below + 1;
    end if;
    return below;
  end function;
end package body;
