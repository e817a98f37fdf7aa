// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The exact weighted sum of one sample's roots, by the architecture that the design allows.
// All give the same bits wherever more than one applies.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_sum #(
    parameter integer IN_BITS  = 1,  // of all the roots of a sample
    parameter integer OUT_BITS = 1,  // of all the parts of its sum
    parameter integer TAG_W    = 1   // bits that travel with the sample
) (
    input  wire                clk,
    input  wire                rst,
    input  wire                in_valid,
    input  wire [   TAG_W-1:0] in_tag,
    input  wire [ IN_BITS-1:0] in_data,
    output wire                out_valid,
    output wire [   TAG_W-1:0] out_tag,
    output wire [OUT_BITS-1:0] out_data,
    output wire [         1:0] out_overflow  // {co-array, product}
);

  import cobafx_math_pkg::*, cobafx_design_pkg::*;

  generate if (ARCHITECTURE == UNIFORM) begin : g_uniform
    assign out_overflow = '0;
    cobafx_uniform #(
        .LANES(LANES), .SQUARE(HAS_ROOT), .IN_W(ROOT_W), .WEIGHT_W(WEIGHT_W), .OUT_W(SUM_EXACT_W),
        .PARTS(PARTS), .TAG_W(TAG_W), .WEIGHT(WEIGHT_TABLE[WEIGHT_W-1:0]), .DSP_W(DSP_W)
    ) u_uniform (
        .clk, .rst, .in_valid, .in_tag, .in_data, .out_valid, .out_tag, .out_data
    );

  end else if (ARCHITECTURE == LESS_SQUARES) begin : g_less_squares
    assign out_overflow = '0;
    cobafx_less_squares #(
        .LANES(LANES), .FOLD(FOLD), .IN_W(ROOT_W), .WEIGHT_W(WEIGHT_W), .OUT_W(SUM_EXACT_W),
        .PARTS(PARTS), .TAG_W(TAG_W), .WEIGHT(WEIGHT_TABLE[WEIGHT_W-1:0]), .DSP_W(DSP_W)
    ) u_less_squares (
        .clk, .rst, .in_valid, .in_tag, .in_data, .out_valid, .out_tag, .out_data
    );

  end else if (ARCHITECTURE == LINEAR) begin : g_linear
    assign out_overflow = '0;
    cobafx_weigh #(
        .N(LANES), .FOLD(FOLD), .IN_W(ROOT_W), .COEF_W(WEIGHT_W), .OUT_W(SUM_EXACT_W),
        .PARTS(PARTS), .TAG_W(TAG_W), .COEFS(WEIGHT_TABLE), .DSP_W(DSP_W)
    ) u_weigh (
        .clk, .rst, .in_valid, .in_tag, .in_data, .out_valid, .out_tag, .out_data
    );

  end else if (ARCHITECTURE == ROWS) begin : g_rows
    assign out_overflow = '0;
    cobafx_rows #(
        .LANES(LANES), .FOLD(FOLD), .IN_W(ROOT_W), .WEIGHT_W(WEIGHT_W), .WEIGHTS(WEIGHTS),
        .ROW_W(ROW_W), .OUT_W(SUM_EXACT_W), .TAG_W(TAG_W), .OFFSETS(OFFSETS),
        .WEIGHT_TABLE(WEIGHT_TABLE), .SQUARES(SQUARES), .PARTS(PARTS), .DSP_W(DSP_W)
    ) u_rows (
        .clk, .rst, .in_valid, .in_tag, .in_data, .out_valid, .out_tag, .out_data
    );

  end else if (ARCHITECTURE == HALVES) begin : g_halves
    assign out_overflow = '0;
    cobafx_halves #(
        .LANES(LANES), .FOLD(FOLD), .IN_W(ROOT_W), .WEIGHT_W(WEIGHT_W), .WEIGHTS(WEIGHTS),
        .EVEN_ROW_W(ROW_W), .ODD_ROW_W(ODD_ROW_W), .OUT_W(SUM_EXACT_W), .TAG_W(TAG_W),
        .OFFSETS(OFFSETS), .WEIGHT_TABLE(WEIGHT_TABLE), .SQUARES(SQUARES), .PARTS(PARTS),
        .DSP_W(DSP_W)
    ) u_halves (
        .clk, .rst, .in_valid, .in_tag, .in_data, .out_valid, .out_tag, .out_data
    );

  end else begin : g_pairs
    wire product_valid, product_overflow, coarray_valid, coarray_overflow;
    wire [TAG_W-1:0] product_tag;
    wire [TAG_W:0] coarray_tag;
    wire [PAIRS*PARTS*PRODUCT_W-1:0] product_data;
    wire [WEIGHTS*PARTS*COARRAY_W-1:0] coarray_data;

    cobafx_product #(
        .LANES(LANES), .PAIRS(PAIRS), .FOLD(FOLD), .IN_W(ROOT_W), .SHIFT(PRODUCT_SHIFT),
        .OUT_W(PRODUCT_W), .UNSIGNED(PRODUCT_UNSIGNED), .ROUNDING(PRODUCT_ROUNDING),
        .OVERFLOW(PRODUCT_OVERFLOW), .TAG_W(TAG_W), .PAIR_I(PAIR_I), .PAIR_J(PAIR_J),
        .PARTS(PARTS), .DSP_W(DSP_W)
    ) u_product (
        .clk, .rst, .in_valid, .in_tag, .in_data,
        .out_valid(product_valid), .out_tag(product_tag), .out_data(product_data),
        .out_overflow(product_overflow)
    );
    cobafx_coarray #(
        .PAIRS(PAIRS), .POSITIONS(WEIGHTS), .DEPTH(PAIR_DEPTH), .IN_W(PRODUCT_W),
        .SHIFT(COARRAY_SHIFT), .OUT_W(COARRAY_W), .UNSIGNED(COARRAY_UNSIGNED),
        .ROUNDING(COARRAY_ROUNDING), .OVERFLOW(COARRAY_OVERFLOW), .TAG_W(TAG_W + 1),
        .TWICE(PAIR_TWICE), .STARTS(PAIR_STARTS), .PARTS(PARTS)
    ) u_coarray (
        .clk, .rst,
        .in_valid(product_valid), .in_tag({product_overflow, product_tag}), .in_data(product_data),
        .out_valid(coarray_valid), .out_tag(coarray_tag), .out_data(coarray_data),
        .out_overflow(coarray_overflow)
    );
    cobafx_weigh #(
        .N(WEIGHTS), .FOLD(FOLD), .IN_W(COARRAY_W), .COEF_W(WEIGHT_W), .OUT_W(SUM_EXACT_W),
        .PARTS(PARTS), .TAG_W(TAG_W + 2), .COEFS(WEIGHT_TABLE), .DSP_W(DSP_W)
    ) u_weigh (
        .clk, .rst,
        .in_valid(coarray_valid), .in_tag({coarray_overflow, coarray_tag}), .in_data(coarray_data),
        .out_valid, .out_tag({out_overflow, out_tag}), .out_data
    );
  end endgenerate

endmodule

`default_nettype wire
