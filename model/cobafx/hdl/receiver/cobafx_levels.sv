// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// Log compression: how many of a rising table of thresholds a power reaches, found by halving.
// The last threshold only sets `out_overflow`. Latency (ROM_LATENCY + 1) OUT_W.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_levels #(
    parameter integer IN_W  = 4,  // bits of a power
    parameter integer OUT_W = 2,  // bits of a level
    parameter [(IN_W<<OUT_W)-1:0] THRESHOLDS = 16'hc631  // that of level 1 at the low end
) (
    input  wire             clk,
    input  wire [ IN_W-1:0] in_data,
    output wire [OUT_W-1:0] out_data,
    output logic            out_overflow
);

  import cobafx_math_pkg::*;

  genvar k;

  // Step k finds bit OUT_W - 1 - k of the level, from the bits above it.
  generate for (k = 0; k < OUT_W; k = k + 1) begin : g_step
    localparam integer KNOWN_W = larger(k, 1);
    wire [KNOWN_W-1:0] known, late_known;
    wire [IN_W-1:0] power, late_power, threshold;
    logic [IN_W-1:0] power_q;
    logic [k:0] level_q;

    if (k == 0) begin : g_first
      assign {known, power} = {1'b0, in_data};
    end else begin : g_later
      assign {known, power} = {g_step[k-1].level_q, g_step[k-1].power_q};
    end

    cobafx_rom #(
        .W(IN_W), .ADDRESS_W(KNOWN_W), .ENTRIES(1 << OUT_W), .FIRST((1 << OUT_W - 1 - k) - 1),
        .STRIDE(1 << OUT_W - k), .TABLE(THRESHOLDS)
    ) u_thresholds (
        .clk, .address(known), .word(threshold)
    );
    cobafx_delay #(.W(KNOWN_W + IN_W), .DEPTH(ROM_LATENCY)) u_late (
        .clk, .in_data({known, power}), .out_data({late_known, late_power})
    );

    always_ff @(posedge clk) begin
      level_q <= (k + 1)'({late_known, late_power >= threshold});
      power_q <= late_power;
    end
  end endgenerate

  wire unused = ^g_step[OUT_W-1].power_q;

  always_ff @(posedge clk) begin
    out_overflow <= g_step[OUT_W-1].late_power >= THRESHOLDS[(IN_W<<OUT_W)-1-:IN_W];
  end

  assign out_data = g_step[OUT_W-1].level_q;

endmodule

`default_nettype wire
