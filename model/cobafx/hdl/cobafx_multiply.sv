// A signed product, registered before and after as DSP blocks are. Latency MULTIPLY_LATENCY.

`default_nettype none

module cobafx_multiply #(
    parameter integer A_W   = 4,  // bits of one factor
    parameter integer B_W   = 4,  // bits of the other
    parameter integer OUT_W = 8   // low bits of the product that are kept
) (
    input  wire                     clk,
    input  wire signed  [  A_W-1:0] a,
    input  wire signed  [  B_W-1:0] b,
    output logic signed [OUT_W-1:0] product
);

  logic signed [A_W-1:0] a_q;
  logic signed [B_W-1:0] b_q;
  wire unused = ^{a_q, b_q};  // a factor's bits above OUT_W

  always_ff @(posedge clk) begin
    a_q <= a;
    b_q <= b;
    product <= OUT_W'(a_q) * OUT_W'(b_q);
  end

endmodule

`default_nettype wire
