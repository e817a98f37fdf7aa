// cobafx_quantize in every rounding and overflow mode, signed and unsigned, on a new input each clock.

`default_nettype none

module proof_quantize
  import cobafx_math_pkg::*;
#(
    parameter integer IN_W       = 8,
    parameter integer SHIFT      = 2,
    parameter integer WIDTH      = 4,  // of the format
    parameter integer FIRST_MODE = 0,  // rounding + 9 overflow + 27 unsigned
    parameter integer MODES      = 54
) (
    input  wire                    clk,
    input  wire [        IN_W-1:0] in_data,
    input  wire [MODES-1:0][127:0] guesses,
    output wire [       MODES-1:0] holds,
    output wire                    reached  // every premise is met at once, by a negative input
);

  logic [QUANTIZE_LATENCY-1:0][IN_W-1:0] past_q;
  always_ff @(posedge clk) past_q <= {past_q, in_data};

  wire signed [IN_W-1:0] x = past_q[QUANTIZE_LATENCY-1];
  wire [MODES-1:0] each_applies;

  for (genvar index = 0; index < MODES; index++) begin : g_mode
    localparam integer MODE = FIRST_MODE + index;
    localparam integer ROUNDING = MODE % 9, OVERFLOW = MODE / 9 % 3, UNSIGNED = MODE / 27;
    localparam integer OUT_W = WIDTH + UNSIGNED;
    wire signed [OUT_W-1:0] code;
    wire flag, right, overflows;
    cobafx_quantize #(
        .IN_W(IN_W), .SHIFT(SHIFT), .OUT_W(OUT_W),
        .UNSIGNED(UNSIGNED), .ROUNDING(ROUNDING), .OVERFLOW(OVERFLOW)
    ) u_quantize (
        .clk, .in_data(in_data), .out_data(code), .out_overflow(flag)
    );
    proof_specification #(
        .ROOT(0), .IN_W(IN_W), .SCALE(-SHIFT), .OUT_W(OUT_W),
        .UNSIGNED(UNSIGNED), .ROUNDING(ROUNDING), .OVERFLOW(OVERFLOW)
    ) u_specification (
        .x, .code, .guess(guesses[index]), .holds(right), .overflows,
        .applies(each_applies[index])
    );
    assign holds[index] = right && flag == overflows;
  end

  assign reached = &each_applies && x[IN_W-1];

endmodule

`default_nettype wire
