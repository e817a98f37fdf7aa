// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The filter's exact sum of H_k y[t - k], from zero state at the start of each line.
// Taps that mirror each other share a multiplier: their two samples are added first.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_fir #(
    parameter integer PARTS = 1,   // of a word, I below Q; a width is that of one part
    parameter integer TAPS  = 3,   // length of the filter
    parameter integer FOLD  = 1,   // fewest clocks from one sample to the next
    parameter integer IN_W  = 4,   // bits of y
    parameter integer TAP_W = 4,   // bits of a tap
    parameter integer OUT_W = 10,  // bits that the result is known to fit
    parameter integer TAG_W = 1,   // bits that travel with the sample
    parameter integer DSP_W = 18,  // as in cobafx_multiply
    parameter [TAPS*TAP_W-1:0] TAP_TABLE = 12'hd7d  // H_0 at the low end
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire                   in_valid,
    input  wire                   in_last,
    input  wire [      TAG_W-1:0] in_tag,
    input  wire [ PARTS*IN_W-1:0] in_data,
    output wire                   out_valid,
    output wire [      TAG_W-1:0] out_tag,
    output wire [PARTS*OUT_W-1:0] out_data
);

  import cobafx_math_pkg::*;

  genvar unit, p;

  function automatic integer is_symmetric(input integer taps);
    integer k;
    is_symmetric = taps > 1 ? 1 : 0;
    for (k = 0; k < taps / 2; k = k + 1) begin
      if (TAP_TABLE[k*TAP_W+:TAP_W] != TAP_TABLE[(taps-1-k)*TAP_W+:TAP_W]) is_symmetric = 0;
    end
  endfunction

  localparam integer WORD_W = PARTS * IN_W;
  localparam integer MIRRORED = is_symmetric(TAPS);
  localparam integer TERMS = MIRRORED != 0 ? (TAPS + 1) / 2 : TAPS;
  localparam integer TERM_W = IN_W + MIRRORED;
  localparam integer UNITS = ceil_div(TERMS, FOLD);
  localparam integer PHASES = ceil_div(TERMS, UNITS);
  localparam integer PHASE_W = counter_bits(PHASES);
  localparam integer TERM_LATENCY = PHASES > 1 ? 2 : 1;

  logic line_start_q;
  logic [TAPS*WORD_W-1:0] history_q;  // y[t] at the low end
  logic [PHASE_W-1:0] pair_phase_q;
  logic [UNITS*PARTS*TERM_W-1:0] terms_q;
  wire [PARTS*OUT_W-1:0] partial;

  always_ff @(posedge clk) begin
    if (rst) line_start_q <= 1'b1;
    else if (in_valid) line_start_q <= in_last;

    if (in_valid && line_start_q) history_q <= (TAPS * WORD_W)'(in_data);
    else if (in_valid) history_q <= (TAPS * WORD_W)'({history_q, in_data});
  end

  // The history stands still for a sample's phases, in which unit u takes taps u * PHASES and up.
  generate for (unit = 0; unit < UNITS; unit = unit + 1) begin : g_unit
    wire [2*WORD_W-1:0] choices[PHASES];
    logic [2*WORD_W-1:0] pair;
    logic [PHASE_W-1:0] phase_q;  // one counter could not reach every unit's multiplexers in time

    always_ff @(posedge clk) begin
      if (in_valid || PHASES == 1) phase_q <= '0;
      else if (phase_q != PHASE_W'(PHASES - 1)) phase_q <= phase_q + 1'b1;
    end

    for (p = 0; p < PHASES; p = p + 1) begin : g_phase
      localparam integer K = smaller(unit * PHASES + p, TERMS - 1);
      localparam integer MIRROR = TAPS - 1 - K;
      assign choices[p] = {
        history_q[K*WORD_W+:WORD_W],
        MIRRORED != 0 && MIRROR != K ? history_q[MIRROR*WORD_W+:WORD_W] : WORD_W'(0)
      };
    end

    if (PHASES > 1) begin : g_select
      always_ff @(posedge clk) pair <= choices[phase_q];
    end else begin : g_direct
      assign pair = choices[0];
    end

    always_ff @(posedge clk) begin
      for (int part = 0; part < PARTS; part++) begin
        terms_q[(unit*PARTS+part)*TERM_W+:TERM_W] <=
            TERM_W'($signed(pair[WORD_W+part*IN_W+:IN_W])) + TERM_W'($signed(pair[part*IN_W+:IN_W]));
      end
    end
  end endgenerate

  always_ff @(posedge clk) pair_phase_q <= g_unit[0].phase_q;

  cobafx_dot #(
      .PARTS(PARTS), .N(UNITS), .PHASES(PHASES), .IN_W(TERM_W), .COEF_W(TAP_W), .OUT_W(OUT_W),
      .AHEAD(1), .DSP_W(DSP_W), .COEFS((UNITS * PHASES * TAP_W)'(TAP_TABLE[TERMS*TAP_W-1:0]))
  ) u_dot (
      .clk, .phase(pair_phase_q), .in_data(terms_q), .out_data(partial)
  );

  cobafx_accumulate #(
      .W(OUT_W), .PHASES(PHASES), .LEAD(1 + TERM_LATENCY + MULTIPLY_LATENCY + $clog2(UNITS)),
      .PARTS(PARTS), .TAG_W(TAG_W)
  ) u_accumulate (
      .clk, .rst, .in_valid, .in_tag, .partial, .out_valid, .out_tag, .out_data
  );

endmodule

`default_nettype wire
