// The exact weighted sum where all weights are equal: WEIGHT (sum of u)**2, since that square is
// the sum of every pair's product, or WEIGHT (sum of x) for delay-and-sum.

`default_nettype none

module cobafx_uniform
  import cobafx_math_pkg::*;
#(
    parameter integer LANES    = 2,   // words a sample
    parameter integer SQUARE   = 1,   // 0 for delay-and-sum
    parameter integer IN_W     = 4,   // bits of a word
    parameter integer WEIGHT_W = 4,   // bits of the weight
    parameter integer OUT_W    = 14,  // bits that the result is known to fit
    parameter integer TAG_W    = 1,   // bits that travel with the sample
    parameter integer DSP_W    = 18,  // as in cobafx_multiply
    parameter [WEIGHT_W-1:0] WEIGHT = 3
) (
    input  wire                         clk,
    input  wire                         rst,
    input  wire                         in_valid,
    input  wire        [     TAG_W-1:0] in_tag,
    input  wire        [LANES*IN_W-1:0] in_data,
    output wire                         out_valid,
    output wire        [     TAG_W-1:0] out_tag,
    output wire signed [     OUT_W-1:0] out_data
);

  localparam integer TOTAL_W = smaller(IN_W + $clog2(LANES), OUT_W);
  localparam integer POWER_W = smaller((1 + SQUARE) * TOTAL_W, OUT_W);
  localparam integer LATENCY = $clog2(LANES) + (1 + SQUARE) * MULTIPLY_LATENCY;

  // Without `keep`, Yosys can pack the last adder into the squarer's DSP block and lose a factor.
  (* keep *) wire signed [TOTAL_W-1:0] total;
  wire signed [POWER_W-1:0] power;

  cobafx_tree #(.N(LANES), .IN_W(IN_W), .OUT_W(TOTAL_W)) u_tree (.clk, .in_data, .out_data(total));

  if (SQUARE != 0) begin : g_square
    cobafx_multiply #(
        .A_W(TOTAL_W), .B_W(TOTAL_W), .OUT_W(POWER_W), .DSP_W(DSP_W)
    ) u_square (
        .clk, .a(total), .b(total), .product(power)
    );
  end else begin : g_linear
    assign power = total;
  end

  cobafx_multiply #(
      .A_W(POWER_W), .B_W(WEIGHT_W), .OUT_W(OUT_W), .CONSTANT(1), .DSP_W(DSP_W)
  ) u_weight (
      .clk, .a(power), .b(WEIGHT), .product(out_data)
  );

  cobafx_strobe #(.TAG_W(TAG_W), .DEPTH(LATENCY)) u_strobe (
      .clk, .rst, .in_valid, .in_tag, .out_valid, .out_tag
  );

endmodule

`default_nettype wire
