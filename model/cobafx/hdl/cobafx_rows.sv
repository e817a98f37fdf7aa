// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The exact weighted sum of exact pair products, as the sum over i of u_i (sum over j of C_ij u_j).
//
// Row i takes the lanes j = (i + d) % LANES for d from 0 to LANES / 2. That meets every pair once
// and makes all rows equally long, so ceil(LANES / FOLD) row units on a turning ring serve them.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_rows #(
    parameter integer PARTS    = 1,   // of a word, I below Q; a width is that of one part
    parameter integer LANES    = 2,   // words a sample
    parameter integer FOLD     = 1,   // fewest clocks from one sample to the next
    parameter integer IN_W     = 4,   // bits of a word
    parameter integer WEIGHT_W = 4,   // bits of a weight
    parameter integer WEIGHTS  = 3,   // entries of WEIGHT_TABLE
    parameter integer ROW_W    = 10,  // bits that a row's inner sum is known to fit
    parameter integer OUT_W    = 14,  // bits that the result is known to fit
    parameter integer TAG_W    = 1,   // bits that travel with the sample
    parameter integer SQUARES  = 1,   // 0: each pair enters once, and no lane meets itself
    parameter integer DSP_W    = 18,  // as in cobafx_multiply
    // Each lane's distance from lane 0, in pitches.
    parameter [LANES*32-1:0] OFFSETS = {32'd1, 32'd0},
    // Entry n weights the pairs whose offsets add up to n.
    parameter [WEIGHTS*WEIGHT_W-1:0] WEIGHT_TABLE = 12'h123,
    // For cobafx_halves, 1 or -1: a pair's weight gains or loses that with one lane mirrored.
    parameter integer ACROSS = 0
) (
    input  wire                        clk,
    input  wire                        rst,
    input  wire                        in_valid,
    input  wire [           TAG_W-1:0] in_tag,
    input  wire [LANES*PARTS*IN_W-1:0] in_data,
    output wire                        out_valid,
    output wire [           TAG_W-1:0] out_tag,
    output wire [     PARTS*OUT_W-1:0] out_data
);

  import cobafx_math_pkg::*;

  genvar unit;

  generate if (2 * OFFSETS[(LANES-1)*INDEX_W+:INDEX_W] >= WEIGHTS) begin : g_check
    cobafx_rows_needs_a_weight_for_every_sum_of_OFFSETS u_error ();
  end endgenerate

  localparam integer WORD_W = PARTS * IN_W;
  localparam integer UNITS = ceil_div(LANES, FOLD);
  localparam integer PHASES = ceil_div(LANES, UNITS);
  localparam integer PHASE_W = counter_bits(PHASES);
  localparam integer TERMS = LANES / 2 + 1;
  localparam integer COEF_W = WEIGHT_W + (ACROSS != 0 ? 1 : 0);
  localparam integer PRODUCT_W = smaller(IN_W + ROW_W + PARTS - 1, OUT_W);
  localparam integer ROW_LATENCY = MULTIPLY_LATENCY + $clog2(TERMS);
  localparam integer LEAD = rows_latency(PARTS, LANES, FOLD) - PHASES;
  // A pair of two lanes stands for (j, i) too. Its product is doubled, as that widens no factor.
  localparam [TERMS-1:0] TWICE = SQUARES != 0 || ACROSS != 0 ? {TERMS{1'b1}} << 1 : '0;

  // Of the pair with these offsets.
  function automatic [COEF_W-1:0] weight(input integer a, input integer b);
    weight = a == b && SQUARES == 0 ? '0 : COEF_W'($signed(WEIGHT_TABLE[(a+b)*WEIGHT_W+:WEIGHT_W]));
  endfunction

  // One unit's C_ij, by term, then phase.
  // With even LANES, rows i and i + LANES / 2 both reach their pair; the first one takes it.
  function automatic [TERMS*PHASES*COEF_W-1:0] schedule(input integer first_row);
    integer i, d, a, b;
    reg [COEF_W-1:0] c;
    schedule = 0;
    for (i = first_row; i < LANES; i = i + UNITS) begin
      for (d = 0; d < TERMS; d = d + 1) begin
        a = OFFSETS[i*INDEX_W+:INDEX_W];
        b = OFFSETS[(i+d)%LANES*INDEX_W+:INDEX_W];
        c = weight(a, b);
        if (ACROSS > 0) c = c + weight(a, WEIGHTS / 2 - b);
        if (ACROSS < 0) c = c - weight(a, WEIGHTS / 2 - b);
        if (2 * d < LANES || i < d) schedule[(d*PHASES+i/UNITS)*COEF_W+:COEF_W] = c;
      end
    end
  endfunction

  wire [PHASE_W-1:0] phase;
  wire [LANES*WORD_W-1:0] ring;
  wire [2*LANES*WORD_W-1:0] twice_round = {ring, ring};
  wire [UNITS*PARTS*PRODUCT_W-1:0] products;
  wire [PARTS*OUT_W-1:0] partial;
  wire unused = ^twice_round;  // the units reach only part of the way round

  cobafx_ring #(.N(LANES), .W(WORD_W), .STEP(UNITS), .PHASES(PHASES), .AHEAD(1)) u_ring (
      .clk, .load(in_valid), .in_data, .phase, .out_data(ring)
  );

  generate for (unit = 0; unit < UNITS; unit = unit + 1) begin : g_unit
    wire [PARTS*ROW_W-1:0] inner;
    wire [WORD_W-1:0] own;

    cobafx_dot #(
        .PARTS(PARTS), .N(TERMS), .PHASES(PHASES), .IN_W(IN_W), .COEF_W(COEF_W), .OUT_W(ROW_W),
        .COEFS(schedule(unit)), .TWICE(TWICE), .AHEAD(1), .DSP_W(DSP_W)
    ) u_inner (
        .clk, .phase, .in_data(twice_round[unit*WORD_W+:TERMS*WORD_W]), .out_data(inner)
    );
    cobafx_delay #(.W(WORD_W), .DEPTH(ROW_LATENCY)) u_own (
        .clk, .in_data(ring[unit*WORD_W+:WORD_W]), .out_data(own)
    );
    cobafx_complex_multiply #(
        .PARTS(PARTS), .A_W(ROW_W), .B_W(IN_W), .OUT_W(PRODUCT_W), .DSP_W(DSP_W)
    ) u_outer (
        .clk, .a(inner), .b(own), .product(products[unit*PARTS*PRODUCT_W+:PARTS*PRODUCT_W])
    );
  end endgenerate

  cobafx_tree #(.PARTS(PARTS), .N(UNITS), .IN_W(PRODUCT_W), .OUT_W(OUT_W)) u_tree (
      .clk, .in_data(products), .out_data(partial)
  );

  cobafx_accumulate #(
      .PARTS(PARTS), .W(OUT_W), .PHASES(PHASES), .LEAD(LEAD), .TAG_W(TAG_W)
  ) u_accumulate (
      .clk, .rst, .in_valid, .in_tag, .partial, .out_valid, .out_tag, .out_data
  );

endmodule

`default_nettype wire
