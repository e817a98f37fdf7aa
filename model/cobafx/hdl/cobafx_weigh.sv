// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The exact sum of N words times N constants, on ceil(N / FOLD) multipliers a part.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_weigh #(
    parameter integer PARTS  = 1,  // of a word, I below Q; a width is that of one part
    parameter integer N      = 2,  // words
    parameter integer FOLD   = 1,  // fewest clocks from one sample to the next
    parameter integer IN_W   = 4,  // bits of a word
    parameter integer COEF_W = 4,  // bits of a constant
    parameter integer OUT_W  = 9,  // bits that the result is known to fit
    parameter integer TAG_W  = 1,  // bits that travel with the sample
    parameter integer DSP_W  = 18, // as in cobafx_multiply
    parameter [N*COEF_W-1:0] COEFS = 8'h3d  // word 0's at the low end
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    in_valid,
    input  wire [       TAG_W-1:0] in_tag,
    input  wire [N*PARTS*IN_W-1:0] in_data,
    output wire                    out_valid,
    output wire [       TAG_W-1:0] out_tag,
    output wire [ PARTS*OUT_W-1:0] out_data
);

  import cobafx_math_pkg::*;

  localparam integer UNITS = ceil_div(N, FOLD);
  localparam integer PHASES = ceil_div(N, UNITS);
  localparam integer PHASE_W = counter_bits(PHASES);

  // The constants by unit, then phase. Words that come round a second time get zero.
  function automatic [UNITS*PHASES*COEF_W-1:0] schedule(input integer words);
    integer n;
    schedule = 0;
    for (n = 0; n < words; n = n + 1) begin
      schedule[(n%UNITS*PHASES+n/UNITS)*COEF_W+:COEF_W] = COEFS[n*COEF_W+:COEF_W];
    end
  endfunction

  wire [PHASE_W-1:0] phase;
  wire [N*PARTS*IN_W-1:0] ring;
  wire [PARTS*OUT_W-1:0] partial;
  wire unused = ^ring;  // places past the units only feed the ring

  cobafx_ring #(.N(N), .W(PARTS * IN_W), .STEP(UNITS), .PHASES(PHASES), .AHEAD(1)) u_ring (
      .clk, .load(in_valid), .in_data, .phase, .out_data(ring)
  );

  cobafx_dot #(
      .PARTS(PARTS), .N(UNITS), .PHASES(PHASES), .IN_W(IN_W), .COEF_W(COEF_W), .OUT_W(OUT_W),
      .COEFS(schedule(N)), .AHEAD(1), .DSP_W(DSP_W)
  ) u_dot (
      .clk, .phase, .in_data(ring[UNITS*PARTS*IN_W-1:0]), .out_data(partial)
  );

  cobafx_accumulate #(
      .PARTS(PARTS), .W(OUT_W), .PHASES(PHASES), .LEAD(1 + MULTIPLY_LATENCY + $clog2(UNITS)),
      .TAG_W(TAG_W)
  ) u_accumulate (
      .clk, .rst, .in_valid, .in_tag, .partial, .out_valid, .out_tag, .out_data
  );

endmodule

`default_nettype wire
