// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// Spreads a sample of N words over PHASES clocks. One clock after `load`, `phase` is 0 and the
// words stand in order; each later clock turns them STEP places towards the low end. So unit u,
// wired to place u, sees word (phase * STEP + u) % N without a multiplexer.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_ring #(
    parameter integer N      = 3,  // words
    parameter integer W      = 4,  // bits of each
    parameter integer STEP   = 1,  // places turned a clock, 0 to N
    parameter integer PHASES = 3,  // clocks a sample
    parameter integer PHASE_W = PHASES > 1 ? $clog2(PHASES) : 1,  // follows from PHASES
    parameter integer AHEAD = 0  // 1: `phase` is that of the next clock
) (
    input  wire                clk,
    input  wire                load,
    input  wire  [    N*W-1:0] in_data,
    output wire  [PHASE_W-1:0] phase,
    output logic [    N*W-1:0] out_data
);

  import cobafx_math_pkg::*;

  generate if (STEP < 0 || STEP > N || PHASES < 1) begin : g_check
    cobafx_ring_needs_STEP_from_0_to_N_and_a_phase u_error ();
  end endgenerate
  generate if (PHASE_W != counter_bits(PHASES)) begin : g_check1
    cobafx_ring_needs_PHASE_W_left_alone u_error ();
  end endgenerate

  logic [PHASE_W-1:0] phase_q;
  wire loads = load || PHASES == 1;
  wire turns = phase_q != PHASE_W'(PHASES - 1);
  wire [PHASE_W-1:0] phase_d = loads ? '0 : phase_q + PHASE_W'(turns);

  always_ff @(posedge clk) begin
    phase_q <= phase_d;
    if (loads) out_data <= in_data;
    else if (turns) out_data <= out_data >> STEP * W | out_data << (N - STEP) * W;
  end

  assign phase = AHEAD != 0 ? phase_d : phase_q;

endmodule

`default_nettype wire
