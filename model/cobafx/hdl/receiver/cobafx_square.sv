// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The square of a signed word. Latency MULTIPLY_LATENCY.
//
// One that is a few bits too wide for a DSP block still takes only one. With h for its top 18 bits
// in their place, and l for the rest, it is h h + l (a + h), and adders make the second term.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_square #(
    parameter integer W     = 20,
    parameter integer OUT_W = 40,  // low bits of the square that are kept
    parameter integer DSP_W = 18   // as in cobafx_multiply
) (
    input  wire                    clk,
    input  wire signed [    W-1:0] a,
    output wire        [OUT_W-1:0] square
);

  localparam integer LOW_W = W - 18;

  generate if (LOW_W < 1 || LOW_W > 4) begin : g_plain
    cobafx_multiply #(.A_W(W), .B_W(W), .OUT_W(OUT_W), .DSP_W(DSP_W)) u_multiply (
        .clk, .a, .b(a), .product(square)
    );
  end else begin : g_split
    wire signed [17:0] high = a[W-1:LOW_W];
    wire signed [35:0] highs;
    logic signed [W:0] both_q;
    logic [LOW_W-1:0] low_q;
    logic signed [W+LOW_W:0] rest_q;
    logic [OUT_W-1:0] square_q;

    function automatic signed [W+LOW_W:0] times(input signed [W:0] word, input [LOW_W-1:0] factor);
      times = '0;
      for (int k = 0; k < LOW_W; k++) if (factor[k]) times = times + ((W + LOW_W + 1)'(word) << k);
    endfunction

    cobafx_dsp #(.A_W(18), .B_W(18)) u_dsp (.clk, .a(high), .b(high), .product(highs));

    always_ff @(posedge clk) begin
      both_q   <= (W + 1)'(a) + ((W + 1)'(high) << LOW_W);
      low_q    <= a[LOW_W-1:0];
      rest_q   <= times(both_q, low_q);
      square_q <= (OUT_W'(highs) << 2 * LOW_W) + OUT_W'(rest_q);
    end
    assign square = square_q;
  end endgenerate

endmodule

`default_nettype wire
