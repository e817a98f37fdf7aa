// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// What cobafx_rows gives, on half the multipliers, where lanes and weights mirror about the centre.
//
// Let e and o be the sums and the differences of mirrored lanes, and A and B the weights within a
// half and across the halves. Then 2 u'Wu = e'(A + B)e + o'(A - B)o, and each form is a quarter of
// the work. A centre lane is its own mirror image: it enters e once, and o not at all.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_halves #(
    parameter integer PARTS      = 1,   // of a word, I below Q; a width is that of one part
    parameter integer LANES      = 2,   // words a sample, at least 2
    parameter integer FOLD       = 1,   // fewest clocks from one sample to the next
    parameter integer IN_W       = 4,   // bits of a word
    parameter integer WEIGHT_W   = 4,   // bits of a weight
    parameter integer WEIGHTS    = 3,   // entries of WEIGHT_TABLE
    parameter integer EVEN_ROW_W = 11,  // bits that an inner sum over e is known to fit
    parameter integer ODD_ROW_W  = 11,  // and one over o
    parameter integer OUT_W      = 14,  // bits that the result is known to fit
    parameter integer TAG_W      = 1,   // bits that travel with the sample
    parameter integer SQUARES    = 1,   // 0: each pair enters once, and no lane meets itself
    parameter integer DSP_W      = 18,  // as in cobafx_multiply
    // As in cobafx_rows. Both must read the same from either end.
    parameter [LANES*32-1:0] OFFSETS = {32'd1, 32'd0},
    parameter [WEIGHTS*WEIGHT_W-1:0] WEIGHT_TABLE = 12'h121
) (
    input  wire                         clk,
    input  wire                         rst,
    input  wire                         in_valid,
    input  wire  [           TAG_W-1:0] in_tag,
    input  wire  [LANES*PARTS*IN_W-1:0] in_data,
    output wire                         out_valid,
    output wire  [           TAG_W-1:0] out_tag,
    output logic [     PARTS*OUT_W-1:0] out_data
);

  import cobafx_math_pkg::*;

  genvar odd, k;

  generate if (LANES < 2 || 2 * OFFSETS[(LANES-1)*INDEX_W+:INDEX_W] + 1 != WEIGHTS) begin : g_check
    cobafx_halves_needs_two_lanes_and_a_weight_for_each_sum_of_OFFSETS u_error ();
  end endgenerate

  localparam integer HALF_W = IN_W + 1;
  localparam integer DROP = SQUARES != 0 ? 1 : 2;  // low bits of the two forms' total, always 0
  localparam integer TOTAL_W = OUT_W + DROP;
  localparam integer FORM_LATENCY =
      larger(rows_latency(PARTS, LANES - LANES / 2, FOLD), rows_latency(PARTS, LANES / 2, FOLD));

  logic split_q;

  always_ff @(posedge clk) split_q <= in_valid && !rst;

  generate for (odd = 0; odd < 2; odd = odd + 1) begin : g_half
    localparam integer WORDS = (LANES + 1 - odd) / 2;
    localparam integer EARLY = FORM_LATENCY - rows_latency(PARTS, WORDS, FOLD);

    logic [WORDS*PARTS*HALF_W-1:0] words_q;
    wire [PARTS*TOTAL_W-1:0] form, aligned;
    wire unused_valid, unused_tag;

    for (k = 0; k < WORDS * PARTS; k = k + 1) begin : g_word
      localparam integer MIRROR = (LANES - 1 - k / PARTS) * PARTS + k % PARTS;
      wire [HALF_W-1:0] own = HALF_W'($signed(in_data[k*IN_W+:IN_W]));
      wire [HALF_W-1:0] image = MIRROR == k ? '0 : HALF_W'($signed(in_data[MIRROR*IN_W+:IN_W]));
      always_ff @(posedge clk) words_q[k*HALF_W+:HALF_W] <= odd != 0 ? own - image : own + image;
    end

    cobafx_rows #(
        .PARTS(PARTS), .LANES(WORDS), .FOLD(FOLD), .IN_W(HALF_W), .WEIGHT_W(WEIGHT_W),
        .WEIGHTS(WEIGHTS), .ROW_W(odd != 0 ? ODD_ROW_W : EVEN_ROW_W), .OUT_W(TOTAL_W),
        .SQUARES(SQUARES), .ACROSS(1 - 2 * odd), .DSP_W(DSP_W),
        .OFFSETS(OFFSETS[WORDS*INDEX_W-1:0]), .WEIGHT_TABLE(WEIGHT_TABLE)
    ) u_rows (
        .clk, .rst, .in_valid(split_q), .in_tag(1'b0), .in_data(words_q),
        .out_valid(unused_valid), .out_tag(unused_tag), .out_data(form)
    );

    if (EARLY > 0) begin : g_wait
      cobafx_delay #(.W(PARTS * TOTAL_W), .DEPTH(EARLY)) u_wait (
          .clk, .in_data(form), .out_data(aligned)
      );
    end else begin : g_in_time
      assign aligned = form;
    end
  end endgenerate

  generate for (k = 0; k < PARTS; k = k + 1) begin : g_part
    wire [TOTAL_W-1:0] total =
        g_half[0].aligned[k*TOTAL_W+:TOTAL_W] + g_half[1].aligned[k*TOTAL_W+:TOTAL_W];
    wire unused_zeros = ^total[DROP-1:0];
    always_ff @(posedge clk) out_data[k*OUT_W+:OUT_W] <= total[DROP+:OUT_W];
  end endgenerate

  cobafx_strobe #(.TAG_W(TAG_W), .DEPTH(FORM_LATENCY + 2)) u_strobe (
      .clk, .rst, .in_valid, .in_tag, .out_valid, .out_tag
  );

endmodule

`default_nettype wire
