// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// Carries one bit past a core that has no port for it: in with each beat that the core takes, and
// out with each that it gives.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_bypass #(
    parameter integer ADDRESS_W = 2  // the core holds at most 2**ADDRESS_W beats
) (
    input  wire clk,
    input  wire rst,
    input  wire taken,
    input  wire in_bit,
    input  wire given,
    output wire out_bit
);

  logic bits_q[1<<ADDRESS_W];
  logic [ADDRESS_W-1:0] write_q, read_q;

  always_ff @(posedge clk) begin
    if (taken) bits_q[write_q] <= in_bit;
    write_q <= rst ? '0 : write_q + ADDRESS_W'(taken);
    read_q  <= rst ? '0 : read_q + ADDRESS_W'(given);
  end

  assign out_bit = bits_q[read_q];

endmodule

`default_nettype wire
