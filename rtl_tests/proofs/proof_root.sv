// The whole root stage. A sample travels as its own tag, so that each result is checked against
// the input that it is handed on with, whatever came before or after.

`default_nettype none

module proof_root
  import cobafx_math_pkg::*;
#(
    parameter integer LANES      = 1,
    parameter integer FOLD       = 1,
    parameter integer IN_W       = 4,
    parameter integer ROM_W      = 0,
    parameter integer SHIFT      = 5,  // what the core is given
    parameter integer SCALE      = 3,  // what the formats mean: 2 (fraction of u) - fraction of x
    parameter integer WIDTH      = 4,  // of the root's format
    parameter integer FIRST_MODE = 3,  // rounding + 9 overflow + 27 unsigned
    parameter integer MODES      = 1
) (
    input  wire                               clk,
    input  wire                               rst,
    input  wire                               offered,
    input  wire [        LANES-1:0][IN_W-1:0] in_data,
    input  wire [MODES-1:0][LANES-1:0][127:0] guesses,
    output wire [                  MODES-1:0] holds,
    output wire                               reached  // a negative input's root comes out
);

  // Samples come at any times, at least FOLD clocks apart.
  logic [FOLD-1:0] recent_q;
  wire in_valid = offered && recent_q >> 1 == '0;
  always_ff @(posedge clk) recent_q <= {in_valid, recent_q} >> 1;

  wire [MODES-1:0] each_reached;

  for (genvar index = 0; index < MODES; index++) begin : g_mode
    localparam integer MODE = FIRST_MODE + index;
    localparam integer ROUNDING = MODE % 9, OVERFLOW = MODE / 9 % 3, UNSIGNED = MODE / 27;
    localparam integer OUT_W = WIDTH + UNSIGNED;
    wire [LANES-1:0][IN_W-1:0] x;
    wire [LANES-1:0][OUT_W-1:0] codes;
    wire [LANES-1:0] right, applies, overflows;
    wire out_valid, out_overflow;

    cobafx_root #(
        .LANES(LANES), .FOLD(FOLD), .IN_W(IN_W), .ROM_W(ROM_W), .SHIFT(SHIFT), .OUT_W(OUT_W),
        .UNSIGNED(UNSIGNED), .ROUNDING(ROUNDING), .OVERFLOW(OVERFLOW), .TAG_W(LANES * IN_W)
    ) u_root (
        .clk, .rst, .in_valid, .in_tag(in_data), .in_data,
        .out_valid, .out_tag(x), .out_data(codes), .out_overflow
    );

    for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
      proof_specification #(
          .ROOT(1), .IN_W(IN_W), .SCALE(SCALE), .OUT_W(OUT_W),
          .UNSIGNED(UNSIGNED), .ROUNDING(ROUNDING), .OVERFLOW(OVERFLOW)
      ) u_specification (
          .x(x[lane]), .code(codes[lane]), .guess(guesses[index][lane]),
          .holds(right[lane]), .overflows(overflows[lane]), .applies(applies[lane])
      );
    end

    assign holds[index] = !out_valid || &right && out_overflow == |overflows;
    assign each_reached[index] = out_valid && &applies && x[0][IN_W-1];
  end

  assign reached = &each_reached;

endmodule

`default_nettype wire
