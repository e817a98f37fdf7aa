// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// A table with a registered address and word. Latency ROM_LATENCY.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_rom #(
    parameter integer W         = 4,  // bits of a word
    parameter integer ADDRESS_W = 1,
    parameter integer ENTRIES   = 2,  // of TABLE
    parameter integer FIRST     = 0,  // address k reads entry FIRST + k STRIDE, or the last
    parameter integer STRIDE    = 1,
    parameter [ENTRIES*W-1:0] TABLE = 8'h3d  // entry 0 at the low end
) (
    input  wire                  clk,
    input  wire  [ADDRESS_W-1:0] address,
    output logic [        W-1:0] word
);

  import cobafx_math_pkg::*;

  logic [W-1:0] rom[1<<ADDRESS_W];
  logic [W-1:0] read_q;

  initial begin
    for (int k = 0; k < 1 << ADDRESS_W; k++) begin
      rom[k] = TABLE[smaller(FIRST+k*STRIDE, ENTRIES-1)*W+:W];
    end
  end

  always_ff @(posedge clk) begin
    read_q <= rom[address];
    word   <= read_q;
  end

endmodule

`default_nettype wire
