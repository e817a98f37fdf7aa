// The filter's exact sum of H_k y[t - k], from zero state at the start of each line.
// Taps that mirror each other share a multiplier: their two samples are added first.

`default_nettype none

module cobafx_fir
  import cobafx_math_pkg::*;
#(
    parameter integer TAPS  = 3,   // length of the filter
    parameter integer FOLD  = 1,   // fewest clocks from one sample to the next
    parameter integer IN_W  = 4,   // bits of y
    parameter integer TAP_W = 4,   // bits of a tap
    parameter integer OUT_W = 10,  // bits that the result is known to fit
    parameter integer TAG_W = 1,   // bits that travel with the sample
    parameter [TAPS*TAP_W-1:0] TAP_TABLE = 12'hd7d  // H_0 at the low end
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    in_valid,
    input  wire                    in_last,
    input  wire        [TAG_W-1:0] in_tag,
    input  wire        [ IN_W-1:0] in_data,
    output wire                    out_valid,
    output wire        [TAG_W-1:0] out_tag,
    output wire signed [OUT_W-1:0] out_data
);

  function automatic integer is_symmetric(input integer taps);
    integer k;
    is_symmetric = taps > 1 ? 1 : 0;
    for (k = 0; k < taps / 2; k = k + 1) begin
      if (TAP_TABLE[k*TAP_W+:TAP_W] != TAP_TABLE[(taps-1-k)*TAP_W+:TAP_W]) is_symmetric = 0;
    end
  endfunction

  localparam integer MIRRORED = is_symmetric(TAPS);
  localparam integer TERMS = MIRRORED != 0 ? (TAPS + 1) / 2 : TAPS;
  localparam integer TERM_W = IN_W + MIRRORED;

  logic line_start_q;
  logic [TAPS*IN_W-1:0] history_q;  // y[t] at the low end
  logic [TERMS*TERM_W-1:0] terms_q;
  wire terms_valid;
  wire [TAG_W-1:0] terms_tag;

  always_ff @(posedge clk) begin
    if (rst) line_start_q <= 1'b1;
    else if (in_valid) line_start_q <= in_last;

    if (in_valid && line_start_q) history_q <= (TAPS * IN_W)'(in_data);
    else if (in_valid) history_q <= (TAPS * IN_W)'({history_q, in_data});
  end

  for (genvar k = 0; k < TERMS; k++) begin : g_term
    localparam integer MIRROR = TAPS - 1 - k;
    always_ff @(posedge clk) begin
      terms_q[k*TERM_W+:TERM_W] <= TERM_W'($signed(history_q[k*IN_W+:IN_W]))
          + (MIRRORED != 0 && MIRROR != k ? TERM_W'($signed(history_q[MIRROR*IN_W+:IN_W])) : '0);
    end
  end

  cobafx_strobe #(.TAG_W(TAG_W), .DEPTH(2)) u_strobe (
      .clk, .rst, .in_valid, .in_tag, .out_valid(terms_valid), .out_tag(terms_tag)
  );

  cobafx_weigh #(
      .N(TERMS), .FOLD(FOLD), .IN_W(TERM_W), .COEF_W(TAP_W), .OUT_W(OUT_W), .TAG_W(TAG_W),
      .COEFS(TAP_TABLE[TERMS*TAP_W-1:0])
  ) u_weigh (
      .clk, .rst, .in_valid(terms_valid), .in_tag(terms_tag), .in_data(terms_q),
      .out_valid, .out_tag, .out_data
  );

endmodule

`default_nettype wire
