// sign(x) sqrt|x|, from s10/9 to s10/9, rounded to the nearest code.
module signed_root (
    input  wire signed [9:0] x,
    output reg signed  [9:0] root
);
  integer radicand, size, step;

  always @* begin
    radicand = (x < 0 ? -x : x) * 512;
    size = 0;
    for (step = 512; step > 0; step = step / 2)
      if ((size + step) * (size + step) <= radicand) size = size + step;
    // The true root is past size + 1/2 once the radicand is past size**2 + size. It never ties.
    if (radicand > size * size + size) size = size + 1;
    root = x < 0 ? -size : size;
  end
endmodule
