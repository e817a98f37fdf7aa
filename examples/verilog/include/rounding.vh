// `value` over 2**`shift`, to the nearest whole number, with ties to the even one.
function signed [31:0] round_even(input signed [31:0] value, input integer shift);
  round_even = (value + (1 <<< (shift - 1)) - 1 + ((value >>> shift) & 1)) >>> shift;
endfunction
