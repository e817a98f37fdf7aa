// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The sum of N words, each times a real constant that `phase` selects.
// Latency MULTIPLY_LATENCY + $clog2(N). A word whose constants are all zero gets no multiplier.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_dot #(
    parameter integer PARTS  = 1,  // of a word, I below Q; a width is that of one part
    parameter integer N      = 2,  // words
    parameter integer PHASES = 1,  // constants for each word
    parameter integer IN_W   = 4,  // bits of a word
    parameter integer COEF_W = 4,  // bits of a constant
    parameter integer OUT_W  = 9,  // bits that the result is known to fit
    parameter integer DSP_W  = 18, // as in cobafx_multiply
    // Entry n * PHASES + p, from the low end, multiplies word n in phase p.
    parameter [N*PHASES*COEF_W-1:0] COEFS = 8'h3d,
    parameter integer PHASE_W = PHASES > 1 ? $clog2(PHASES) : 1,  // follows from PHASES
    parameter [N-1:0] TWICE = '0,  // the words whose products count twice
    parameter integer AHEAD = 0    // 1: `phase` comes a clock early, and constants are registered
) (
    input  wire                    clk,
    input  wire [     PHASE_W-1:0] phase,
    input  wire [N*PARTS*IN_W-1:0] in_data,
    output wire [ PARTS*OUT_W-1:0] out_data
);

  import cobafx_math_pkg::*;

  genvar n, p, k;

  generate if (PHASE_W != counter_bits(PHASES)) begin : g_check
    cobafx_dot_needs_PHASE_W_left_alone u_error ();
  end endgenerate

  localparam integer PRODUCT_W = smaller(IN_W + COEF_W + (TWICE != '0 ? 1 : 0), OUT_W);

  wire [N*PARTS*PRODUCT_W-1:0] products;
  wire unused = ^{phase, in_data};  // where constants are zero

  generate for (n = 0; n < N; n = n + 1) begin : g_term
    localparam [PHASES*COEF_W-1:0] OWN = COEFS[n*PHASES*COEF_W+:PHASES*COEF_W];
    if (OWN == '0) begin : g_zero
      assign products[n*PARTS*PRODUCT_W+:PARTS*PRODUCT_W] = '0;
    end else begin : g_multiply
      wire [COEF_W-1:0] choices[PHASES];
      for (p = 0; p < PHASES; p = p + 1) begin : g_choice
        assign choices[p] = OWN[p*COEF_W+:COEF_W];
      end
      wire [COEF_W-1:0] chosen = choices[PHASES>1?phase : '0];
      logic [COEF_W-1:0] coef;
      if (AHEAD != 0 && PHASES > 1) begin : g_ahead
        always_ff @(posedge clk) coef <= chosen;
      end else begin : g_direct
        assign coef = chosen;
      end
      for (k = n * PARTS; k < (n + 1) * PARTS; k = k + 1) begin : g_part
        wire signed [PRODUCT_W-1:0] product;
        cobafx_multiply #(
            .A_W(IN_W), .B_W(COEF_W), .OUT_W(PRODUCT_W), .CONSTANT(PHASES == 1 ? 1 : 0),
            .DSP_W(DSP_W)
        ) u_multiply (
            .clk, .a(in_data[k*IN_W+:IN_W]), .b(coef), .product
        );
        assign products[k*PRODUCT_W+:PRODUCT_W] = product << TWICE[n];
      end
    end
  end endgenerate

  cobafx_tree #(.PARTS(PARTS), .N(N), .IN_W(PRODUCT_W), .OUT_W(OUT_W)) u_tree (
      .clk, .in_data(products), .out_data
  );

endmodule

`default_nettype wire
