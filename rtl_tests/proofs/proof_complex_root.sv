// The whole root stage for IQ, as the core builds it, against the steps in the manual. The table is
// worked out here from its definition, so the design's ROM is proved too.

`default_nettype none

module proof_complex_root
  import cobafx_math_pkg::*, cobafx_design_pkg::*;
#(
    parameter integer W = 4,  // this and the next four: the manual's letters
    parameter integer F = 3,  // 0 or more
    parameter integer A = 1,
    parameter integer B = 2,
    parameter integer G = 5,
    parameter integer U = 3   // fraction bits of the root
) (
    input  wire                           clk,
    input  wire                           rst,
    input  wire                           offered,
    input  wire [LANES-1:0][1:0][  W-1:0] in_data,
    input  wire [LANES-1:0][1:0][  127:0] guesses,
    output wire                           holds,
    output wire                           reached  // the root of an input with I < 0 < Q comes out
);

  localparam integer K = (2 * W - 1 + 2 * F) / 4;  // the largest k
  localparam integer V_W = W + G + K + 2 - F / 2;

  // The integer nearest 2**G (2**r (1 + a / 2**A))**(-1/4): the last whose lower half is reached.
  function automatic logic [4<<A:0][G:0] gains();
    logic [255:0] power, halves;
    for (int n = 0; n <= 4 << A; n++) begin
      power = (256'(1 << A) + n % (1 << A)) << (n >> A);
      gains[n] = '0;
      for (int place = G; place >= 0; place--) begin
        halves = 2 * (256'(gains[n]) + (1 << place)) - 1;
        gains[n][place] = halves * halves * halves * halves * power <= 256'(1) << 4 * G + 4 + A;
      end
    end
  endfunction

  localparam logic [4<<A:0][G:0] T = gains();

  // Samples come at any times, at least FOLD clocks apart.
  logic [FOLD-1:0] recent_q;
  wire in_valid = offered && recent_q >> 1 == '0;
  always_ff @(posedge clk) recent_q <= {in_valid, recent_q} >> 1;

  wire [LANES-1:0][1:0][W-1:0] x;
  wire [LANES-1:0][1:0][ROOT_W-1:0] codes;
  wire [LANES-1:0][1:0] right, applies, overflows;
  wire out_valid, out_overflow;

  cobafx_root #(
      .PARTS(2), .LANES(LANES), .FOLD(FOLD), .IN_W(INPUT_W), .SHIFT(ROOT_SHIFT), .OUT_W(ROOT_W),
      .ROUNDING(ROOT_ROUNDING), .OVERFLOW(ROOT_OVERFLOW), .TAG_W(LANES * 2 * W), .SKEW(ROOT_SKEW),
      .TABLE_W(ROOT_TABLE_W), .BLEND_W(ROOT_BLEND_W), .GAIN_W(ROOT_GAIN_W), .SLOPE_W(ROOT_SLOPE_W),
      .EXACT_W(ROOT_EXACT_W), .DSP_W(DSP_W)
  ) u_root (
      .clk, .rst, .in_valid, .in_tag(in_data), .in_data,
      .out_valid, .out_tag(x), .out_data(codes), .out_overflow
  );

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    wire signed [2*W-1:0] i = $signed(x[lane][0]), q = $signed(x[lane][1]);
    wire [2*W-1:0] p = i * i + q * q;
    logic [A+B-1:0] below;  // the bits below the leading one
    logic [1:0] r;
    logic [7:0] doublings;  // K - k

    always_comb begin
      {below, r, doublings} = '0;
      for (int e = 0; e < 2 * W; e++) begin
        if (p >> e == 1) begin
          below = {p, (A + B)'(0)} >> e;
          r = (e + 2 * F) % 4;
          doublings = K - (e + 2 * F) / 4;
        end
      end
    end

    wire [A+2:0] n = {r, below[A+B-1-:A]};
    wire [B:0] f = below % (1 << B);
    wire [G+B+1:0] twice_fall = (G + B + 2)'(T[n] - T[n+1]) * f * 2;
    wire [G:0] g = T[n] - ((twice_fall + (1 << B)) >> B + 1);

    for (genvar part = 0; part < 2; part++) begin : g_part
      wire signed [V_W-1:0] v = V_W'($signed(x[lane][part])) * $signed({1'b0, g}) <<< doublings;
      proof_specification #(
          .IN_W(V_W), .SCALE(U - G - K), .OUT_W(ROOT_W),
          .ROUNDING(ROOT_ROUNDING), .OVERFLOW(ROOT_OVERFLOW)
      ) u_specification (
          .x(v), .code(codes[lane][part]), .guess(guesses[lane][part]), .holds(right[lane][part]),
          .overflows(overflows[lane][part]), .applies(applies[lane][part])
      );
    end
  end

  assign holds = !out_valid || &right && out_overflow == |overflows;
  assign reached = out_valid && &applies && $signed(x[0][0]) < 0 && $signed(x[0][1]) > 0;

endmodule

`default_nettype wire
