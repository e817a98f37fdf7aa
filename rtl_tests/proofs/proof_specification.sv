// What Q must give for a real number v, stated with comparisons alone: nothing here takes a root,
// drops a bit or adds a carry. In LSBs of the result, v is x 2**SCALE, or with ROOT set
// sign(x) sqrt(|x| 2**SCALE).

`default_nettype none

module proof_specification
  import cobafx_math_pkg::*;
#(
    parameter integer ROOT     = 0,
    parameter integer IN_W     = 4,  // bits of x
    parameter integer SCALE    = 0,
    parameter integer OUT_W    = 4,  // this and the next three: as in cobafx_quantize
    parameter integer UNSIGNED = 0,
    parameter integer ROUNDING = 0,
    parameter integer OVERFLOW = 0
) (
    input  wire signed [ IN_W-1:0] x,
    input  wire signed [OUT_W-1:0] code,
    input  wire        [    127:0] guess,   // any integer: the solver tries them all
    output wire                    holds,  // `code` is right
    output wire                    overflows,
    output wire                    applies  // the premise of `holds` is true
);

  localparam integer K_W = larger((IN_W + SCALE + ROOT) / (1 + ROOT), OUT_W) + 2;
  localparam integer WIDE_W = larger((K_W + 1) * (1 + ROOT), IN_W + 2) + larger(SCALE, -SCALE) + 1;

  typedef logic signed [K_W-1:0] whole_t;
  typedef logic signed [WIDE_W-1:0] wide_t;

  localparam whole_t ONE = 1;
  localparam whole_t FAR = {1'b0, {(K_W - 1) {1'b1}}};
  localparam whole_t SPAN = ONE << (OUT_W - 1);
  localparam whole_t HIGHEST = SPAN - 1;
  localparam whole_t LOWEST = UNSIGNED != 0 ? 0 : OVERFLOW == SYMMETRIC ? -HIGHEST : -SPAN;

  // Whether v rounds to k or more: whether it passes the boundary between k - 1 and k.
  function automatic logic reaches(input wide_t value, input whole_t k);
    logic signed [K_W:0] halves;
    logic [K_W-1:0] size;
    logic [2*K_W-1:0] square;
    logic positive, down, up, inclusive;
    wide_t boundary, scaled;
    positive = !k[K_W-1] && |k;
    down = ROUNDING == FLOOR || ROUNDING == TOWARD_ZERO && positive;
    up = ROUNDING == CEIL || ROUNDING == TOWARD_ZERO && !positive;
    halves = {k, 1'b0} - (down ? 2'd0 : up ? 2'd2 : 2'd1);
    case (ROUNDING)
      TIES_TO_EVEN:     inclusive = !k[0];
      TIES_TO_ODD:      inclusive = k[0];
      TIES_AWAY:        inclusive = positive;
      TIES_TO_ZERO:     inclusive = !positive;
      TIES_TO_POSITIVE: inclusive = 1'b1;
      TIES_TO_NEGATIVE: inclusive = 1'b0;
      default:          inclusive = down;
    endcase
    // t |t| rises with t, so a root compares with t as its radicand does with t |t|.
    size = halves[K_W] ? -halves : halves;
    square = size * size;
    boundary = ROOT == 0 ? wide_t'(halves) : halves[K_W] ? -wide_t'(square) : wide_t'(square);
    boundary = boundary <<< larger(-SCALE, 0);
    scaled = value <<< (larger(SCALE, 0) + 1 + ROOT);
    return scaled > boundary || inclusive && scaled == boundary;
  endfunction

  assign overflows = !reaches(x, LOWEST) || reaches(x, HIGHEST + 1);
  wire in_range = code >= LOWEST;

  if (OVERFLOW == WRAP) begin : g_wrap
    wire whole_t k = guess[K_W-1:0];
    wire whole_t step = k - code;
    // With this, some k meets the premise for every x.
    wire bracketed = reaches(x, -FAR + 1) && !reaches(x, FAR);
    assign applies = k > -FAR && k < FAR && reaches(x, k) && !reaches(x, k + ONE);
    assign holds = in_range && bracketed && (!applies || step[OUT_W-UNSIGNED-1:0] == '0);
  end else begin : g_clip
    wire not_above = code == LOWEST || reaches(x, code);
    wire not_below = code == HIGHEST || !reaches(x, whole_t'(code) + ONE);
    assign applies = 1'b1;
    assign holds = in_range && not_above && not_below;
  end

endmodule

`default_nettype wire
